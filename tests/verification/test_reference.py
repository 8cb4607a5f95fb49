import ast
from pathlib import Path

import pytest
from mpmath import mp, mpf
from scipy import stats

import convsf as cs
from convsf.verification import reference
from convsf.verification.reference import integral

BETA = cs.Target(beta=3.8)


@pytest.fixture(autouse=True)
def precise():
    with mp.workdps(45):
        yield


def lognormal(log_mean, log_std):
    return cs.Lognormal.from_parameters(log_mean=log_mean, log_std=log_std)


def test_two_loads_against_another_quadrature():
    # From a 32-digit Gauss–Legendre product rule over the permanent load and the material.
    with mp.workdps(15):
        found = cs.DesignSituation(material_cov=0.2, load_ratio=0.5).reference_factor(10)
        assert mp.dps == 15
    assert abs(found - mpf("1.11336031429035324078502")) < 1e-10


def test_five_lognormals_collapse_to_their_closed_form():
    situation = cs.DesignSituation(
        load_ratio=0,
        permanent=2 * lognormal(0, 0.1),
        material=lognormal(0.1, 0.06) ** 2 / lognormal(-0.1, 0.16),
        resistance_model=lognormal(0.05, 0.2),
        load_model=lognormal(-0.1, 0.4),
    )
    expected = 2 * mp.exp(mpf("1.9") - mpf("0.45")) / mpf("1.35")
    assert abs(situation.reference_factor(30, BETA) / expected - 1) < 1e-30


def test_normal_sums_collapse_and_may_be_negative():
    # The load is N(1, 0.6), and 2.2·√(0.6² + (0.25·γ)²) = γ − 1 at γ = 3.2.
    permanent = cs.Normal(3, std=0.36) - 2 * cs.Normal(1, std=0.24)
    situation = cs.DesignSituation(
        load_ratio=0, permanent=permanent, material=cs.Normal(1, cov=0.25), gamma_g=1
    )
    assert abs(situation.reference_factor(25, cs.Target(beta=2.2)) - mpf("3.2")) < 1e-24


def test_three_uniform_variables_are_split_at_their_kinks():
    # Failure is a corner of the cube: Pf = (2 − γ)³ / (6·½·½·γ).
    situation = cs.DesignSituation(
        load_ratio=0.5, load_years=1, gamma_g=1, gamma_q=1,
        permanent=cs.Uniform(1, 2), variable=cs.Uniform(1, 2), material=cs.Uniform(1, 2),
    )  # fmt: skip
    expected = mp.findroot(lambda g: (2 - g) ** 3 / (1.5 * g) - mpf("0.01"), 1.7)
    assert abs(situation.reference_factor(8, cs.Target(pf=0.01)) - expected) < 1e-8


def test_gamma_against_gamma_meets_the_beta_function():
    load, strength = (cs.Gamma.from_parameters(shape=shape, scale=0.1) for shape in (5.5, 14))
    situation = cs.DesignSituation(load_ratio=0, permanent=load, material=strength, gamma_g=1)
    factor = situation.reference_factor(10, cs.Target(pf=0.001))
    assert abs(mp.betainc(14, 5.5, 0, 1 / (1 + factor), regularized=True) * 1000 - 1) < 1e-9


def test_a_target_is_carried_over_periods_in_full_precision():
    situation = cs.DesignSituation(load_ratio=0, material=cs.Constant(1))
    score = (situation.reference_factor(30) * mpf("1.35") - 1) * 10
    assert abs(mp.ncdf(score) - mp.ncdf(mpf("4.7")) ** 50) < 1e-31


@pytest.mark.parametrize(
    "fields",
    [
        {"variable": cs.Frechet.from_fractile(1, 0.98, cov=0.3), "load_years": 50},
        {"variable": cs.Gamma.from_fractile(1, 0.98, std=0.2), "load_years": 0.5},
        {"variable": cs.GEV(loc=0.5, scale=0.15, shape=-0.1), "rule": "8.13"},
        {"variable": cs.Frechet.from_parameters(shape=6, scale=0.5) - 0.1},
        {"material": cs.Weibull.from_fractile(1, 0.05, cov=0.2, lower=0.5)},
        {"material": cs.Weibull.from_fractile(1, 0.05, cov=0.01)},
        {"material": cs.Normal(1.5, cov=0.2).truncated(lower=0.7)},
        {"material": 1 / cs.Weibull.from_parameters(shape=8, scale=0.9)},
        {"load_ratio": 0.1, "dependent": True, "rule": "8.13", "psi0": 0.6},
        {"load_ratio": 0.1, "dependent": True, "rule": "8.14", "ratio_basis": "design"},
        {"load_ratio": 0.4, "permanent_cov": 0, "ratio_basis": "mean", "rule": "8.14", "xi": 0.9},
        {"load_ratio": 0.4, "dependent": True, "material": cs.Constant(1)},
        {"load_model": cs.Normal(1, cov=0.1)},
    ],
)
def test_the_reference_and_the_engine_agree(fields):
    default = {"load_ratio": 1} | ({} if "material" in fields else {"material_cov": 0.2})
    situation = cs.DesignSituation(**default | fields)
    engine = situation.material_factor(BETA, rtol=1e-12)
    assert abs(situation.reference_factor(10, BETA) - engine.value) < 1e-10 * engine.value


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"load_model": cs.Normal(1, cov=0.1)}, "this situation has 4"),
        ({"permanent": cs.from_scipy(stats.norm(1, 0.1))}, "permanent has a SciPy distribution"),
        ({"variable": cs.Gumbel(0.5, cov=0.4).capped(1)}, "variable has a cap"),
        ({"variable": cs.Gumbel(0.5, cov=0.4) * lognormal(0, 0.1)}, "maximum of an expression"),
    ],
)
def test_it_says_what_it_cannot_do(fields, reason):
    with pytest.raises(cs.InputError, match=reason):
        cs.DesignSituation(material_cov=0.1, load_ratio=0.5, **fields).reference_factor()


@pytest.mark.parametrize("digits", [0, 51, 2.5, "20"])
def test_bad_digits_are_refused(digits):
    with pytest.raises(cs.InputError, match="digits is"):
        cs.DesignSituation(material_cov=0.1, load_ratio=0).reference_factor(digits)


def test_no_solution_is_refused():
    situation = cs.DesignSituation(load_ratio=0, material=cs.Normal(2, cov=0.3))
    with pytest.raises(cs.AccuracyError, match="no material factor"):
        situation.reference_factor()


def test_digits_that_the_second_grid_does_not_confirm_are_refused(monkeypatch):
    def coarse(self, given, atol):
        return mp.fsum(self._node(s)[1] * given(s, atol) for s in range(-9, 10))

    monkeypatch.setattr(integral.Exceedance, "_trapezoid", coarse)
    with pytest.raises(cs.AccuracyError, match="does not confirm 20 digits"):
        cs.DesignSituation(material_cov=0.1, load_ratio=1).reference_factor()


def test_it_imports_no_numerical_code_of_the_rest():
    imported = set()
    for path in Path(reference.__file__).parent.glob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for statement in (s for s in tree.body if not isinstance(s, ast.If)):  # TYPE_CHECKING
            for node in ast.walk(statement):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    imported.add(getattr(node, "module", node.names[0].name))
    own = {name for name in imported if name.startswith(("convsf", "numpy", "scipy"))}
    plain = {"convsf.checks", "convsf.errors", "convsf.numerics.caching"}  # they compute nothing
    assert {name for name in own if ".reference" not in name} == plain
