"""Values with many digits are from nested quadrature that shares no code with convsf."""

import math
from statistics import NormalDist

import pytest

import convsf as cs

STEEL = "--material-cov 0.1 --load-ratio 0.5"
GAMMA_M = 1.032304453998307
NORMALS = "--load normal:mean=10,std=3 --resistance normal:mean=30,std=4"  # β = 20 / 5


@pytest.mark.parametrize("more", ["", "--equation 8", "--annual-beta 4.7", "--rule 6.10"])
def test_factor(cli, more):
    answer = cli("factor", STEEL, more, "--json").json
    assert abs(answer["value"] - GAMMA_M) <= answer["error"] + 1e-12 <= 1.1e-9
    assert (answer["situation"]["load_years"], answer["target"]["years"]) == (5, 50)


def test_the_text_gives_the_error_and_states_its_assumptions(cli):
    out = cli("factor", STEEL, "--rtol 1e-5").out
    value, _, error = out.split()[2:5]
    assert abs(float(value) - GAMMA_M) <= float(error) + 1e-12
    assert len(error) == len(value) and float(error) <= 1e-5
    for said in ("1.033", "over 5 years", "β = 3.8263", "over 50 years", "8.12", "1.35"):
        assert said in out


def test_the_papers_spelling_of_a_rule(cli):
    answer = cli("factor --material-cov 0.2 --load-ratio 0.1 --rule 8.13a,b --json").json
    assert answer["value"] == pytest.approx(1.2181697410459655, rel=1e-9)


def test_the_command_says_what_the_library_says(cli):
    steel = cs.DesignSituation(material_cov=0.1, load_ratio=0.5)
    assert cli("factor", STEEL, "--json").json == steel.material_factor().to_dict()
    assert cli("beta", STEEL, "--gamma-m 1.04 --json").json == steel.reliability(1.04).to_dict()


def test_a_material_may_be_typed(cli):
    typed = "--material lognormal:value=1,fractile=0.05,cov=0.1 --load-ratio 0.5"
    assert cli("factor", typed, "--json").json["value"] == pytest.approx(GAMMA_M, rel=1e-9)
    assert "at the 0.05 fractile" in cli("factor", typed).out


@pytest.mark.parametrize(
    ("load", "name", "value"), [("variable", "gamma_q", 1.5), ("permanent", "gamma_g", 1.35)]
)
def test_the_load_factors_come_back(cli, load, name, value):
    answer = cli("factor", STEEL, f"--solve {load} --gamma-m {GAMMA_M} --json").json
    assert (answer["factor"], answer["value"]) == (name, pytest.approx(value, rel=1e-9))
    assert name not in answer["situation"]


@pytest.mark.parametrize(
    "target", ["--beta 3", f"--pf {NormalDist().cdf(-3)}", "--annual-beta 3 --target-years 1"]
)
def test_factor_on_any_resistance(cli, target):
    answer = cli("factor --load normal:mean=10,std=2 --resistance 8", target, "--json").json
    assert answer["value"] == pytest.approx((10 + 3 * 2) / 8, rel=1e-9)


def test_beta_of_a_situation(cli):
    line = "beta --material-cov 0.15 --gamma-m 1.15 --load-ratio"
    assert cli(line, "0.5 --json").json["beta"] == pytest.approx(4.177361590713601, abs=1e-9)
    assert "is reached only with the 5-year load" in cli(line, "0.5").out
    assert "is not reached" in cli(line, "1").out


def test_beta_of_any_load_and_resistance(cli, tmp_path):
    plot = tmp_path / "overlap.png"
    answer = cli("beta", NORMALS, "--compare --sensitivities --json --plot", plot).json
    assert answer["pf"] == pytest.approx(math.erfc(4 / 2**0.5) / 2, rel=1e-9)
    assert [row["beta"] for row in answer["comparison"]] == pytest.approx([4] * 3, abs=0.02)
    assert [row["alpha"] for row in answer["sensitivities"]["rows"]] == pytest.approx([-0.6, 0.8])
    assert answer["target"] is None
    assert plot.read_bytes().startswith(b"\x89PNG")
    out = cli("beta", NORMALS, "--compare --sensitivities").out
    assert all(word in out for word in ("FORM", "SORM", "sampling", "0.8"))


