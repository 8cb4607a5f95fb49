"""Alternatives against one baseline, and the sensitivity of a calibration."""

import math
import re
from dataclasses import replace

import pytest

import convsf as cs
from convsf import report


def test_the_three_rules_of_the_eurocode_study():
    """Expected values are from an independent quadrature on two grids."""
    result = cs.example_study("eurocode-rules").compare()
    expected = {
        "8.12": ([1.20564, 1.96575, 2.37693, 1.60474], 0.069334, 0.04309),
        "8.13": ([1.33603, 2.03885, 2.48259, 1.65682], 0.063744, 0.04439),
        "8.14": ([1.41840, 1.96575, 2.37693, 1.60474], 0.069334, 0.04309),
    }
    entries = result.to_dict()["alternatives"]
    assert [entry["name"] for entry in entries] == list(expected)
    for entry, (factors, penalty, change) in zip(entries, expected.values(), strict=True):
        assert [entry["factors"][name] for name in entry["free"]] == pytest.approx(
            factors, abs=5e-6
        )
        assert entry["after"]["penalty"] == pytest.approx(penalty, abs=5e-7)
        assert entry["after"]["change_from_baseline"] == pytest.approx(change, abs=5e-6)
        by_mode = sum(x["weight"] * x["change_from_baseline"] for x in entry["after"]["modes"])
        assert by_mode == pytest.approx(change, abs=5e-6)
    each = result.alternatives["8.12"]
    found = [each.factors[name] for name in each.study.free]
    assert found == pytest.approx([1.205641, 1.965746, 2.376932, 1.604744], abs=1e-6)
    assert "gamma_q" not in each.factors
    # The released figure keeps its meaning: it is measured from the present factors in rule 8.13.
    assert entries[1]["resistance_change"] == pytest.approx(0.119, abs=5e-4)
    assert result.baseline.mean_beta == pytest.approx(3.7042177, abs=1e-7)
    assert "+4.439 %" in str(result) and "11.9" not in str(result.alternatives["8.13"])
    assert "Steel in bending" in str(result) and "steel_bending" not in str(result)


@pytest.mark.parametrize(("beta", "k_f"), [(3.3, 0.906849), (3.8, 1.015101), (4.3, 1.140009)])
def test_the_consequence_factor(beta, k_f):
    alternative = cs.Alternative(beta=beta, free={"k_f": (0.5, 1.5)})
    result = cs.example_study("eurocode").calibrate(alternative, rtol=1e-6)
    assert result.factors["k_f"] == pytest.approx(k_f, abs=5e-7)
    assert result.change_from_baseline == pytest.approx(k_f - 1, abs=5e-7)


def test_a_fixed_factor_is_no_longer_free(small):
    result = small.calibrate(cs.Alternative(factors={"gamma_g": 1.2, "k_f": 1.1}))
    assert list(result.study.free) == ["gamma_q", "gamma_m.timber"]
    expected = replace(small, gamma_g=1.2, k_f=1.1, free=result.study.free).calibrate()
    assert result.factors == expected.factors
    assert result.baseline.z == pytest.approx(small.evaluate().z)
    each = replace(small, free={"gamma_q.each": (1, 3)})
    assert not each.calibrate(cs.Alternative(factors={"gamma_q": 1.6})).study.free


def test_a_consequence_factor_that_free_load_factors_cancel_is_pointed_out(small):
    result = small.calibrate(cs.Alternative(factors={"k_f": 0.95}))
    assert "the load factors are free and make up for it" in result.warnings[0]
    assert result.after.z == pytest.approx(small.calibrate().after.z, rel=1e-6)


def test_plots_of_short_loads_give_the_figures_of_the_full_period(small):
    short = replace(small, load_years=5, free={}, alternatives={"a": cs.Alternative(rule="8.13")})
    for result, rule in ((short.compare(), "8.13"), (short.sensitivity(), "8.12")):
        full = replace(small, rule=rule).evaluate()
        assert f"a mean β of {full.mean_beta:.2f}" in report.plot(result).get_supxlabel()


def test_an_alternative_that_calibrates_nothing(small):
    result = small.calibrate(cs.Alternative(factors={"k_f": 0.9}, free={}))
    assert (result.after, result.resistance_change) == (None, 0)
    assert result.change_from_baseline == pytest.approx(-0.1)
    assert "10.0 % less resistance" in str(result)
    assert list(result.columns())[-4:] == [f"{x}_baseline" for x in ("z", "beta", "pf", "pf_error")]


def test_the_table_and_the_plot_show_the_rounded_factors(small):
    alternatives = {"a": cs.Alternative(title="same"), "b": cs.Alternative(title="same", beta=4.3)}
    seen = []
    result = replace(small, alternatives=alternatives).compare(progress=lambda *x: seen.append(x))
    assert seen == sorted(seen) and seen[-1][0] == seen[-1][1]
    rounded = [each.rounded for each in result.alternatives.values()]
    row = next(line for line in str(result).splitlines() if line.startswith("lowest β"))
    assert row.split()[2:] == [f"{x.min_beta:.4f}" for x in (result.baseline, *rounded)]
    left, right = report.plot(result).axes
    assert [line.get_xdata()[0] for line in left.lines[1:3]] == [x.mean_beta for x in rounded]
    change = rounded[1].resistance_change(result.baseline)
    assert right.lines[1].get_xdata()[0] == pytest.approx(100 * change)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"factors": {"gamma_qq": 1.5}}, "did you mean 'gamma_q'"),
        ({"factors": {"xi": 0.9}}, "rule 8.12 has no ξ"),
        ({"factors": {"gamma_g": 0}}, "factors.gamma_g is 0"),
        ({"objective": "best"}, "objective is 'best'"),
        ({"design": {"steel": "1"}}, "not a mode with formulas"),
    ],
)
def test_a_mistake_names_its_alternative(small, given, message):
    with pytest.raises(cs.InputError, match=f"^alternatives.new: .*{message}"):
        replace(small, alternatives={"new": cs.Alternative(**given)})


