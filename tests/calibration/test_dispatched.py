"""Margins that go to the dispatcher, and results whose errors are large.

The margin is ln(z·R) − ln(E) with lognormal variables, so β has a closed form.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import convsf as cs
from convsf.calibration.situations import sweeps
from convsf.solver.estimate import Estimate

SPREAD = math.sqrt(math.log(1.01) + math.log(1.0625))
LOG_MEDIANS = math.log(1.2 / 0.9) + 0.5 * math.log(1.0625 / 1.01)
NEEDED = math.exp(3.8 * SPREAD - LOG_MEDIANS)


@pytest.fixture
def study():
    variables = {"R": cs.Lognormal(1.2, cov=0.1), "E": cs.Lognormal(0.9, cov=0.25)}
    mode = cs.FormulaMode(margin="log(z * R) - log(E)", design="gamma", variables=variables)
    return cs.Study(
        modes={"m": mode},
        target=cs.Target(beta=3.8),
        named_factors={"gamma": 2.0},
        free={"gamma": (1, 4)},
    )


@pytest.fixture
def solver(monkeypatch):
    """Put a rough solver in the real one's place. It gives the list of what was solved."""

    def install(share, shape=lambda beta: beta):
        solved, noise = [], np.random.default_rng(0)

        def probability(self, margin, rtol):
            solved.append(beta := shape(margin.at_score(0.0) / SPREAD))
            pf = special.ndtr(-beta)
            return Estimate.of(pf * (1 + share * noise.uniform(-0.9, 0.9)), share * pf, "rough")

        monkeypatch.setattr(sweeps.Solver, "probability", probability)
        return solved

    return install


def test_alternatives_share_what_was_solved(study, solver):
    solved = solver(1e-12)
    targets = np.linspace(3.7, 3.9, 6).tolist()
    alternatives = {f"to {beta}": cs.Alternative(beta=beta) for beta in targets}
    found = replace(study, alternatives=alternatives).compare().alternatives.values()
    needed = [math.exp(beta * SPREAD - LOG_MEDIANS) for beta in targets]
    assert [each.factors["gamma"] for each in found] == pytest.approx(needed, abs=1e-7)
    assert len(solved) <= 12  # solved anew, they would be 66


def test_a_beta_that_is_not_smooth_in_z_is_not_interpolated(study, solver):
    solver(1e-12, lambda beta: beta + 0.3 * abs(beta - 3.75))
    result = study.calibrate()
    needed = math.exp((3.75 + 0.05 / 1.3) * SPREAD - LOG_MEDIANS)
    assert abs(result.factors["gamma"] - needed) <= result.factor_errors["gamma"] <= 1e-5


@pytest.mark.parametrize("options", [{}, {"objective": "factor"}, {"min_beta": 3.8}])
def test_without_rtol_a_rough_answer_is_given_with_its_error(study, solver, options):
    solved = solver(0.003)
    result = replace(study, **options).calibrate()
    assert abs(result.factors["gamma"] - NEEDED) <= result.factor_errors["gamma"] < 0.01
    assert len(solved) < 12
    assert not any("rounded value" in text for text in result.warnings)
    with pytest.raises(cs.AccuracyError, match=r"misses `rtol=0\.001`"):
        study.calibrate(rtol=0.001)


def test_an_error_that_could_change_the_decision_is_pointed_out(study, solver):
    solver(0.05)
    halfway = replace(study, round_to=NEEDED / 10.5).calibrate(rtol=0.1)
    assert any("could change its rounded value" in text for text in halfway.warnings)
    assert any("β is known only to" in text for text in halfway.warnings)
    beta = (math.log(2) + LOG_MEDIANS) / SPREAD
    tied = replace(study, free={}, min_beta=beta).calibrate()
    assert any("β may be below the lowest allowed" in text for text in tied.warnings)


def test_an_answer_with_no_useful_digit_is_refused(study, solver):
    solver(0.7)
    with pytest.raises(cs.AccuracyError, match="m: Pf has a relative error of"):
        study.calibrate()


def test_other_processes_give_the_same(study):
    study = replace(study, modes={"m": study.modes["m"], "n": study.modes["m"]})
    assert study.calibrate(workers=2).factors["gamma"] == pytest.approx(NEEDED, abs=1e-6)
