"""FORM at a corner, and on a series system. The variables are normal, so β has a closed form."""

import math

import pytest

import convsf as cs


@pytest.fixture
def abc():
    return {name: cs.Normal(10, std=1) for name in "abc"}


@pytest.mark.parametrize(
    ("margin", "scores"),
    [
        ("max(a - 8, b - 8)", (2, 2, 0)),
        ("max(a - 8, 5 * (b - 7))", (2, 3, 0)),
        ("max(a - 8, b - 7, c - 9)", (2, 3, 1)),
        ("a - 8 + 3 * abs(b - 9.5)", (2, 0.5, 0)),
        (lambda a, b, c: max(a - 8, b - 8), (2, 2, 0)),
    ],
)
def test_a_corner_is_found_and_named(margin, scores, abc):
    result = cs.form(margin, abc)
    assert result.beta == pytest.approx(math.hypot(*scores), abs=1e-8)
    assert list(result.design_point.values()) == pytest.approx([10 - x for x in scores], abs=1e-5)
    assert "is a corner" in result.notes[0]
    assert result.modes == ()
    assert any(
        "is a corner" in text for text in cs.compare_methods(margin, abc, rtol=0.01).warnings
    )


def test_a_cap_that_does_not_govern_gives_no_note(abc):
    assert cs.form("max(a - 8, b - 12) + 0 * c", abc).notes == ()


@pytest.mark.parametrize("method", [cs.form, cs.sensitivities])
@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.8}])
@pytest.mark.parametrize(
    "margin", ["min(a - 0.6 * c, 1.1 * b - 0.6 * c)", "min(a, 1.1 * b) - 0.6 * c"]
)
def test_each_mode_of_a_series_system(method, correlation, margin, abc):
    result = method(margin, abc, correlation)
    assert any("series system" in text for text in result.warnings)
    first, second = result.modes
    assert (first.beta, second.beta) == pytest.approx(
        (4 / math.hypot(1, 0.6), 5 / math.hypot(1.1, 0.6)), abs=1e-8
    )
    size = math.hypot(1.1, 0.6)
    assert second.alpha == pytest.approx({"a": 0, "b": 1.1 / size, "c": -0.6 / size}, abs=1e-6)
    assert result.to_dict()["modes"][1]["alpha"] == second.alpha


def test_a_far_mode_and_one_that_cannot_fail_are_named_too(abc):
    result = cs.form("min(a - 7, b - 2, 1 + exp(c))", abc)
    assert [mode.beta for mode in result.modes] == pytest.approx([3, 8])
    assert "No design point was found for 1 + " in result.notes[-1]