def change_of(result, key, quantity):
    return next(x for x in result.changes if (x["input"], x["quantity"]) == (key, quantity))


def test_sensitivity_against_the_closed_form():
    def needed(r_mean=1.2, r_cov=0.1, e_mean=0.9, e_cov=0.25, beta=3.8):
        r, e = math.log1p(r_cov**2), math.log1p(e_cov**2)
        rk = r_mean * math.exp(-r / 2 - 1.6448536269514722 * math.sqrt(r))
        return rk * e_mean / r_mean * math.exp(beta * math.sqrt(r + e) + (r - e) / 2)

    mode = cs.FormulaMode(
        margin="z * R - E",
        design="gamma / rk",
        variables={"R": cs.Lognormal(1.2, cov=0.1), "E": cs.Lognormal(0.9, cov=0.25)},
        constants={"rk": cs.Fractile(0.05, of="R")},
    )
    study = cs.Study(
        modes={"m": mode}, target="en1990_cc2", named_factors={"gamma": 2}, free={"gamma": (1, 4)}
    )
    result = study.sensitivity()
    expected = {
        ("modes.m.variables.E", "mean"): needed(e_mean=0.99),
        ("modes.m.variables.E", "cov"): needed(e_cov=0.275),
        ("target", "beta"): needed(beta=3.9),
        ("modes.m.variables.R", "cov"): needed(r_cov=0.11),
        ("modes.m.variables.R", "mean"): needed(),
    }
    assert [(row["input"], row["quantity"]) for row in result.changes] == list(expected)
    for row, value in zip(result.changes, expected.values(), strict=True):
        assert abs(row["factors"]["gamma"] - (value - needed())) <= row["factor_error"] < 1e-4
        assert bool(row["fixed_characteristic"]) == row["input"].endswith("E")
    spread = math.sqrt(math.log(1.01) + math.log(1.0625))
    assert result.changes[0]["mean_beta"] == pytest.approx(-math.log(1.1) / spread)
    assert result.changes[2]["calibrated_mean_beta"] == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("options", [{"rule": "8.13"}, {"objective": "factor", "min_beta": 3.7}])
def test_sensitivity_agrees_with_whole_calibrations(small, options):
    study = replace(small, **options)
    result, steel, snow = study.sensitivity(), small.modes["steel"], small.loads["snow"]
    stronger = replace(steel, resistance=cs.Lognormal(462, cov=0.07))
    cases = {
        ("modes.steel.resistance", "mean"): {"modes": {**small.modes, "steel": stronger}},
        ("loads.snow.maximum", "cov"): {
            "loads": {"snow": replace(snow, maximum=cs.Gumbel(0.9, cov=0.385))}
        },
        ("load_model", "cov"): {"load_model": cs.Lognormal(1, cov=0.055)},
        ("target", "beta"): {"target": cs.Target(beta=3.9)},
    }
    old = result.calibration
    for key, changes in cases.items():
        new, row = replace(study, **changes).calibrate(rtol=1e-7), change_of(result, *key)
        moved = {name: new.factors[name] - old.factors[name] for name in study.free}
        assert row["factors"] == pytest.approx(moved, abs=row["factor_error"] + 1e-5)
        assert row["mean_beta"] == pytest.approx(
            new.before.mean_beta - old.before.mean_beta, abs=1e-6
        )
        assert row["calibrated_mean_beta"] == pytest.approx(
            new.after.mean_beta - old.after.mean_beta, abs=1e-4
        )
    assert "modes.steel.rk" in result.warnings[-1] and "snow" not in result.warnings[-1]
    assert report.plot(result).axes[1].patches[0].get_width() == result.changes[0]["mean_beta"]


def test_a_change_without_a_result_is_listed_first(small):
    study = replace(small, min_beta=3.5, free={"gamma_g": (1, 1.5), "gamma_q": (1, 2.1)})
    result = study.sensitivity(step=0.5)
    assert "no factors within the bounds" in result.changes[0]["failure"]
    assert any("reaches a bound" in text for text in result.warnings)
    assert any("has no result" in text for text in result.warnings)
    assert len(result.to_csv().splitlines()) == len(result.changes) + 1


def test_a_comparison_gives_every_input(small):
    own = cs.Alternative(rule="8.14", factors={"xi": 0.89, "gamma_g": 1.3}, min_beta=3.1)
    text = str(replace(small, alternatives={"same": cs.Alternative(), "own": own}).compare())
    assert "own (rule 8.14, γG = 1.30, ξ = 0.89, no β below 3.1), with γQ" in text
    assert re.search(r"own: rule +8.14: Ed = max\(γG·Gk, ξ·γG·Gk \+ γQ·Qk\)", text)
    assert re.search(r"γM \w*teel.* 1.00 +1.00 +1.00\n", text)
    assert re.search(r"γQ, bounds +1.00 to \d.\d0 +1.00 to", text)
    assert "The alternative has rule 8.14, γG = 1.30, ξ" in repr(small.calibrate(own))
