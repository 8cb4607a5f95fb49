"""`convsf proof-load`, `snow` and `service-life`, and their plots."""

import csv
from pathlib import Path

import numpy as np
import pytest
from assessment.plain import gumbel
from scipy import stats

import convsf as cs
from convsf.report.assessment import plot_proof_load, plot_service_life, plot_snow_removal

GIRDER = (
    "proof-load --variable gumbel:mean=60,cov=0.25 --resistance lognormal:mean=300,cov=0.2 "
    "--permanent normal:mean=100,cov=0.1"
)
ROOF = "snow --resistance lognormal:mean=3.2,cov=0.15 --permanent normal:mean=0.8,cov=0.1"
SNOW = f"{ROOF} --snow gumbel:mean=0.9,cov=0.45"
LIFE = "service-life --material-cov 0.1 --load-ratio 0.5"


def table(outcome):
    return list(csv.DictReader(outcome.out.splitlines()))


def test_proof_load(cli, tmp_path):
    content = cli(GIRDER, "--beta 3.8 --json").json
    assert content["value"] == pytest.approx(133.6189667471719, rel=1e-10)
    assert content["pf_during_test"] == pytest.approx(0.1267243497)
    text = cli(GIRDER, "--beta 3.8 --plot", tmp_path / "test.svg").out
    assert all(words in text for words in ("133.7 ", "13 %", "no damage from the test"))
    assert (tmp_path / "test.svg").stat().st_size > 5000


def test_a_survived_load(cli):
    content = cli(GIRDER, "--load 133.6189667471719 --json").json
    assert (content["beta"], content["meets_target"]) == (pytest.approx(3.8), False)
    assert "is NOT met" in cli(GIRDER, "--load 130").out


def test_a_cov_typed_as_the_test_uncertainty_is_warned_of(cli):
    line = "proof-load --variable gumbel:mean=60,cov=0.25 --test-uncertainty"
    assert "For a CoV, give" in cli(line, "0.1").err
    assert cli(line, "0.9").err == ""


def test_a_plan_covers_whole_winters(cli):
    run = cli(SNOW, "--beta 3 --target-years 0.25")
    assert (run.code, "must be for 1 or more" in run.err) == (2, True)


def test_an_annual_load_is_taken_over_the_target_period(cli):
    line = "proof-load --annual-variable gumbel:mean=30,cov=0.3 --pf 1e-3 --target-years 15"
    assert cli(line, "--json").json["value"] == pytest.approx(
        gumbel(30, 0.3).ppf(0.999 ** (1 / 15))
    )
    rows = table(cli(line, "--csv"))
    pf = 1 - gumbel(30, 0.3).cdf(float(rows[9]["load"])) ** 15
    assert (float(rows[9]["beta"]), rows[9]["pf_during_test"]) == (
        pytest.approx(stats.norm.isf(pf)),
        "",
    )


@pytest.mark.parametrize(
    ("line", "outcome", "words"),
    [
        (f"{GIRDER} --beta 2", "not needed", "No test is needed"),
        ("proof-load --variable gumbel:mean=60,cov=0.25 --resistance 120", "not enough", "2.715"),
        (f"{SNOW} --beta 0.3", "not needed", "No removal is needed"),
        (
            f"{SNOW} --beta 3 --target-years 15 --missed 0.01 --overshoot 0.15",
            "not enough",
            "2.896",
        ),
    ],
)
def test_the_two_answers_that_are_not_numbers(cli, tmp_path, line, outcome, words):
    content = cli(line, "--json").json
    assert (content["outcome"], content["value"]) == (outcome, None)
    run = cli(line, "--plot", tmp_path / "plot.svg")
    assert (run.code, run.err) == (0, "")
    assert words in run.out.splitlines()[0]


def test_snow_from_a_distribution_or_a_characteristic_value(cli):
    line = "--beta 2.8 --target-years 15 --missed 0.01 --overshoot 0.15 --json"
    characteristic = f"--characteristic {gumbel(0.9, 0.45).ppf(0.98)} --snow-cov 0.45"
    for run in (cli(SNOW, line), cli(ROOF, characteristic, line)):
        assert run.json["value"] == pytest.approx(0.9828268717096391, rel=1e-10)
    assert "of 0.952, about every third winter" in cli(SNOW, "--beta 3.8").out


def test_a_given_threshold(cli):
    assert cli(SNOW, "--threshold 0.9529623516563889 --json").json["beta"] == pytest.approx(3.8)
    assert "is met" in cli(SNOW, "--threshold 0.9").out
    row = table(cli(SNOW, "--threshold 0.9 --csv"))[30]
    assert float(row["due_per_year"]) == pytest.approx(
        gumbel(0.9, 0.45).sf(float(row["threshold"]))
    )


