"""Likely mistakes are questioned beside the answer, from Python as from the commands."""

import numpy as np
import pytest
from scipy import stats

import convsf as cs

GRAVITY = 9.80665
ROOF = "--resistance lognormal:mean=3.2,cov=0.15 --permanent normal:mean=0.8,cov=0.1 --beta 3.3"
DEPTHS = [23, 41, 20, 69, 35, 52, 18, 44, 30, 27] * 3  # made up, in cm


def roof(snow=1.0, resistance=1.0, permanent=1.0, overshoot=1.0, threshold=1.0):
    return cs.snow_removal_reliability(
        1.0 * threshold,
        snow=cs.Gumbel(0.9 * snow, cov=0.45),
        resistance=cs.Normal(3.2 * resistance, cov=0.2),
        permanent=0.8 * permanent,
        overshoot=0.15 * overshoot,
    )


@pytest.fixture
def depths(tmp_path):
    path = tmp_path / "depths.csv"
    rows = [f"{1990 + i},{depth}" for i, depth in enumerate(DEPTHS)]
    path.write_text("\n".join(["winter,depth (cm)", *rows]))
    return path


@pytest.mark.parametrize("name", ["snow", "resistance", "permanent", "overshoot", "threshold"])
@pytest.mark.parametrize("size", [1e-3, GRAVITY / 1000, 1000 / GRAVITY, 1e3])
def test_any_one_input_of_a_roof_in_another_unit(name, size):
    result = roof(**{name: size})
    assert any(name in warning and "same unit" in warning for warning in result.warnings)
    assert result.units_in_doubt


@pytest.mark.parametrize("size", [1e-3, 1.0, 1000 / GRAVITY])
def test_one_unit_throughout_is_not_questioned(size):
    assert roof(size, size, size, size, size).warnings == ()


@pytest.mark.parametrize("size", [10, 20.9, 102])  # daN and t, psf, kg
def test_a_whole_roof_in_another_unit_keeps_a_moderate_beta(size):
    result = roof(resistance=size, permanent=size)
    assert result.beta < 4
    assert str(result).startswith("Check the units")


@pytest.mark.parametrize("name", ["variable", "resistance", "permanent"])
@pytest.mark.parametrize("size", [1e-3, 1e3])
def test_any_one_input_of_a_girder_in_another_unit(name, size):
    sizes = {"variable": 60.0, "resistance": 300.0, "permanent": 100.0}
    sizes[name] *= size
    model = {key: cs.Normal(value, cov=0.15) for key, value in sizes.items()}
    assert any(
        name in warning and "same unit" in warning for warning in cs.proof_load(**model).warnings
    )


def test_a_test_load_in_tonnes():
    result = cs.proof_load_reliability(6, variable=cs.Gumbel(60, cov=0.25), load_unit="kN")
    assert "Are they both in kN?" in result.warnings[0]


def test_a_roof_in_kilograms_against_a_file(cli, depths):
    heavy = "--resistance lognormal:mean=320,cov=0.15 --permanent normal:mean=80,cov=0.1 --beta 3.3"
    run = cli("snow --data", depths, "--density 250", heavy)
    assert run.out.startswith("Check the units")
    assert "Are they both in kN/m²?" in run.err


def test_depths(cli, depths):
    line = ("snow --data", depths, "--density 250 --roof-factor 0.8", ROOF)
    assert "write its unit, as in 10cm" in cli(*line, "--overshoot 10").err
    per_cm = 250 * GRAVITY * 1e-5
    content = cli(*line, "--overshoot 10cm --json").json
    assert content["model"]["overshoot"] == pytest.approx(10 * per_cm)
    assert content["depth_cm"] == pytest.approx(content["value"] / per_cm)
    assert content["roof_depth_cm"] == pytest.approx(0.8 * content["depth_cm"])
    ground, on_roof = (int(content[key]) for key in ("depth_cm", "roof_depth_cm"))
    assert (
        f"{ground} cm of snow on the ground, or {on_roof} cm on the roof"
        in content["conclusion"][1]
    )
    wet = cli(*line, "--threshold 0.4m --clearing-density 400 --json").json
    assert (wet["threshold"], wet["depth_cm"]) == pytest.approx((0.4 * 400 * GRAVITY / 1000, 40))


