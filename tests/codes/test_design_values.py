import math
from dataclasses import astuple

import pytest
from scipy import integrate, stats

import convsf as cs

Z95 = stats.norm.ppf(0.95)


def log_std(*covs):
    return math.sqrt(sum(math.log1p(cov**2) for cov in covs))


def test_closed_forms():
    """Jacinto et al., equations 18, 19, 21, 24, 30, 32 and 33."""
    close = {"rel": 1e-12}
    load, strength = cs.Normal(40, cov=0.1), cs.Lognormal(3e8, cov=0.2)
    assert cs.action_factor(load) == pytest.approx(1.266 / (1 + Z95 * 0.1), **close)
    assert cs.action_factor(load, fractile="mean") == pytest.approx(1.266, **close)
    assert cs.action_factor(load, characteristic=20) == pytest.approx(2.532, **close)
    assert cs.resistance_factor(load) == pytest.approx((1 - Z95 * 0.1) / 0.696, **close)
    assert cs.action_factor(strength) == pytest.approx(math.exp(log_std(0.2) * (2.66 - Z95)))
    assert cs.resistance_factor(strength) == pytest.approx(math.exp(log_std(0.2) * (3.04 - Z95)))
    frechet = (math.log(0.95) / stats.norm.logcdf(2.66)) ** (1 / 6)
    assert cs.action_factor(cs.Frechet.from_parameters(shape=6, scale=2)) == pytest.approx(frechet)
    weibull = (math.log(0.95) / stats.norm.logcdf(3.04)) ** (1 / 6)
    found = cs.resistance_factor(cs.Weibull.from_parameters(shape=6, scale=2))
    assert found == pytest.approx(weibull)
    assert cs.design_value(load, alpha=0.32) == pytest.approx(40 - 4 * 0.32 * 3.8)


def test_any_distribution_of_the_engine():
    # Two gamma variables of one scale add up to a third.
    total = cs.Gamma(4, std=2) + cs.Gamma(9, std=3)
    expected = stats.gamma(13).ppf(stats.norm.cdf(2.66)) / stats.gamma(13).ppf(0.95)
    assert cs.action_factor(total) == pytest.approx(expected, rel=1e-8)


def test_far_tail_stays_finite():
    expected = -math.log(-stats.norm.logcdf(9))
    load = cs.Gumbel.from_parameters(loc=0, scale=1)
    assert cs.design_value(load, alpha=-1, beta=9) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("load_std", "resistance_std", "expected"),
    [
        (1, 1, (-0.7, -0.28, 0.8, 0.32)),
        (0.161, 1, (-0.7, -0.28, 0.8, 0.32)),
        (7.59, 1, (-0.7, -0.28, 0.8, 0.32)),
        (0.16, 1, (-0.4, -0.4, 1, 0.4)),
        (7.6, 1, (-1, -0.4, 0.4, 0.4)),
        (1, 0, (-1, -0.4, 0.4, 0.4)),
    ],
)
def test_rule_of_validity(load_std, resistance_std, expected):
    assert astuple(cs.sensitivity_factors(load_std, resistance_std)) == expected


def test_reliability_classes():
    found = [cs.reliability_class(f"rc{k}", years=y).beta for y in (1, 50) for k in (1, 2, 3)]
    assert found == pytest.approx([4.2, 4.7, 5.2, 3.3, 3.8, 4.3])


def test_presets_are_tables_5_9_and_10():
    tables = {
        "Table 5": [(1, 0.1), (1, 0.05), (1, 0.1), (1, 0.2), (1, 0.1)],
        "Table 9": [(1, 0.05), (1, 0.05), (1.15, 0.15), (1.25, 0.15), (1.2, 0.15), (1.4, 0.25)],
        "Table 10": [(1, 0.05), (1.075, 0.075), (1, 0.2), (1.825, 0.25), (1.275, 0.2)],
    }
    for table, printed in tables.items():
        names = [name for name, p in cs.MODEL_UNCERTAINTIES.items() if p.source.endswith(table)]
        found = [(x.mean, x.cov) for x in map(cs.model_uncertainty, names)]
        assert found == [pytest.approx(pair) for pair in printed]
    assert cs.model_uncertainty("frame-moment") is not cs.model_uncertainty("frame-moment")
    assert cs.resistance_model_factor("concrete-bending") == pytest.approx(1.01, abs=0.005)


