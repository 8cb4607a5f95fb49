"""The page's server: Flask under Waitress, for this computer alone."""

import json
import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import closing
from importlib import resources
from typing import Any

import flask
import waitress

from convsf.errors import InputError
from convsf.version import __version__
from convsf.web import limits, saved, sheets
from convsf.web.forms import FORMS
from convsf.web.tasks import TASKS
from convsf.web.workers import Workers

LOOPBACK = "127.0.0.1"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def _description() -> dict[str, Any]:
    forms = [
        {
            "name": form.name,
            "job": form.job,
            "title": form.title,
            "purpose": form.purpose,
            "wide": form.wide,
            "controls": [control.description() for control in form.controls],
            "examples": list(form.examples.items()),
        }
        for form in FORMS.values()
    ]
    return {
        "release": __version__,
        "saved": {"format": saved.FORMAT, "version": saved.VERSION},
        "limits": {"fileMB": limits.FILE_MB, "requestMB": limits.REQUEST_MB},
        "forms": forms,
    }


def _refusal(message: str, status: int) -> flask.Response:
    return flask.Response(message, status, mimetype="text/plain")


def application(workers: Workers, port: int) -> flask.Flask:
    """Return the page as a WSGI application that answers only requests meant for it."""
    app = flask.Flask(__name__, static_folder=None)
    names = (LOOPBACK, "localhost")
    hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())
    folder = (resources.files(__package__) / "static").iterdir()
    files = {each.name: each.read_bytes() for each in folder if each.name.endswith(tuple(_TYPES))}
    description = json.dumps(_description())

    @app.before_request
    def refuse_other_sites() -> flask.Response | None:
        # Another site can point its own name at this computer, or send a form to this address.
        host = flask.request.headers.get("Host", "").lower()
        origin = flask.request.headers.get("Origin", f"http://{host}")
        if host not in hosts or origin != f"http://{host}":
            return _refusal(f"Open this page as http://{LOOPBACK}:{port}/", 403)
        if flask.request.method == "POST" and not flask.request.is_json:
            return _refusal("A request must be JSON.", 415)
        return None

    @app.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> flask.Response:
        return _refusal(str(error).encode(errors="replace").decode(), 400)

    @app.get("/")
    @app.get(f"/<any({', '.join(map(repr, files))}):name>")
    def own_file(name: str = "page.html") -> flask.Response:
        return flask.Response(files[name], mimetype=_TYPES[name.rpartition(".")[2]])

    @app.get("/forms")
    def forms() -> flask.Response:
        return flask.Response(description, mimetype="application/json")

    @app.post("/open")
    def open_inputs() -> dict[str, Any]:
        return sheets.read_inputs(flask.request.get_data(), limits.REQUEST_MB)._asdict()

    @app.post(f"/<any({', '.join(TASKS)}):task>")
    def run(task: str) -> flask.Response:
        inputs = saved.parse_inputs(flask.request.get_data(), FORMS)

        # The server closes this when the browser stops listening, and that cancels the work.
        def lines() -> Iterator[str]:
            with closing(workers.run(task, inputs)) as events:
                yield from (f"{json.dumps(event)}\n" for event in events)

        return flask.Response(lines(), mimetype="application/x-ndjson")

    return app


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        reason = (error.strerror or str(error)).partition(" (")[0].lower()
        raise InputError(
            f"cannot use port {port} ({reason}); give another `port`, or 0 for any free one"
        ) from None


def serve(port: int, ready: Callable[[str], None]) -> None:
    """Serve the page until Ctrl+C. `ready` is called with its address."""
    with _listen(port) as listener, closing(Workers()) as workers:
        port, most = listener.getsockname()[1], limits.REQUEST_MB * 10**6
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short wait is no fault
        server = waitress.create_server(
            application(workers, port),
            sockets=[listener],
            threads=limits.CALCULATIONS + 2,
            max_request_body_size=most,
            # Waitress would put a body above these sizes into a temporary file.
            inbuf_overflow=2 * most,
            outbuf_overflow=2**31 - 1,
        )
        ready(f"http://{LOOPBACK}:{port}/")
        server.run()
