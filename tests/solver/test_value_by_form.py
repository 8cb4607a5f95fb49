"""A value by FORM. The figures are those of Sørensen's example."""

import math

import pytest

import convsf as cs

MARGIN, TARGET = "z * R - (0.4 * G + 0.6 * Q1 + 0.3 * Q2)", cs.Target(beta=4.3)


def variables(first, second):
    loads = {"Q1": f"gumbel:mean={first},std=0.2", "Q2": f"gumbel:mean={second},std=0.4"}
    return {"R": "lognormal:mean=1,cov=0.15", "G": "normal:mean=1,cov=0.1", **loads}


@pytest.mark.parametrize(
    ("means", "by_form", "exact"), [((1, 0.77), 3.0431, 3.1439), ((0.89, 1), 3.0477, 3.1485)]
)
def test_sorensens_example(means, by_form, exact):
    result = cs.required_value(MARGIN, variables(*means), "z", TARGET, method="form")
    assert (result.value, result.exact.value) == pytest.approx((by_form, exact), abs=5e-5)
    assert result.reliability.beta == pytest.approx(4.16, abs=5e-3)
    data = result.to_dict()
    assert (data["method"], data["exact"]["beta"]) == ("FORM", result.reliability.beta)
    assert data["exact"]["value"] == result.exact.value
    assert "really gives β = 4.16" in str(result) and "safe side" not in str(result)


def test_a_corner_and_a_correlation():
    both = {"a": cs.Normal(0, std=1), "b": cs.Normal(0, std=1)}
    result = cs.required_value("z + max(a, b)", both, "z", TARGET, {("a", "b"): 0.5}, method="form")
    assert abs(result.value - 4.3 * math.sqrt(0.75)) <= result.error < 1e-6
    assert "corner" in result.warnings[0]


def test_a_file():
    tables = {"version": 1, "margin": MARGIN, "variables": variables(1, 0.77) | {"z": 1}}
    file = cs.parse_limit_state(tables)
    result = file.analyse(solve="z", target=TARGET, method="form")
    assert result.required.value == pytest.approx(3.0431, abs=5e-5)
    assert result.to_dict()["reliability"]["beta"] == pytest.approx(4.16, abs=5e-3)
    with pytest.raises(cs.InputError, match="method goes with `solve`"):
        file.analyse(method="form")


def test_a_condition_is_refused():
    with pytest.raises(cs.InputError, match="FORM cannot take `given`"):
        cs.required_value(MARGIN, variables(1, 1), "z", TARGET, given="R - 0.8", method="form")