def test_lognormal_check_against_its_closed_form():
    result = cs.partial_factors(
        action=cs.Lognormal(7, cov=0.25),
        resistance=cs.Lognormal(4e8, cov=0.15),
        load_model="frame-moment",
        resistance_model="concrete-bending",
    )
    e, r, te, tr = log_std(0.25), log_std(0.15), log_std(0.1), log_std(0.15)
    load_median = math.exp(-Z95 * e - te**2 / 2)
    strength_median = 1.2 * math.exp(Z95 * r - tr**2 / 2)
    gamma_f = load_median * math.exp(3.8 * (0.7 * e + 0.28 * te))
    gamma_m = math.exp(3.8 * (0.8 * r + 0.32 * tr)) / strength_median
    assert (result.action.total, result.resistance.total) == pytest.approx((gamma_f, gamma_m))
    exact_f = load_median * math.exp(2.66 * math.hypot(e, te))
    exact_m = math.exp(3.04 * math.hypot(r, tr)) / strength_median
    assert result.action.exact_total == pytest.approx(exact_f, rel=1e-9)
    assert result.resistance.exact_total == pytest.approx(exact_m, rel=1e-9)
    spread = math.hypot(e, r, te, tr)
    beta = math.log(gamma_f * gamma_m * strength_median / load_median) / spread
    assert result.check.exact_beta == pytest.approx(beta, rel=1e-9)
    needed = math.exp(3.8 * spread) * load_median / strength_median
    assert result.check.exact_product == pytest.approx(needed, rel=1e-9)
    assert f"{gamma_f:.4f}" in str(result) and f"{beta:.4f}" in str(result)


def test_exact_beta_against_quadrature():
    result = cs.partial_factors(action=cs.Gumbel(1, cov=0.3), resistance=cs.Normal(1, cov=0.1))
    scale = 0.3 * math.sqrt(6) / math.pi
    load = stats.gumbel_r(1 - 0.5772156649015329 * scale, scale)
    mean = result.action.design / 0.696
    pf = integrate.quad(lambda z: stats.norm.pdf(z) * load.sf(mean * (1 + z / 10)), -9, 9)[0]
    assert result.check.exact_beta == pytest.approx(stats.norm.isf(pf), abs=1e-6)
    assert result.std_ratio == pytest.approx(0.3 / (0.1 * mean))


def test_the_rule_of_validity_is_applied():
    wide = cs.partial_factors(action=cs.Normal(1, cov=0.3), resistance=cs.Normal(1, cov=0.01))
    assert (wide.action.alpha, wide.resistance.alpha) == (-1, 0.4)
    fixed = cs.partial_factors(action=5, resistance=cs.Lognormal(1, cov=0.2))
    assert (fixed.action.total, fixed.resistance.alpha) == (1, 1)
    assert fixed.check.exact_beta == pytest.approx(3.8)
    told = cs.partial_factors(action=cs.Normal(1, cov=0.1), std_ratio=0.1)
    assert told.action.alpha == -0.4


def test_the_methods_factors_stand_where_no_exact_one_exists():
    with pytest.warns(UserWarning, match="no exact factor"):
        result = cs.partial_factors(
            resistance=cs.Lognormal(1, cov=0.1), resistance_model=cs.Normal(1, cov=0.4)
        )
    assert result.resistance.model_factor == pytest.approx(1 / (1 - 0.32 * 3.8 * 0.4))
    assert result.resistance.exact_total is None and "no exact factor" in str(result)