def test_depths_with_loads_in_kilograms():
    model = {"snow": cs.Gumbel(90, cov=0.45), "resistance": cs.Lognormal(240, cov=0.15)}
    plan = cs.snow_removal_reliability("40 cm", **model, density=250, load_unit="kg/m2")
    assert (plan.threshold, plan.warnings) == (pytest.approx(100), ())
    assert "give `load_unit`" in cs.snow_removal_reliability(100, **model, density=250).warnings[0]
    with pytest.raises(cs.InputError, match="needs `density`"):
        cs.snow_removal_reliability("40cm", **model)
    with pytest.raises(cs.InputError, match="a load such as"):
        cs.snow_removal_reliability("0,4", **model)


def test_a_test_that_would_break_the_structure_says_so_first(cli):
    line = "proof-load --variable gumbel:mean=60,cov=0.25 --beta 3.8"
    line += " --permanent normal:mean=100,cov=0.1"
    first = cli(line, "--resistance lognormal:mean=90,cov=0.2").out.splitlines()[0]
    assert first.startswith("A test load of 158.1 would very likely break the structure")
    first = cli(line, "--resistance lognormal:mean=300,cov=0.2 --load 220").out.splitlines()[0]
    assert "would probably break" in first


def test_cores_that_are_taken_as_the_resistance(cli, tmp_path):
    cores, loads = tmp_path / "cores.csv", tmp_path / "loads.csv"
    cores.write_text("core,fc (MPa)\nA,31.2\nB,36.8\nC,29.4\nD,39.9\nE,34.1\nF,35.5\n")
    loads.write_text(
        "year,shear (kN)\n" + "".join(f"{1990 + i},{x / 4}\n" for i, x in enumerate(DEPTHS))
    )
    content = cli("proof-load --load 25 --data", loads, "--tests", cores, "--json").json
    assert "give `capacity`" in content["warnings"][0]
    assert (content["unit"], content["fit"]["n"], content["resistance_fit"]["n"]) == ("kN", 30, 6)
    assert [source["file"] for source in content["sources"]] == ["cores.csv", "loads.csv"]
    run = cli("proof-load --variable 20 --tests", cores, "--prior m=8.5,n=3,s=0.12,nu=10")
    assert (run.code, "other units" in run.err) == (2, True)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"deterioration": 0.002}, "loss in one year, give 0.1"),
        ({"deterioration": 0.1, "variable": "imposed:characteristic=60"}, "as `load_model`"),
        ({"deterioration": 0.1, "resistance": None, "permanent": 0}, "No `permanent` load"),
        ({"survived_years": 40, "resistance": None}, "`survived_years` has no effect"),
        ({"survived_years": 40, "resistance": cs.Normal(120, std=10)}, "depends on that survival"),
        ({"resistance_model": 0.35}, "not a percentage or a CoV"),
        ({"record_uncertainty": True}, "no input is a fit"),
    ],
)
def test_assumptions_that_decide_the_answer(changes, words):
    model = {"variable": cs.Gumbel(60, cov=0.25), "resistance": cs.Normal(250, std=40)}
    result = cs.proof_load_reliability(50, **model | {"permanent": 100} | changes, rtol=1e-3)
    assert any(words in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"survived_years": 1975}, "not a date"),
        ({"variable": "office_sustained:area=20"}, "the load at any one time"),
        ({"permanent": "glulam:characteristic=50"}, "given as the permanent load"),
        ({"resistance": "permanent:characteristic=250"}, "given as the resistance"),
        ({"variable": None, "annual_variable": "imposed:characteristic=60"}, "as `load_model`"),
    ],
)
def test_an_input_that_is_not_what_it_is_given_as(changes, words):
    test_assumptions_that_decide_the_answer(changes, words)


