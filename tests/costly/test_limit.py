"""Results within `max_evaluations`, against closed forms and independent quadrature."""

import dataclasses
import importlib
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import convsf as cs
from convsf.solver.costly import learner
from convsf.solver.costly.doubt import Population

ndtr = stats.norm.cdf
BEAM = {
    "theta_r": cs.Lognormal(1.05, cov=0.07), "As": cs.Normal(1500, std=30),
    "fy": cs.Lognormal(550, cov=0.05), "d": cs.Normal(500, std=10),
    "fc": cs.Lognormal(38, cov=0.15), "b": cs.Normal(300, std=5),
    "theta_e": cs.Lognormal(1, cov=0.1), "G": cs.Normal(22, cov=0.1), "Q": cs.Gumbel(16, cov=0.3),
}  # fmt: skip
BEAM_PF = 3.3499396993932654e-05  # by a quadrature that does not use convsf


def beam(theta_r, As, fy, d, fc, b, theta_e, G, Q):
    """The utilisation is printed with five digits."""
    moment = theta_r * As * fy * (d - 0.5 * As * fy / (0.85 * fc * b)) / 1e6
    return 1 - float(f"{theta_e * (G + Q) * 4.5 / moment:.5g}")


def standard(names):
    return {name: cs.Normal(0, std=1) for name in names}


def holds(result, pf):
    return abs(result.pf - pf) <= result.error


def test_nine_variables_and_five_digits_in_300_calls(recorded):
    margin = recorded(beam)
    result = cs.reliability(margin, BEAM, max_evaluations=300)
    assert len(set(margin.points)) == len(margin.points) == result.evaluations <= 300
    assert holds(result, BEAM_PF) and result.error < 0.02 * BEAM_PF
    assert "second failure region" in result.warnings[0]


@pytest.mark.parametrize("beta", [-1.5, 0, 7])
def test_any_index_with_correlated_variables(beta):
    variables, std = {"r": cs.Normal(10, std=4), "e": cs.Normal(10, std=3)}, math.sqrt(13)
    result = cs.reliability(
        lambda r, e: r - e + beta * std, variables, {("r", "e"): 0.5}, max_evaluations=40
    )
    assert holds(result, ndtr(-beta)) and result.beta_error < 0.1


@pytest.mark.parametrize("limit", [45, 120])  # with 45 a probe hits it, but no descent fits
def test_a_steep_second_mode_is_probed_for_and_followed(limit):
    def margin(a, b, c, d):
        return min(3.5 - a, 30 * (3.3 - (b - c + d) / math.sqrt(3)))

    result = cs.reliability(margin, standard("abcd"), max_evaluations=limit)
    assert holds(result, 1 - ndtr(3.5) * ndtr(3.3))
    assert "more than one failure region" in " ".join(result.warnings)


def test_a_fit_without_one_sure_digit_may_have_made_up_its_failures(monkeypatch):
    monkeypatch.setattr("convsf.solver.costly.learner.Learner.error", lambda _, pf: 0.6 * pf)
    result = cs.reliability(lambda a: 3 - a, standard("a"), max_evaluations=27)
    assert result.error >= result.pf and "do not rely" in " ".join(result.warnings)


def test_the_error_covers_a_kink():
    result = cs.reliability(
        lambda a, b, c: 3 - a + abs(b) + 0.5 * abs(c), standard("abc"), max_evaluations=60
    )
    half = stats.halfnorm.pdf(x := np.linspace(0, 8, 801))
    pf = integrate.simpson(integrate.simpson(ndtr(-3 - x[:, None] - x / 2) * half, x=x) * half, x=x)
    assert holds(result, pf)


def test_the_error_covers_a_feature_that_no_call_met(recorded):
    margin = recorded(lambda a, b: 3 - a - 1.0 * (1.0 < b < 1.002))
    result = cs.reliability(margin, standard("ab"), max_evaluations=40)
    assert not any(1.0 < b < 1.002 for _, b in margin.points)
    assert holds(result, ndtr(-3) + (ndtr(1.002) - ndtr(1.0)) * (ndtr(-2) - ndtr(-3)))


def test_the_error_covers_the_bias_of_an_output_that_is_cut_short():
    def margin(a, b):
        return math.floor(20 * (3 - 0.6 * a - 0.8 * b)) / 20

    assert holds(cs.reliability(margin, standard("ab"), max_evaluations=150), ndtr(-3))


@pytest.mark.parametrize("given", ["2.5 - a", lambda a: 2.5 - a])
def test_a_condition_shares_the_limit(given):
    result = cs.reliability(
        lambda a, b: 3 - 0.8 * a - 0.6 * b, standard("ab"), given=given, max_evaluations=70
    )
    joint = integrate.quad(lambda a: stats.norm.pdf(a) * ndtr((0.8 * a - 3) / 0.6), -9, 2.5)[0]
    assert holds(result, joint / ndtr(2.5)) and result.error < 0.1 * result.pf
    assert result.evaluations <= 70