X = cs.Normal(1, cov=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.resistance_factor(cs.Normal(1, cov=0.35)), "no positive design value"),
        (lambda: cs.resistance_factor(cs.Normal(1, cov=1 / 3.04)), "no positive design value"),
        (lambda: cs.resistance_factor(X, alpha=-0.8), "alpha is -0.8"),
        (lambda: cs.action_factor(X, alpha=0.7), "alpha is 0.7"),
        (lambda: cs.action_factor(X, beta=math.nan), "beta is nan"),
        (lambda: cs.action_factor(X, fractile=95), "give 0.95"),
        (lambda: cs.action_factor(X, fractile="median"), "or 'mean'"),
        (lambda: cs.action_factor(X, fractile=0.9, characteristic=1), "not both"),
        (lambda: cs.action_factor(cs.Normal(-1, std=0.5)), "characteristic value -0.1"),
        (lambda: cs.action_factor(X, years=0), "years is 0"),
        (lambda: cs.load_model_factor("steel-bending"), "frame-moment"),
        (lambda: cs.reliability_class("RC4"), "RC1, RC2, RC3"),
        (lambda: cs.reliability_class("RC2", years=10), "1 or 50"),
        (lambda: cs.sensitivity_factors(0, 0), "both 0"),
        (lambda: cs.partial_factors(), "give an action"),
        (lambda: cs.partial_factors(resistance=X, years=50), "no action"),
        (lambda: cs.partial_factors(action=X, resistance=X), "resistance"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()


def test_command(cli):
    wind = "design-value --action gumbel:mean=1,cov=0.13 --years 50"
    assert cli(wind, "--json").json["action"]["total"] == pytest.approx(1.42, abs=0.005)
    assert "0.98 fractile of one year" in cli(wind).out
    assert "over 1 year\n" in cli(wind.replace("50", "1")).out
    both = f"{wind} --resistance weibull:mean=9,cov=0.2 --reliability-class RC3"
    both += " --resistance-model lognormal:mean=1.2,cov=0.15 --load-model Frame-Moment"
    assert cli(both, "--json").json["resistance"]["alpha"] == 1  # σE/σR is below 0.16
    both += " --std-ratio 1"
    found = cli(both, "--json").json
    assert found["resistance"]["variable_factor"] == pytest.approx(2.44, abs=0.006)
    assert found["resistance"]["model_factor"] == pytest.approx(1.04, abs=0.006)
    assert f"{found['check']['exact_beta']:.4f}" in cli(both).out
    assert cli(both, "--csv").out.splitlines()[3].startswith("both,,,,")
    assert len(cli("design-value --presets --json").json) == 16
    assert "Table 10" in cli("design-value --presets").out


@pytest.mark.parametrize(
    "words",
    ["", "--resistance normal:mean=1,cov=0.4", "--action 1 --beta 3 --reliability-class RC1",
     "--action 1 --load-model frames", "--action 1 --action-fractile x"],
)  # fmt: skip
def test_command_refuses(cli, words):
    outcome = cli("design-value", words)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)


def test_published_models_bring_their_characteristic_value_and_period():
    strength = "jcss_timber_bending:characteristic=24"
    assert cs.resistance_factor(strength) == pytest.approx(math.exp(log_std(0.25) * (3.04 - Z95)))
    scale = 0.26 * math.sqrt(6) / math.pi
    design = stats.gumbel_r(1 - 0.5772156649015329 * scale, scale).ppf(stats.norm.cdf(2.66))
    for period in ({}, {"years": 50}, {"beta": "en1990_cc2"}):
        found = cs.action_factor("imposed_maximum:characteristic=3", **period)
        assert found == pytest.approx(design / 1.35)
    short = cs.partial_factors(
        action="imposed_maximum:characteristic=3", beta="nen8700_rejection_cc2"
    )
    assert short.action.exact_total == pytest.approx(short.action.total) and not short.warnings
    with pytest.raises(cs.InputError, match="largest in 50 years is needed"):
        cs.action_factor("imposed_maximum:characteristic=3,years=1")


def test_warnings_and_sources_belong_to_the_result(cli):
    given = {
        "resistance": "glulam:characteristic=9,kmod=1",
        "resistance_model": "jcss_timber_model",
    }
    result = cs.partial_factors(**given, beta="en1990_cc2_annual")
    twice, period = result.warnings
    assert "glulam_strength" in twice and "over 1 year" in period
    assert "CodeCal" in str(result) and "CodeCal" in result._repr_html_()
    words = "--resistance {resistance} --resistance-model {resistance_model}".format(**given)
    assert cli("design-value --json --target en1990_cc2_annual", words).json == result.to_dict()