@pytest.mark.parametrize(
    ("resistance", "permanent", "snow", "unit"),
    [
        (15.0, 6.0, 0.3, "kPa"),  # concrete, where there is little snow
        (1.5, 0.15, 0.4, None),  # steel sheet
        (14.0, 1.0, 4.0, None),  # in the mountains
        (65.0, 15.0, 19.0, "psf"),
    ],
)
def test_ordinary_roofs_are_not_questioned(resistance, permanent, snow, unit):
    roof = {"resistance": cs.Lognormal(resistance, cov=0.15), "permanent": permanent}
    result = cs.snow_removal(**roof, snow=cs.Gumbel(snow, cov=0.45), load_unit=unit)
    assert result.warnings == ()


def test_a_bridge_that_mostly_carries_its_own_weight_is_not_questioned():
    bridge = {"resistance": cs.Lognormal(2000, cov=0.15), "permanent": 1000}
    assert cs.proof_load(**bridge, variable=cs.Gumbel(80, cov=0.2)).warnings == ()


def test_another_name_of_the_same_unit(cli, depths):
    line = ("snow --data", depths, "--density 250", ROOF, "--load-unit")
    assert cli(*line, "kPa").err == ""
    assert "Nothing is converted" in cli(*line, "kg/m2").err


@pytest.mark.parametrize(
    ("heading", "size", "code"),
    [("load (kN/m2)", 0.025, 0), ("water equivalent (mm)", 2.5, 0), ("snow", 0.01, 2)],
)
def test_a_density_gives_depths_for_a_file_of_loads(cli, tmp_path, heading, size, code):
    path = tmp_path / "loads.csv"
    rows = [f"{1990 + i},{size * depth:g}" for i, depth in enumerate(DEPTHS)]
    path.write_text("\n".join([f"winter,{heading}", *rows]))
    run = cli("snow --data", path, ROOF, "--density 250 --json")
    assert run.code == code
    if code == 0:
        assert run.json["fit"] == cli("snow --data", path, ROOF, "--json").json["fit"]
        assert run.json["depth_cm"] == pytest.approx(run.json["value"] / (250 * GRAVITY * 1e-5))


def test_a_rare_heavy_winter_in_a_histogram_is_not_lost():
    counts = ([5e5, 5e5, 0, 0, 0, 0, 1], np.arange(8.0))
    snow = cs.from_scipy(stats.rv_histogram(counts, density=False))
    result = cs.snow_removal(snow=snow, resistance=4.0, target=cs.Target(beta=4.2, years=50))
    assert result.before.pf == pytest.approx(1 - (1 - 1 / 1_000_001) ** 50)
    assert (result.outcome, result.value) == ("solved", pytest.approx(4.0))


def test_a_published_load_of_fifty_years_is_not_taken_for_one_winter(cli):
    run = cli("snow --snow snow:characteristic=2,years=50", ROOF)
    assert (run.code, "give it years=1" in run.err) == (2, True)


def test_a_slow_command_says_that_it_is_working(cli, monkeypatch):
    monkeypatch.setattr("convsf.cli.progress._SLOW_SECONDS", 0.01)
    run = cli("snow --snow gumbel:mean=0.9,cov=0.45 --deterioration 0.1", ROOF)
    assert run.err.count("note: still working") == 1


@pytest.mark.parametrize(("heading", "warned"), [("gust (m/s)", True), ("moment (kNm)", False)])
def test_a_record_of_wind_speeds_is_not_a_load(tmp_path, heading, warned):
    path = tmp_path / "record.csv"
    rows = [f"{1990 + year},{20 + depth / 5}" for year, depth in enumerate(DEPTHS)]
    path.write_text("\n".join([f"year,{heading}", *rows]), encoding="utf-8")
    test = cs.proof_load(annual_variable=cs.fit_file(path, heading), load_model=2.0)
    assert any("square of the speed" in each for each in test.warnings) == warned


