"""The table of docs/rp-problems.md is what the program gives, and agrees with outside values."""

import importlib.util
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, special, stats

import convsf as cs

_path = Path(__file__).resolve().parents[2] / "scripts" / "manual" / "rp_problems.py"
_spec = importlib.util.spec_from_file_location("rp_problems", _path)
script = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(script)

LINES = script.PAGE.read_text(encoding="utf-8").splitlines()
CELLS = [line.strip("| ").split(" | ") for line in LINES if line.startswith("| RP")]
ROWS = {name: cells for name, _, *cells in CELLS}


def last_place(text):
    return 10.0 ** Decimal(text).as_tuple().exponent


def test_the_page_has_every_problem():
    assert {name: row[0] for name, row in ROWS.items()} == {
        name: problem.published for name, problem in script.PROBLEMS.items()
    }


@pytest.mark.parametrize("name", ROWS)
def test_a_row_is_what_the_program_gives(name):
    published, shown, error, *ratios = ROWS[name]
    problem, pf = script.PROBLEMS[name], float(shown)
    found = cs.reliability(problem.margin, problem.variables, rtol=0.01)
    assert abs(found.pf - pf) <= found.error + float(error) * pf + last_place(shown) / 2
    if last_place(published) < 1e-3 * pf:
        assert abs(pf - float(published)) <= last_place(published)
    else:
        assert pf == pytest.approx(float(published), rel=0.08)
    approximate = [each and each / pf for each in script.approximations(problem)]
    assert approximate == [None if x == "none" else pytest.approx(float(x), 0.01) for x in ratios]


def test_the_problems_that_have_a_closed_form():
    product = 2 / np.pi * integrate.quad(special.k0, 12.5, 60, epsabs=0, epsrel=1e-11)[0]
    exact = {"RP54": stats.gamma(20).cdf(8.951), "RP107": stats.norm.sf(5), "RP111": product}
    for name, pf in exact.items():
        assert float(ROWS[name][1]) == pytest.approx(pf, rel=1e-7, abs=0)


def test_the_problem_with_a_jump_against_an_integral_over_its_third_variable():
    def failing(x3):
        return stats.norm.pdf(x3 - 4) * stats.norm.sf(x3 if x3 > 5 else (10 - x3) / np.sqrt(1.25))

    pf = integrate.quad(failing, -4, 14, points=[5], epsabs=0)[0]
    _, shown, error, *_ = ROWS["RP77"]
    assert abs(float(shown) - pf) <= float(error) * pf + last_place(shown) / 2
