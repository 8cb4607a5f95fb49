"""A load's basic period, and the other conditions of use of published models, in a study."""

from dataclasses import replace

import pytest
from scipy import stats

import convsf as cs

ONE_YEAR = cs.Target(beta=4.7, years=1)


def study_of(load, target=ONE_YEAR, **mode):
    member = {"resistance": 1, "rk": 1, "gamma_m": 1, "self_weight": 1, "load_ratios": [1]} | mode
    return cs.Study(modes={"m": cs.FailureMode(**member)}, loads={"q": load}, target=target)


def test_the_eurocode_study_for_one_year():
    """With the imposed load scaled down to one year, γQ would be 1.702."""
    result = replace(cs.example_study("eurocode"), target=ONE_YEAR).calibrate()
    assert result.factors["gamma_q"] == pytest.approx(1.856, abs=5e-4)
    assert [x.path for x in result.warnings if "keeps its value" in x] == [("loads", "imposed")]


@pytest.mark.parametrize(("basic", "years"), [(None, 1), (1, 1), (5, 5)])
def test_a_load_is_not_scaled_below_its_basic_period(basic, years):
    maximum = cs.Gumbel.from_parameters(loc=1, scale=0.1)
    load = cs.VariableLoad(maximum=maximum, years=50, qk=1, basic_period=basic)
    found = study_of(load).evaluate()
    assert found.pf[0] == pytest.approx(1 - stats.gumbel_r(1, 0.1).cdf(1.5) ** (years / 50))
    assert any("basic_period is not given" in x for x in found.warnings) == (basic is None)


@pytest.mark.parametrize("years", [1, 5, 50])
def test_a_published_load_has_its_own_and_its_annual_fractile_is_a_return_period(years):
    load = cs.VariableLoad(
        maximum="imposed_maximum:characteristic=1.35", years=years, qk=cs.Fractile(0.98, years=1)
    )
    found = study_of(load).evaluate()
    fifty = cs.Gumbel(1, cov=0.26)
    assert found.z[0] == pytest.approx(1.5 * fifty.ppf(0.98**50))
    assert found.pf[0] == pytest.approx(1 - fifty.cdf(found.z[0]) ** 0.1)
    assert sum("keeps its value" in text for text in found.warnings) == 1
    with pytest.raises(cs.InputError, match="basic_period is 1, but the published load has 5"):
        replace(load, basic_period=1)


def test_the_published_snow_load_is_taken_over_another_period():
    load = cs.VariableLoad(maximum="snow:characteristic=2", years=1, qk=cs.Fractile(0.98))
    study = study_of(load, cs.Target(beta=3.8))
    annual, fifty = (cs.published_variable("snow", characteristic=2, years=x) for x in (1, 50))
    found = study.evaluate()
    assert found.z[0] == pytest.approx(1.5 * annual.ppf(0.98))
    assert found.pf[0] == pytest.approx(fifty.sf(found.z[0]))
    assert not any(row["failure"] for row in study.sensitivity().changes)


@pytest.mark.parametrize(
    ("load", "mode", "warning"),
    [
        ({"model": "snow_model"}, {}, "loads.q: The load snow includes its model uncertainty"),
        ({"model": cs.Lognormal(1, cov=0.1)}, {}, "The load snow includes its model uncertainty"),
        (
            {},
            {"resistance_model": "wind_model"},
            "modes.m: wind_model is the uncertainty of a load",
        ),
    ],
)
def test_conditions_of_use(load, mode, warning):
    load = cs.VariableLoad(maximum="snow:characteristic=1", years=50, qk=1, **load)
    found = study_of(load, cs.Target(beta=3.8), **mode).evaluate()
    assert sum(warning in text for text in found.warnings) == 1
    assert sum("includes its model" in text for text in found.warnings) <= 1