def test_an_impossible_failure(cli):
    line = "beta --load uniform:lower=0,upper=1 --resistance 2 --beta 3.8"
    assert [cli(line, "--json").json[key] for key in ("pf", "beta")] == [0, None]
    first, second = cli(line).out.splitlines()[:2]
    assert first == "β = inf, Pf = 0" and second.endswith("is reached.")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("factor --material-cov 10 --load-ratio 0.5", "--material-cov is 10"),
        ("factor --material-cov 0.1 --load-ratio 1.2", "--load-ratio is 1.2"),
        ("factor --material-cov nan --load-ratio 0.5", "--material-cov is 'nan'"),
        ("factor --material-cov 10% --load-ratio 0.5", "--material-cov is '10%', but must be a"),
        ("factor --material-cov 0.1 --load-ratio=0,5", "--load-ratio is '0,5', but must be one"),
        ("curve --material steel", "0.1 steel"),
        ("factor --material-cov 0.1", "give --load-ratio"),
        ("factor --material steel --load-ratio 0.5", "0.1 steel"),
        ("factor", "give --material-cov"),
        (f"factor {STEEL} --rule 9", "--rule is '9'"),
        (f"factor {STEEL} --equation 6", "--equation is 6"),
        (f"factor {STEEL} --rtol 0", "--rtol is 0"),
        (f"factor {STEEL} --beta 3 --pf 0.001", "only one of"),
        (f"factor {STEEL} --target-years 0", "--target-years is 0"),
        (f"factor {STEEL} --material 1", "not both"),
        (f"factor {STEEL} --gamma-m 1", "goes with --solve"),
        (f"factor {STEEL} --solve variable", "--gamma-m"),
        (f"factor {STEEL} --solve variable --gamma-m 1 --gamma-q 1.5", "leave it out"),
        (f"factor {STEEL} --workers 2", "--workers goes with --table"),
        ("factor --material lognormal:mean=300,cov=0.1 --load-ratio 0.5", "--material has its"),
        (f"beta {STEEL}", "give --gamma-m"),
        (f"beta {STEEL} --gamma-m -1", "--gamma-m is -1"),
        (f"beta {NORMALS} --load-years 50", "--load-years does not go with"),
        (f"beta {NORMALS} --plot absent/a.png", "no folder"),
        ("beta --plot a.doc", ".png, .svg or .pdf"),
        ("beta --load 1", "give both"),
        ("curve --material-cov 0.1,20", "--material-cov is 20"),
        ("curve --load-ratio 0,1.2", "--load-ratio is 1.2"),
        ("curve --gamma-m 1,1.3", "one for each"),
        ("curve --points 1", "--points is 1"),
        ("curve --json --csv", "not both"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(cli, line, said):
    shown = cli(line)
    assert (shown.code, shown.out, shown.err.count("\n")) == (2, "", 1)
    assert said in shown.err


def test_no_solution_is_exit_1(cli):
    # A normal resistance is negative with probability Φ(−2), whatever its factor.
    shown = cli("factor --load 1 --resistance normal:mean=1,cov=0.5")
    assert (shown.code, shown.out, shown.err.count("\n")) == (1, "", 1)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (f"factor {STEEL} --psi0 0.5", "--psi0 has no effect"),
        ("curve --points 2 --xi 0.9", "--xi has no effect"),
        (f"factor {STEEL} --beta 4.7 --target-years 1", "longer than the target's"),
        (f"factor {STEEL} --target-years 100", "stays at 5 years"),
        (f"check {STEEL} --target-years 100", "stays at 5 years"),
        (f"factor {STEEL} --beta 1e-4", "give it as --pf"),
        (f"factor {STEEL} --variable gumbel:mean=0.5,cov=0.4,maximum=50", "one year's load"),
        (f"factor {STEEL} --target-years 100 --load-years 10 --rule 8.14 --xi 0.9", ""),
    ],
)
def test_a_likely_misunderstanding_is_pointed_out_once(cli, line, said):
    shown = cli(line)
    assert (shown.code, shown.err.count("\n")) == (0, bool(said))
    assert said in shown.err