def test_a_likely_condition_leaves_calls_for_a_remote_failure():
    def margin(a, b, c, d, e):
        return (3.8 - 0.87 * a - 0.5 * (b + c + d + e) / 2) / (1 + 0.1 * a * a)

    result = cs.reliability(margin, standard("abcde"), given="-1 - a", max_evaluations=120)
    joint = integrate.quad(
        lambda a: stats.norm.pdf(a) * ndtr((0.87 * a - 3.8) / 0.5), -4, -1, epsabs=0
    )[0]
    assert result.pf == pytest.approx(joint / ndtr(-1), rel=0.1, abs=0)
    assert holds(result, joint / ndtr(-1))


def test_doubt_that_was_weighed_far_from_failure_leaves_no_digit(monkeypatch):
    around = Population.around
    monkeypatch.setattr(Population, "around", lambda x, *rest: around(0 * x, *rest))
    result = cs.reliability(lambda a, b: 12 - a, standard("ab"), max_evaluations=40)
    assert result.error >= result.pf and "do not rely" in " ".join(result.warnings)


def test_a_design_point_that_jumps_far_out_is_looked_for_by_sampling(monkeypatch):
    looks = []

    def astray(event, rtol, survey=learner.survey):
        looks.append(seen := survey(event, rtol))
        if rtol < 0.01 or len(looks) == 1:
            return seen
        far = seen.found._replace(points=2 * seen.found.points, settled=~seen.found.settled)
        return dataclasses.replace(seen, found=far, reach=30.0)

    monkeypatch.setattr(learner, "survey", astray)
    result = cs.reliability(lambda a, b: 12 - a, standard("ab"), max_evaluations=60)
    assert holds(result, ndtr(-12)) and result.error < 0.1 * result.pf


def test_a_second_design_point_nearby_widens_the_error(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    script = importlib.import_module("accuracy_checks.costly")
    case = script.structure(np.random.default_rng([0, 3, 9]), "second mode")
    true, stated, _ = script.outcome(case, 100, rounded=True, guess=None)
    assert true <= stated


def test_the_fit_does_not_take_every_value_for_noise(monkeypatch):
    # Five modes in series. The descents to them leave values very near 0.
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "scripts")
    script = importlib.import_module("accuracy_checks.costly")
    case = script.cases.system(np.random.default_rng([2715, 10, 10]))
    result = cs.reliability(script.as_program(case, False, []), case.variables, max_evaluations=100)
    assert holds(result, case.pf) and result.pf < 0.1


def test_rtol_stops_the_calls_or_is_said_to_be_missed():
    model = (lambda a, b: 3 - a + 0.05 * b * b), standard("ab")
    reached = cs.reliability(*model, rtol=0.1, max_evaluations=300)
    assert reached.evaluations < 100 and reached.error < 0.1 * reached.pf
    assert "did not leave room" in " ".join(
        cs.reliability(*model, rtol=1e-6, max_evaluations=30).warnings
    )


def test_a_formula_is_solved_exactly_if_that_fits():
    variables = {"R": cs.Lognormal(300, cov=0.1), "Q": cs.Gumbel(120, cov=0.25)}
    exact = cs.reliability("R - Q", variables, max_evaluations=300)
    assert exact.error < 1e-9 * exact.pf
    result = cs.reliability("3 - a - 0.01 * a * b * c", standard("abc"), max_evaluations=40)
    assert (result.method, result.evaluations) == ("kriging", 40)
    (axes,) = cs.report.plot(result).axes
    assert [each.get_text() for each in axes.get_yticklabels()] == ["kriging"]


def test_a_formula_whose_pole_kriging_misses_is_refused():
    variables = {"fy": cs.Lognormal(355, cov=0.07), "N": cs.Gumbel(15, cov=0.3)}
    with pytest.raises(cs.AccuracyError, match="this formula needs"):
        cs.reliability("fy / 5 - N * (1 + 0.0002 / (1 - N / 30))", variables, max_evaluations=30)


def test_kriging_stands_if_the_other_routes_pass_the_limit(recorded, monkeypatch):
    monkeypatch.setattr("convsf.solver.costly.route._AMPLE", 100)
    monkeypatch.setattr("convsf.solver.costly.route._KEPT_IN_RESERVE", 30)
    result = cs.reliability(margin := recorded(lambda a: 3 - a), standard("a"), max_evaluations=200)
    assert holds(result, ndtr(-3)) and len(margin.points) == result.evaluations <= 200


def test_an_ample_limit_goes_on_with_the_other_routes(recorded, monkeypatch):
    monkeypatch.setattr("convsf.solver.costly.route._KEPT_IN_RESERVE", 40)
    margin = recorded(lambda a, b, c: 3 - (a + b + c) / math.sqrt(3))
    result = cs.reliability(margin, standard("abc"), rtol=1e-4, max_evaluations=40_000)
    assert holds(result, ndtr(-3)) and result.error < 1e-4 * result.pf
    assert len(set(margin.points)) == len(margin.points) == result.evaluations <= 40_000


