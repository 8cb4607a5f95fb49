"""The page's HTTP routes: requests, and each answer as a list of facts that must stay true."""

import functools
import json

from released import cases

from convsf.web import server, tasks

REQUESTS = (
    "GET /",
    "GET /forms",
    "POST /open bad",
    "POST /answer blank fit",
    *(f"POST /open {each} {form}" for form in cases.FORMS for each in ("blank", "saved")),
    *(f"POST /answer saved {form}" for form in ("factor", "fit", "limit-state", *cases.DRAWN)),
    *(f"POST /{task} saved {form}" for form in cases.DRAWN for task in ("plots", "sheet")),
)


class _InThisProcess:
    """In place of the workers, which take seconds to start."""

    def run(self, task, inputs):
        events = []
        last = tasks.perform(task, inputs, repr(inputs), events.append)
        yield from (event for event in events if "progress" not in event)
        yield last | {"done": True}


@functools.cache
def _client():
    return server.application(_InThisProcess(), 80).test_client()


def _body(which, form=None):
    if which == "saved":
        return json.loads((cases.SAVED / f"{form}.json").read_bytes())
    return {"format": "convsf page inputs", "version": 1, "form": form, "values": {}}


def _facts(path, value, exact):
    """Yield the path of each key with the type of its value, or if `exact` with the value."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _facts(f"{path}.{key}", item, exact)
    elif isinstance(value, list):
        yield f"{path} is list"
        for i, item in enumerate(value):
            yield from _facts(f"{path}[{i if exact else ''}]", item, exact)
    else:
        yield f"{path} is {f'{value!r:.40}' if exact else type(value).__name__}"


def _choices(path, controls):
    """Yield each value that a request may hold, with the entries of its list."""
    for control in controls:
        own = f"{path}.{control['name']}" if "name" in control else path
        entries = [f"{option[0]!r}" for option in control.get("options", ())]
        yield from (own, *(f"{own} takes {entry}" for entry in entries))
        yield from _choices(own, control.get("parts", ()))


def answer(name):
    """Send one of `REQUESTS`, and describe the answer."""
    method, route, *words = name.split()
    response = _client().open(route, method=method, json=_body(*words) if words else None)
    facts = [f"status {response.status_code}", response.mimetype]
    lines = response.text.splitlines() if "json" in response.mimetype else ()
    for content in map(json.loads, lines):
        for form in content.get("forms", ()):
            facts += _choices(form["name"], form["controls"])
            form |= {"controls": [], "examples": []}
        facts += _facts("", content, exact=route == "/open")
    return list(dict.fromkeys(facts))
