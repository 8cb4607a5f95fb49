import math

import pytest
from scipy import integrate, stats

import convsf as cs

# Made-up statistics.
STEEL = {"strength_cov": 0.05, "model_cov": 0.06, "model_bias": 1.05}
CONCRETE = STEEL | {"in_situ_cov": 0.1, "in_situ_bias": 0.9, "area_cov": 0.03, "area_bias": 1.0}


def test_shear_and_its_exact_lognormal_factor():
    result = cs.annex_a("shear")
    assert (result.cov, result.bias, result.gamma_m) == pytest.approx(
        (0.137, 1.085, 1.398), abs=5e-4
    )
    covs = ((0.1, 1 / 3), (0.12, 1 / 3), (0.05, 1), (0.107, 1), (0.046, 1))
    log_mean = math.log(result.bias) - sum(e * math.log1p(v**2) / 2 for v, e in covs)
    log_std = math.sqrt(sum(e**2 * math.log1p(v**2) for v, e in covs))
    assert result.exact_gamma_m == pytest.approx(math.exp(3.04 * log_std - log_mean), rel=1e-9)
    reached = result.reliability()
    assert reached.beta == pytest.approx(3.8)
    expected = (math.log(result.gamma_m) + log_mean) / log_std / 0.8
    assert (reached.exact_beta, reached.form_beta) == pytest.approx((expected, expected))
    assert result.reliability(result.exact_gamma_m).exact_beta == pytest.approx(3.8)
    assert "1.3977" in str(result) and "3.8000" in str(reached)


def test_steel_with_the_depths_statistics():
    result = cs.annex_a("steel", depth=1600, beta=4.3, alpha=0.7, **STEEL)
    cov = math.hypot(0.05, 0.0125, 0.06)  # (200/1600)^⅔ is 1/4
    bias = math.exp(1.645 * 0.05) * 0.9875 * 1.05
    assert result.gamma_m == pytest.approx(math.exp(0.7 * 4.3 * cov) / bias)
    measured = cs.annex_a("steel", depth_cov=0, depth_bias=1, strength_bias=1.1, **STEEL)
    assert (measured.cov, measured.bias) == pytest.approx((math.hypot(0.05, 0.06), 1.155))


def test_concrete():
    result = cs.annex_a("concrete", **CONCRETE)
    assert result.cov == pytest.approx(math.hypot(0.05, 0.1, 0.03, 0.06))
    assert result.bias == pytest.approx(math.exp(1.645 * 0.05) * 0.9 * 1.05)


def test_exact_factor_of_normal_variables_against_quadrature():
    variables = [cs.Normal(1.2, cov=0.15), cs.Normal(0.95, cov=0.1)]
    result = cs.annex_a_product(variables, exponents=[1 / 3, 1])

    def integrand(x):
        limit = 1 / result.exact_gamma_m / x ** (1 / 3)
        return stats.norm.pdf(x, 1.2, 0.18) * stats.norm.cdf(limit, 0.95, 0.095)

    pf = integrate.quad(integrand, 0, 3, epsabs=1e-14, points=[0.1, 0.5, 1.2])[0]
    assert pf == pytest.approx(stats.norm.cdf(-3.04), rel=1e-7)


@pytest.mark.parametrize("distribution", ["normal", "weibull", "gamma"])
def test_the_distribution_changes_only_the_exact_factor(distribution):
    base, other = cs.annex_a("shear"), cs.annex_a("shear", distribution=distribution)
    assert other.gamma_m == pytest.approx(base.gamma_m)
    assert other.exact_gamma_m > base.exact_gamma_m  # all three have heavier lower tails
    assert other.reliability(other.exact_gamma_m).exact_beta == pytest.approx(3.8)


def test_warning_from_a_cov_of_one_fifth():
    cs.annex_a_product([cs.Lognormal(1, cov=0.1999)])
    with pytest.warns(UserWarning, match="below 0.20"):
        cs.annex_a_product([cs.Lognormal(1, cov=0.12), cs.Lognormal(1.1, cov=0.16)])


def test_no_exact_factor_for_a_wide_normal():
    with pytest.warns(UserWarning) as caught:
        result = cs.annex_a_product([cs.Normal(1, cov=0.4)])
    assert result.exact_gamma_m is None and "no exact factor" in str(result)
    assert "no factor reaches" in str(caught[-1].message)


X = cs.Normal(1, cov=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.annex_a("steel"), "needs `strength_cov`, `depth_cov`"),
        (lambda: cs.annex_a("timber"), "steel, concrete, shear"),
        (lambda: cs.annex_a("shear", area_cov=0.1), "area_cov has no part"),
        (lambda: cs.annex_a("concrete", depth=200, **CONCRETE), "depth has no part"),
        (lambda: cs.annex_a("shear", depth=0.2), "in mm"),
        (lambda: cs.annex_a("shear", model_cov=10), "give 0.1"),
        (lambda: cs.annex_a("shear", strength_bias=38), "mean over nominal"),
        (lambda: cs.annex_a("shear").reliability(0), "gamma_m is 0"),
        (lambda: cs.annex_a_product([]), "list or dict"),
        (lambda: cs.annex_a_product([cs.Normal(355, cov=0.1)]), "divide each"),
        (lambda: cs.annex_a_product([1.0]), "V_R = 0"),
        (lambda: cs.annex_a_product([X, X]), "X2"),
        (lambda: cs.annex_a_product([X], exponents=[1, 1]), "must have 1"),
        (lambda: cs.annex_a_product([cs.Normal(0, std=1)]), "mean above 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()


def test_command(cli, tmp_path):
    assert cli("annex-a --json").json["gamma_m"] == pytest.approx(1.398, abs=5e-4)
    shown = cli("annex-a --depth 300 --plot", tmp_path / "a.svg").out
    assert all(text in shown for text in ("γV = ", "lognormal", "300 mm", "Table 3"))
    assert "<svg" in (tmp_path / "a.svg").read_text("utf-8")
    pairs = ((1.05, 0.15), (1.07, 0.11), (1.1, 0.07))
    product = [f"--variable normal:mean={bias},cov={cov}" for bias, cov in pairs]
    found = cli("annex-a --gamma-m 1.6 --exponents 1,2/2,1 --json", *product).json["reliability"]
    assert (found["beta"], found["exact_beta"]) == pytest.approx((4.288, 3.5732), abs=5e-4)
    head, *_, exact = cli("annex-a --csv --gamma-m 1.6", *product).out.splitlines()
    row = dict(zip(head.split(","), exact.split(","), strict=True))
    assert (float(row["checked_gamma_m"]), float(row["beta"])) == (1.6, found["exact_beta"])
    wide = cli("annex-a --model-cov 0.25 --json")
    assert wide.json["cov"] > 0.2 and wide.err.count("warning: V_R is 0.2") == 1


@pytest.mark.parametrize(
    "words",
    ["--material steel", "--exponents 1", "--variable 1 --depth 200", "--gamma-m -1",
     "--variable normal:mean=1,cov=0.1 --exponents 1/0"],
)  # fmt: skip
def test_command_refuses(cli, words):
    outcome = cli("annex-a", words)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