def test_snow_from_a_file_with_snow_free_winters(cli, tmp_path):
    water = np.round(gumbel(90, 0.45).ppf((np.arange(40) + 0.5) / 40))  # made up, in mm
    path = tmp_path / "station.csv"
    rows = [f"{1970 + i};{value:g}" for i, value in enumerate([*water, *[0] * 10])]
    path.write_text("\n".join(["winter;water", *rows]))
    content = cli(ROOF, "--data", path, "--column water --unit mm --threshold 1 --json").json
    fitted = stats.gumbel_r(*stats.gumbel_r.fit(water * 9.80665e-3))
    assert content["due_per_year"] == pytest.approx(0.8 * fitted.sf(1.0), rel=1e-6)
    assert "kN/m², about every" in cli(ROOF, "--data", path, "--column water --unit mm").out
    picture = path.rename(path.with_suffix(".svg"))
    assert "it is the input" in cli(ROOF, "--data", picture, "--plot", picture).err


def test_snow_from_a_weather_station(cli, published_data):
    path = published_data / "helsinki-daily-snow-depth.csv"
    content = cli(
        ROOF, "--data", path, "--column", Path("Snow depth (cm)"), "--density 250 --beta 3.8 --json"
    ).json
    depth = content["value"] / (250 * 9.80665e-5)  # cm
    assert content["due_per_year"] == pytest.approx(
        stats.gumbel_r(31.04, 13.372).sf(depth), abs=1e-3
    )


def test_mixed_units_are_warned_of(cli):
    run = cli("snow --snow gumbel:mean=0.9,cov=0.45 --resistance lognormal:mean=3200,cov=0.15")
    assert "in the same unit?" in run.err


def test_service_life(cli, tmp_path):
    rows = table(cli(LIFE, "--years 10,100 --basis both --csv"))
    expected = [0.944771, 1.070367, 1.032350, 1.032248]
    assert [float(row["value"]) for row in rows] == pytest.approx(expected, abs=5e-7)
    assert cli(LIFE, "--years 10 --json").json["value"] == pytest.approx(0.944771, abs=5e-7)
    text = cli(LIFE, "--years 100 --basis annual --plot", tmp_path / "life.pdf").out
    assert "1.0323" in text  # rounded up from 1.032248
    assert "--load-years" in cli(LIFE, "--years 10 --target-years 20").err
    assert cli(LIFE, "--years 10 --target-years 1").err.count("reference life") == 1


def test_a_load_factor_over_the_life(cli):
    content = cli(LIFE, "--years 10 --factor variable --gamma-m 0.944771 --json").json
    assert content["value"] == pytest.approx(1.5, abs=5e-6)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("proof-load", "--annual-variable"),
        (f"{GIRDER} --annual-variable 5", "only one of"),
        (f"{GIRDER} --load -5", "--load is -5"),
        (f"{GIRDER} --load 133000", "same unit"),
        (f"{GIRDER} --test-uncertainty 0", "--test-uncertainty is 0"),
        (ROOF, "one of --data, --characteristic and --snow"),
        (f"{SNOW} --characteristic 2", "only one of"),
        (f"{ROOF} --characteristic 2", "goes with --snow-cov"),
        (f"{ROOF} --characteristic 2 --snow-cov 45", "for 45 % give 0.45"),
        (f"{SNOW} --column depth", "needs --data"),
        (f"{SNOW} --missed 2", "--missed is 2"),
        (f"{LIFE} --years 0", "--years is 0"),
        (f"{LIFE} --basis yearly", "life, annual, both"),
        (f"{LIFE} --factor variable", "--gamma-m"),
        (f"{LIFE} --factor variable --gamma-m 1 --gamma-q 1.5", "--gamma-q is solved for"),
    ],
)
def test_mistakes(cli, line, words):
    run = cli(line)
    assert (run.code, run.out, run.err.count("\n")) == (2, "", 1)
    assert words in run.err


def test_the_plots_draw_the_results():
    variable, resistance = cs.Gumbel(60, cov=0.25), cs.Normal(150, std=30)
    load, beta = (
        plot_proof_load(cs.proof_load_reliability(130, variable=variable))
        .axes[0]
        .lines[0]
        .get_data()
    )
    assert beta == pytest.approx(stats.norm.isf(gumbel(60, 0.25).sf(load)))
    figure = plot_proof_load(cs.proof_load(variable=variable, resistance=resistance), unit="$")
    load, chance = figure.axes[1].lines[0].get_data()
    assert chance == pytest.approx(100 * stats.norm(150, 30).cdf(load))
    plan = cs.snow_removal_reliability(70, snow=variable, resistance=resistance)
    load, due = plot_snow_removal(plan).axes[1].lines[0].get_data()
    assert due == pytest.approx(100 * gumbel(60, 0.25).sf(load))
    sweep = cs.service_life(cs.DesignSituation(material_cov=[0.1, 0.2], load_ratio=0.5), 10)
    with pytest.raises(cs.InputError, match="one design situation"):
        plot_service_life(sweep)
