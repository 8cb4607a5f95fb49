"""What a notebook expects of a result or a distribution: a data frame and a plot."""

import math

import pytest
from scipy import stats

import convsf as cs

VARIABLES = {"r": cs.Normal(30, std=4), "e": cs.Normal(10, std=3)}


def bars(result):
    return [bar.get_width() for bar in cs.report.plot(result).axes[0].patches]


def test_a_reliability_is_one_row_and_one_bar():
    result = cs.reliability("r - e", VARIABLES)
    (row,) = result.to_dataframe().itertuples()
    assert (row.beta, row.pf, *bars(result)) == pytest.approx((4, stats.norm.sf(4), 4))


@pytest.mark.parametrize("method", [cs.sensitivities, cs.fosm, cs.form, cs.sorm])
def test_sensitivities_have_a_row_and_a_bar_for_each_variable(method):
    result = method("r - e", VARIABLES)
    alphas = result.to_dataframe().set_index("name")["alpha"].to_dict()
    assert alphas == pytest.approx({"r": 0.8, "e": -0.6})
    assert bars(result) == pytest.approx([0.8, -0.6])


def test_a_distribution_has_a_table_and_a_plot():
    total = VARIABLES["r"] + VARIABLES["e"]
    table = total.to_dataframe()
    assert list(table["sf"]) == pytest.approx(list(stats.norm.sf(table["x"], 40, 5)))
    assert list(total.to_dataframe([40])["cdf"]) == [0.5]
    density = cs.report.plot(total).axes[0].lines[0].get_ydata()
    assert density.max() == pytest.approx(1 / (5 * math.sqrt(2 * math.pi)), rel=1e-3)


def test_a_fragility_curve_gets_no_warning():
    for load in (30, 34, 40):
        assert cs.reliability("r - e", VARIABLES | {"e": load}).warnings == ()
