import numpy as np
import pytest
from scipy import special, stats

import convsf as cs

STEEL = cs.DesignSituation(material_cov=0.1, load_ratio=0.5)


@pytest.mark.parametrize(
    ("basis", "values"),  # from independent quadrature
    [("life", [0.944771, 1.070367]), ("annual", [1.032350, 1.032248])],
)
def test_check_values(basis, values):
    result = cs.service_life(STEEL, [10, 100], basis=basis)
    assert result.value == pytest.approx(values, abs=5e-7)
    assert result.load_years.tolist() == [1, 10]


def test_the_targets_of_the_two_bases():
    assert cs.service_life(STEEL, [1, 50], basis="annual").beta == pytest.approx([4.7, 3.826314])
    assert cs.service_life(STEEL, [1, 50]).beta == pytest.approx([3.826314] * 2)


@pytest.mark.parametrize("basis", ["life", "annual"])
def test_the_error_holds_against_a_closed_form(basis):
    # A certain material under variable load alone: γQ is a fractile of the Gumbel maximum.
    variable, lives = cs.Gumbel.from_parameters(loc=0.4, scale=0.15), np.array([0.5, 10, 300])
    situation = cs.DesignSituation(
        material=cs.Constant(1), variable=variable, load_ratio=1, load_years=20
    )
    target = cs.Target(pf=1e-4, years=20)
    result = cs.service_life(situation, lives, target, basis=basis, factor="variable", gamma_m=1.0)
    log_survival = special.log1p(-1e-4) / (lives if basis == "life" else 20)  # of one year
    exact = stats.gumbel_r(0.4, 0.15).isf(-np.expm1(log_survival))
    assert np.all(np.abs(result.value - exact) <= result.error)
    assert np.all(result.error < 1e-9)


def test_lives_come_first_and_then_the_situations():
    sweep = cs.DesignSituation(material_cov=[0.2, 0.1, 0.3], load_ratio=0.5)
    result = cs.service_life(sweep, [10, 100])
    assert result.value.shape == result.error.shape == (2, 3)
    assert result.value[:, 1] == pytest.approx([0.944771, 1.070367], abs=5e-7)
    assert "1.0704" in str(result)  # rounded up
    assert isinstance(cs.service_life(STEEL, 10).value, float)


def test_no_solution_names_the_life():
    weak = cs.DesignSituation(material=cs.Normal(2, cov=0.25), load_ratio=0.5)
    with pytest.raises(cs.AccuracyError, match="for a life of 2 years"):
        cs.service_life(weak, [50, 2], basis="annual")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [10, 0]}, r"years\[1\] is 0"),
        ({"years": []}, "years is empty"),
        ({"basis": "anual"}, "did you mean 'annual'"),
        ({"factor": "variable"}, "needs `gamma_m`"),
        ({"gamma_m": 1.1}, "gamma_m is solved for"),
        ({"situation": 0.1}, "must be a DesignSituation"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(cs.InputError, match=message):
        cs.service_life(**{"situation": STEEL, "years": 10} | changes)


def test_the_first_lines_give_the_factor_for_the_load_of_the_whole_life():
    result = cs.service_life(STEEL, 50)
    assert result.full_period == pytest.approx(1.160, abs=5e-4)
    assert "load of the whole life, γM is 1.1596 for 50 years" in str(result).splitlines()[1]
    whole = cs.DesignSituation(material_cov=0.1, load_ratio=0.5, load_years=50)
    assert cs.service_life(whole, 50).full_period is None