@pytest.mark.parametrize("guess", [{}, {"k": 40.0}])
def test_a_required_value(recorded, guess):
    variables = {"r": cs.Lognormal(1, cov=0.1), "e": cs.Lognormal(10, cov=0.2)}
    first, second = np.log1p([0.01, 0.04])
    exact = 10 * math.exp(3.8 * math.sqrt(first + second) + (first - second) / 2)
    margin = recorded(lambda k, r, e: 1 - e / (k * r))
    found = cs.required_value(
        margin, variables | guess, "k", cs.Target(beta=3.8), max_evaluations=70
    )
    assert abs(found.value - exact) <= found.error < 0.01 * exact
    assert found.increasing and len(margin.points) == found.evaluations <= 70


@pytest.mark.parametrize("method", [cs.reliability, cs.form, cs.sorm])
def test_too_low_a_limit_is_refused_before_any_call(recorded, method):
    margin = recorded(beam)
    with pytest.raises(cs.AccuracyError, match=r"is 15, but this model needs \d+ or more"):
        method(margin, BEAM, max_evaluations=15)
    assert not margin.points


@pytest.mark.parametrize(
    "more", [{"years": 5, "yearly": ["Q"]}, {"given": ["fy > 500", "d > 490"]}]
)
def test_years_and_several_observations_are_refused_before_any_call(recorded, more):
    with pytest.raises(cs.InputError, match="max_evaluations cannot be used with years"):
        cs.reliability(margin := recorded(beam), BEAM, max_evaluations=300, **more)
    assert not margin.points


@pytest.mark.parametrize("limit", [0, -3, 2.5, "many", True])
def test_a_bad_limit(limit):
    with pytest.raises(cs.InputError, match="max_evaluations"):
        cs.reliability(beam, BEAM, max_evaluations=limit)


def test_no_failure_and_no_value_are_refused():
    with pytest.raises(cs.AccuracyError, match="no failure was found"):
        cs.reliability(lambda a: 1.0, standard("a"), max_evaluations=30)
    with pytest.raises(cs.AccuracyError, match="first guess"):
        cs.required_value(
            lambda a, k: 9 - a + k, standard("a"), "k", cs.Target(beta=3.8), max_evaluations=60
        )


def test_fosm_takes_two_calls_for_each_variable_and_one(recorded):
    margin = recorded(lambda r, e: float(f"{r:.5g}") - e)
    result = cs.fosm(margin, {"r": cs.Normal(30.01234, std=4), "e": cs.Normal(10, std=3)})
    assert result.beta == pytest.approx(4, rel=0.01)
    assert len(margin.points) == result.evaluations == 5


def test_form_and_sorm_of_a_rounded_margin(recorded):
    exact = cs.sorm("theta_r*As*fy*(d - As*fy/(1.7*fc*b))/1e6 - theta_e*(G + Q)*4.5", BEAM)
    result = cs.form(margin := recorded(beam), BEAM, max_evaluations=300)
    assert len(margin.points) == result.evaluations <= 80
    assert result.beta == pytest.approx(exact.form.beta, abs=1e-3)
    assert result.alpha == pytest.approx(exact.form.alpha, abs=0.01)
    assert "only one descent" in result.notes[0]
    assert cs.sorm(beam, BEAM, max_evaluations=200).beta == pytest.approx(exact.beta, abs=0.005)


def test_form_with_correlation_and_a_negative_index():
    variables = {"r": cs.Normal(5, std=4), "e": cs.Normal(10, std=3), "idle": cs.Normal(1, std=1)}
    result = cs.form(lambda r, e: r - e, variables, {("r", "e"): 0.5}, max_evaluations=6)
    assert result.beta == pytest.approx(-5 / math.sqrt(13))
    assert result.alpha == pytest.approx({"r": 0.8, "e": -0.6, "idle": 0})
    assert result.design_point["r"] == pytest.approx(result.design_point["e"])


def test_form_says_how_far_it_came():
    model = (lambda r, e: r - e), {"r": cs.Lognormal(300, cov=0.1), "e": cs.Gumbel(120, cov=0.25)}
    result = cs.form(*model, max_evaluations=9)
    doubt = float(result.notes[0].split("± ")[1])
    assert abs(result.beta - cs.form(*model).beta) < doubt
    with pytest.raises(cs.AccuracyError, match="did not converge in 6"):
        cs.form(*model, max_evaluations=6)


def test_sorm_refuses_a_kink():
    with pytest.raises(cs.AccuracyError, match="not smooth"):
        cs.sorm(lambda a, b: 3 - a + 0.1 * abs(b + 0.02), standard("ab"), max_evaluations=100)


def test_a_narrow_condition_keeps_to_four_million(monkeypatch):
    budgets = []

    def note(solver, *arguments):
        budgets.append(solver.budget)
        raise KeyError

    monkeypatch.setattr("convsf.solver.dispatch.Solver.probability", note)
    with pytest.raises(KeyError):
        cs.reliability(lambda a, b: 3 - a, standard("ab"), given="0.01 - abs(a + b)", rtol=1e-4)
    assert budgets == [4_000_000]
