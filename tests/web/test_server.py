"""The server's guards, its workers, and the command."""

import json
import multiprocessing
import socket
import tempfile
import threading
from contextlib import closing
from http.client import HTTPConnection

import pytest
import waitress

from convsf.web import limits, saved, server
from convsf.web.workers import Workers

HERE = "127.0.0.1:8000"


def body(inputs):
    return json.dumps({"format": saved.FORMAT, "version": saved.VERSION, **inputs._asdict()})


@pytest.fixture(scope="module")
def client():
    return server.application(Workers(at_start=0), 8000).test_client()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": HERE}, 200),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "other.example:8000"}, 403),
        ({"Host": "localhost.other.example:8000"}, 403),
        ({"Host": "127.0.0.1:8001"}, 403),
        ({"Host": HERE, "Origin": "http://other.example"}, 403),
        ({"Host": HERE, "Origin": "http://127.0.0.1:8001"}, 403),
        ({"Host": HERE, "Origin": "null"}, 403),
    ],
)
def test_only_its_own_host_and_origin_are_answered(client, inputs, headers, status):
    assert client.get("/", headers=headers).status_code == status
    sent = {"data": body(inputs("factor")), "content_type": "application/json"}
    assert client.post("/open", headers=headers, **sent).status_code == status


def test_what_a_form_of_another_site_could_send_is_refused(client, inputs):
    sent = {"data": body(inputs("factor")), "content_type": "text/plain"}
    assert client.post("/answer", headers={"Host": HERE}, **sent).status_code == 415


@pytest.mark.parametrize(
    "path", ["/../server.py", "/static/page.js", "/examples/made-up-cores.csv"]
)
def test_only_the_pages_own_files_are_served(client, path):
    assert client.get(path, headers={"Host": HERE}).status_code == 404


def test_the_policy_allows_nothing_inline_and_nothing_from_elsewhere(client):
    policy = client.get("/", headers={"Host": HERE}).headers["Content-Security-Policy"]
    sources = {word for rule in policy.split(";") for word in rule.split()[1:]}
    assert policy.startswith("default-src 'none'")
    assert sources == {"'none'", "'self'", "data:"}


def test_a_port_in_use_is_one_line(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        outcome = cli(f"serve --no-browser --port {port}")
    assert outcome.code == 2
    assert outcome.err.startswith(f"error: cannot use port {port}")
    assert outcome.err.count("\n") == 1
    assert "--port" in outcome.err


def test_a_large_request_stays_in_memory_and_a_larger_one_is_refused(monkeypatch, inputs):
    made, create = [], waitress.create_server
    monkeypatch.setattr(
        waitress, "create_server", lambda *a, **k: made.append(create(*a, **k)) or made[0]
    )
    monkeypatch.setattr(server, "Workers", lambda: Workers(at_start=0))
    monkeypatch.setattr(tempfile, "TemporaryFile", None)  # with which Waitress would store it
    ready = threading.Event()
    thread = threading.Thread(target=server.serve, args=(0, lambda _: ready.set()), daemon=True)
    thread.start()
    assert ready.wait(60)
    host, port = made[0].socket.getsockname()
    assert host == "127.0.0.1"

    def post(content, **headers):
        with closing(HTTPConnection(host, port)) as connection:
            headers["Content-Type"] = "application/json"
            connection.request("POST", "/open", content, headers)
            response = connection.getresponse()
            return response.status, len(response.read())

    try:
        status, size = post(body(inputs("fit", {"data.file": b"1\n" * 1_000_000})))
        assert (status, size > 2_000_000) == (200, True)
        assert post("", **{"Content-Length": str(limits.REQUEST_MB * 10**6 + 1)})[0] == 413
    finally:
        made[0].trigger.pull_trigger(lambda: [x.close() for x in list(made[0]._map.values())])
        thread.join(60)
        made[0].task_dispatcher.shutdown()


def running():
    return {process.pid for process in multiprocessing.active_children()}


def test_long_work_reports_progress_and_ends_when_nobody_listens(inputs, monkeypatch):
    monkeypatch.setattr("convsf.web.workers._GRACE_SECONDS", 0.01)
    before = running()
    with closing(Workers(at_start=0)) as workers:
        events = workers.run("answer", inputs("calibration", {"sensitivity": True}, example=1))
        assert 0 < next(each["progress"] for each in events if each) < 1
        (busy,) = running() - before
        monkeypatch.setattr(limits, "CALCULATIONS", 1)
        second = workers.run("answer", inputs("annex-d"))
        assert next(second) == {"queued": True}
        events.close()
        assert busy not in running()
        assert "opening" in list(second)[-1]
    assert running() <= before


def test_work_is_stopped_at_the_time_limit(inputs):
    before = running()
    with closing(Workers(seconds=0.3, at_start=1)) as workers:
        (busy,) = running() - before
        *_, last = workers.run("answer", inputs("calibration", {"sensitivity": True}, example=1))
        assert "limit of 0.3 seconds" in last["faults"][""]
        assert busy not in running()