@pytest.mark.parametrize(
    ("heading", "values", "question"),
    [
        ("fc (MPa)", "33.4 38.1 30.2 41 35.7", None),
        ("fc in N/mm²", "33.4 38.1 30.2 41 35.7", None),
        ("fc", "33.4 38.1 30.2 41 35.7", None),
        ("fc (kp/cm2)", "334 381 302 410 357", "334, 381, 302, 410, 357 kp/cm2"),
        ("fc [kgf/cm²]", "334 381 302 410 357", "are not converted"),
        ("fc_psi", "4840 5530 4380 5950 5180", "are not converted"),
        ("fc", "334 381 302 410 357", "too high for concrete"),
        ("Length (mm)", "104 98 112 95 120", "95, 120 mm"),
        ("Rohdichte [kg/m³]", "2310 2250 2400 2190 2350", "holds a density"),
        ("x", "100 99 100 101 100", "vary much less"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tests_that_are_no_strengths_in_megapascals(tmp_path, heading, values, question):
    path = tmp_path / "cores.csv"
    path.write_text("\n".join([heading, *values.split()]), encoding="utf-8")
    result = cs.proof_load_reliability(
        70,
        resistance=cs.fit_file(path, family="lognormal"),
        capacity="48 * strength^(1/3)",
        resistance_model="annex_a_shear_model",
        permanent=70,
        variable=cs.Gumbel(60, cov=0.25),
    )
    assert result.units_in_doubt == bool(question)
    assert not question or question in " ".join(result.warnings[:2])
    answer = next(line for line in result.document().conclusion if "surviving 70" in line)
    assert answer.startswith("If " if question else "After surviving")


@pytest.mark.parametrize(("scale", "doubted"), [(145, True), (15, False)])
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_tests_without_a_unit_that_no_material_has_in_megapascals(scale, doubted):
    tests = cs.fit([scale * each for each in (28.4, 33.6, 27.2, 35.9, 30.9)], "lognormal")
    result = cs.proof_load_reliability(
        70, resistance=tests, capacity="40 * strength^(1/3)", variable=cs.Gumbel(60, cov=0.25)
    )
    assert result.units_in_doubt == doubted
    assert ("too high for a strength in MPa" in " ".join(result.warnings)) == doubted


@pytest.mark.parametrize("other", ["Diameter (mm)", "Mass (kg)", "Age"])
def test_no_verdict_rests_on_another_column_than_the_strengths(cli, tmp_path, other):
    path = tmp_path / "cores.csv"
    path.write_text(f"{other},fc (MPa)\n90,33\n99,38\n112,30\n101,41", encoding="utf-8")
    loads = "--capacity 8 --variable gumbel:mean=60,cov=0.25 --tests-column 1"
    run = cli("proof-load --tests", path, loads)
    assert (run.code, run.out) == (2, "")
    assert "Did you mean the column 'fc (MPa)'?" in " ".join(run.err.split())


def test_growing_loads_are_not_made_equal_in_silence():
    loads = [cs.Gumbel(40 * (1 + 0.1 * year), cov=0.25) for year in range(1, 6)]
    model = {"resistance": cs.Lognormal(200, cov=0.15), "years": 5, "rtol": 0.01}
    result = cs.proof_load_reliability(100, variable=cs.max_of(*loads), deterioration=0.1, **model)
    assert "5 years are made equal" in result.warnings[0]


def test_algebra_on_six_variables_raises_no_warning_of_numpy():
    fy, fc, theta = (cs.Lognormal(mean, cov=0.07) for mean in (560, 38, 1))
    area, depth, width = (cs.Normal(mean, cov=0.02) for mean in (1500, 450, 300))
    moment = theta * area * fy * (depth - 0.59 * area * fy / (fc * width)) / 1e6
    loads = {"permanent": cs.Normal(130, cov=0.1), "variable": cs.Gumbel(110, cov=0.25)}
    assert cs.proof_load(resistance=moment, **loads, rtol=0.01).outcome == "solved"


def test_a_row_filter_is_shown_with_the_answer(cli, depths):
    run = cli("snow --data", depths, "--density 250 --where winter>=2000 --json", ROOF)
    assert any("2000 are used: 20 of 30" in line for line in run.json["conclusion"])
