import base64
import copy
import importlib
import os
from pathlib import Path

import numpy as np
import pytest

from convsf.web.forms import FORMS
from convsf.web.saved import Inputs, complete


@pytest.fixture
def inputs():
    """Return a form's example with changes, which are given by path. Bytes stand for a file."""

    def make(form, changes=(), example=0):
        controls, examples = FORMS[form].controls, list(FORMS[form].examples.values())
        values = complete(controls, copy.deepcopy(examples[example]))
        for path, value in dict(changes).items():
            *outer, name = path.split(".")
            holder = values
            for key in outer:
                holder = holder[int(key) if isinstance(holder, list) else key]
            if isinstance(value, bytes):
                value = {"name": "mine.txt", "base64": base64.b64encode(value).decode()}
            holder[name] = value
        return Inputs(form, complete(controls, values))

    return make


@pytest.fixture(scope="session")
def browser():
    """The page in the browser that CONVSF_BROWSER names: chromium, or firefox."""
    if not (name := os.environ.get("CONVSF_BROWSER")):
        pytest.skip("the page is tested in a browser only if CONVSF_BROWSER names one")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
        script = importlib.import_module("page_browser")
    assert script.programs(name), "the browser or its driver is not on the PATH"
    with script.opened_page(name) as page:
        yield page


@pytest.fixture
def page(browser):
    yield browser
    browser.resize(1280, 800)
    # Between two tests the browser shows the style sheet, for which Firefox asks for an icon.
    errors, browser.errors[:] = [each for each in browser.errors if "favicon" not in each], []
    assert errors == []  # no script failed, and the policy held


@pytest.fixture
def record(tmp_path):
    """A made-up file with decimal commas, two columns of values, and a gap in row 7."""
    values = np.random.default_rng(3).gumbel(30, 7, (32, 2)).round(1)
    rows = [f"{1990 + i};{a};{b}".replace(".", ",") for i, (a, b) in enumerate(values)]
    rows[5] = "1995;NA;NA"
    path = tmp_path / "record.csv"
    path.write_text("\n".join(["year;north (cm);south (cm)", *rows]))
    return path
