"""Reading study files: the promised format, Windows' encodings, and people's mistakes."""

import re
import tomllib
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import convsf as cs
from convsf.calibration import reading as format_keys
from convsf.calibration.reading import EXAMPLES, example_text


def test_version_1_keeps_its_settings(version_1):
    study = cs.read_study(version_1)
    assert (study.target.pf, study.target.years) == (pytest.approx(1 - (1 - 2e-6) ** 50), 50)
    assert (study.objective, study.asymmetry) == ("asymmetric", 2)
    assert (study.min_beta, study.round_to, study.title) == (3, 0.01, "Every key")
    assert study.free == {
        "gamma_g": (1, 2), "gamma_g_other": (1, 2), "gamma_q": (1, 3), "gamma_q.snow": (1, 3.5),
        "xi": (0.7, 1), "gamma_m.timber": (1, 2),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("mode", "load", "share", "ratio", "weight"),
    [
        ("steel", "snow", 0.5, 0.5, 2 / 3 * 1 / 4 * 1 / 4 * 1 / 3),
        ("timber", "office floors", 0.5, 0.2, 1 / 3 * 3 / 4 * 1 / 4 * 1 / 4),
    ],
)
def test_version_1_keeps_its_meaning(version_1, mode, load, share, ratio, weight):
    """A situation is written out by hand, and given to the general engine."""
    other = cs.Normal(2, std=0.3)
    if mode == "steel":
        resistance = cs.Lognormal(1.1, cov=0.05) * cs.Lognormal(410, cov=0.07)
        rk, gamma_m, own, theta = resistance.ppf(0.02), 1.05, cs.Normal(1, cov=0.04), 0.08
        snow, model = cs.Gumbel.from_parameters(loc=0.8, scale=0.25), cs.Lognormal(0.9, cov=0.15)
        variable = model * snow.maximum(5) / (model * snow.maximum(0.2)).ppf(0.98)
        gamma_q, psi0 = 1.6, 0.5
    else:
        resistance = cs.Weibull(34, cov=0.12)
        rk, gamma_m, own, theta = 24, 1.3, cs.Normal(1, cov=0.1) / 0.95, 0.05
        variable = 1.05 * cs.Gumbel.from_fractile(3, 0.9, cov=0.25).maximum(0.5) / 3
        gamma_q, psi0 = 1.5, 0.7
    g, q = (1 - ratio) * (1.3 * share + 1.4 * (1 - share)), gamma_q * ratio
    z = gamma_m * max(g + psi0 * q, 0.89 * g + q) / rk
    permanent = share * own + (1 - share) * other / other.ppf(0.6)
    effect = cs.Lognormal(1, cov=theta) * ((1 - ratio) * permanent + ratio * variable)

    table = cs.read_study(version_1).evaluate().columns()
    keys = zip(
        *(table[x] for x in ("mode", "load", "self_weight_share", "load_ratio")), strict=True
    )
    row = list(keys).index((mode, load, share, ratio))
    expected = cs.failure_probability(effect, z * resistance).beta
    assert table["beta"][row] == pytest.approx(expected, abs=1e-8)
    assert table["weight"][row] == pytest.approx(weight)


def test_version_1_keeps_its_defaults(study_file):
    lines = ('rule = "8.12"', 'objective = "beta"', 'ratio_basis = "characteristic"', "weight = 2")
    study = cs.read_study(study_file(*(text for line in lines for text in (line, ""))))
    assert (study.rule, study.xi, study.ratio_basis) == ("8.12", 0.85, "variables")
    assert (study.objective, study.asymmetry, study.round_to) == ("beta", 4.35, 0.05)
    assert (study.self_weight_shares, study.load_years, study.min_beta) == ((1,), None, None)
    assert (study.modes["steel"].weight, study.loads["snow"].weight) == (1, 1)
    pair = cs.LoadPair(first="a", second="b", interval=1)
    formulas = cs.example_study("column").modes["column"]
    assert (pair.second_shares, pair.weight, formulas.loads, formulas.weight) == ((0.5,), 1, (), 1)
    assert not cs.Fractile(0.5).with_model


def test_every_key_is_in_the_reference():
    docs = Path(__file__).parents[2] / "docs"
    page = "".join((docs / f"study-{x}.md").read_text("utf-8") for x in ("file", "formulas"))
    keys = {key for table in format_keys.TABLES.values() for key in table}
    assert len(keys) > 45
    assert {key for key in keys if not re.search(rf"[`\[.]{key}[`\].]", page)} == set()


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_survive_any_code_page(name):
    assert example_text(name).isascii()
    assert tomllib.loads(example_text(name))["version"] == 1


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), *(("\ufeff", x) for x in ("utf-8", "utf-16-le", "utf-16-be"))],
)
def test_what_notepad_saves(study_file, small, mark, encoding):
    path = study_file('A small study"', 'Tragfähigkeit γ"')
    path.write_bytes((mark + path.read_text("utf-8").replace("\n", "\r\n")).encode(encoding))
    study = cs.read_study(path)
    assert study.title == "Tragfähigkeit γ"
    assert np.array_equal(study.evaluate().beta, small.evaluate().beta)


def test_a_legacy_code_page_is_read_with_a_warning(study_file):
    path = study_file('A small study"', 'Tragfähigkeit"')
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    study = cs.read_study(path)
    assert study.title == "Tragfähigkeit"
    assert "Windows-1252" in study.evaluate().warnings[0]


def test_a_study_from_text_with_published_models():
    text = example_text("small")
    text = (
        text[: text.index("[loads.snow]")]
        + """
        [loads.snow]
        maximum = "snow:characteristic=2"
        years = 50
        qk = 2
        [modes.timber]
        gamma_m = 1.25
        resistance = { distribution = "glulam", characteristic = 24 }
        rk = 24
        self_weight = "glulam_self_weight:characteristic=1"
        load_ratios = [0.5]
    """
    )
    study = cs.parse_study(text, "typed.toml")
    assert study.loads["snow"].maximum.mean == pytest.approx(0.81 * 2 / 0.820777)
    assert study.evaluate().z[0] == pytest.approx(1.25 * 1.425 / 24)
    sources = study.evaluate().to_dict()["sources"]
    assert sources[0]["file"] == "typed.toml" and len(sources) == 4
    twice = replace(study.loads["snow"], model=cs.Lognormal(1, cov=0.1))
    with pytest.raises(cs.InputError, match="give snow_maximum as the maximum"):
        replace(study, loads={"snow": twice}, load_years=5).evaluate()
    assert "count it once" in replace(study, loads={"snow": twice}).evaluate().warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "version is missing: begin the file with version = 1"),
        ("version = 1", "version = 2\nnovelty = 1", "version is 2, but must be 1; a newer"),
        ("gamma_m = 1.0", "gama_m = 1.0", "key modes.steel.gama_m (did you mean 'gamma_m'?)"),
        ("[target]", "[targets]", "unknown key targets (did you mean 'target'?)"),
        ("psi0 = 0.5", "xi = 0.5", "loads.snow.xi (it belongs in [code])"),
        ("psi0 = 0.5", "colour = 1", "the keys here are maximum, years"),
        ("fractile = 0.05", "fractil = 0.05", "modes.timber.rk.fractil (did you mean 'fractile'?)"),
        ("fractile = 0.05", "fractile = 5", "modes.timber.rk.fractile is 5, but"),
        ("cov = 0.07", "cv = 0.07", "modes.steel.resistance: a lognormal distribution has no 'cv'"),
        ("cov = 0.07", "cov = 7", "modes.steel.resistance.cov is 7, but"),
        ("cov = 0.07", 'cov = "0.07"', "modes.steel.resistance.cov is '0.07', but must be a num"),
        ('"gumbel"', '"gumble"', "distribution is 'gumble'"),
        ("rk = 355", "", "modes.steel.rk is missing"),
        ("rk = 355", 'rk = "5 %"', "modes.steel.rk is '5 %', but must be a number or a table"),
        ("rk = 355", "rk = nan", "modes.steel.rk is nan"),
        ("rk = 355", "rk = 1" + "0" * 400, "modes.steel.rk is 1000"),
        ("weight = 2", "weight = true", "modes.steel.weight is True, but must be a number"),
        ("[0.4, 0.6, 0.8]", "[40, 60, 80]", "modes.timber.load_ratios[0] is 40"),
        ("[0.4, 0.6, 0.8]", '[0.4, "x"]', "modes.timber.load_ratios[1] is 'x', but must be a num"),
        ("[1, 2, 1]", "[1, 2]", "modes.timber.load_ratio_weights has 2 entries"),
        ("count = 7", "count = 1", "modes.steel.load_ratios.count is 1"),
        ("count = 7", "count = 0", "modes.steel.load_ratios.count is 0"),
        ("years = 1 ", "years = 50", "loads.snow.qk.years is missing"),
        ("beta = 3.8", "beta = 3.8\npf = 1e-4", "target needs either beta or pf"),
        ("gamma_g = 1.35", "", "code.gamma_g is missing"),
        ("gamma_g = 1.35", "gamma_g = 1.35\nphi = 0.9", "belongs in [code.factors]"),
        ("[model]", "[code.factors]\nphi = 0.9\n[model]", "code.factors.phi has no effect"),
        ("[model]", "[alternatives.a]\nxi = 0.9\n[model]", "write factors.xi"),
        ("gamma_g = 1.35", "gamma_g = -1", "code.gamma_g is -1"),
        ('rule = "8.12"', 'rule = "8.15"', "code.rule is '8.15'"),
        ('"beta"', '"asymetric"', "calibration.objective is 'asymetric'"),
        ("[1.0, 2.5]", "[2.5, 1.0]", "calibration.free.gamma_q is [2.5, 1.0], but must be a lower"),
        ("[1.0, 2.5]", "true", "calibration.free.gamma_q is True, but must be bounds"),
        ("gamma_m.timber", "gamma_m.timbre", "(did you mean 'gamma_m.timber'?)"),
        ("gamma_m.timber", "gamma_m", "(did you mean 'gamma_m.each'?)"),
        ("[loads.snow]", "[[loads]]", "loads must be a table, headed [loads.NAME]"),
        ("[loads.snow]", "[loads]", "headed [loads.NAME]"),
        ("[modes.steel]", "[modes.each]", "modes has the name 'each'"),
        ("[modes.steel]", "[modes.mild steel]", "put a name with spaces in quotes"),
        ("[modes.timber]", "[modes.steel]", "given twice"),
        ("version = 1", 'version = 1\ndescription = "5 %"\ndescription = "5 %"', "given twice"),
        ("gamma_g = 1.35", "gamma_g = 1,35", "line 14 is not valid TOML ('gamma_g = 1,35'): use a"),
        ('"8.12"', "“8.12”", "use straight quotes"),
        ('"gumbel"', "gumbel", "put text in quotes"),
    ],
)
def test_a_mistake_is_named(study_file, old, new, message):
    path = study_file(old, new)
    with pytest.raises(cs.InputError) as caught:
        cs.read_study(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert message in str(caught.value)


def test_a_huge_grid_is_refused_before_it_is_made(study_file):
    cs.read_study(study_file())
    path = study_file("count = 7", "count = 20_000_000")
    tracemalloc.start()
    with pytest.raises(cs.InputError, match=r"20,000,000 situations.*limit is 250,000"):
        cs.read_study(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000_000


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "is empty"), (bytes(range(1, 256)) * 9, "not a text file")]
)
def test_files_that_are_no_study(tmp_path, content, message):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(cs.InputError, match=message):
        cs.read_study(tmp_path / "x")


def test_an_alternative_that_is_named_after_a_rule_needs_quotes(study_file):
    with pytest.raises(cs.InputError, match="put a name with a dot in quotes"):
        cs.read_study(study_file("[model]", '[alternatives.8.13]\nrule = "8.13"\n[model]'))


@pytest.mark.parametrize(
    ("old", "new", "path"),
    [
        ("gamma_m = 1.3", "gamma_m = 0", ("modes", "timber", "gamma_m")),
        ("gamma_m = 1.3", "gama_m = 1.3", ("modes", "timber", "gama_m")),
        ("gamma_g = 1.35", "gamma_g = 135", ("code", "gamma_g")),
        ("gamma_g = [1.0", "gamma_g = [3.0", ("calibration", "free", "gamma_g")),
        (
            "load_ratios = [0.4, 0.6",
            "load_ratios = [0.4, 60",
            ("modes", "timber", "load_ratios", 1),
        ),
    ],
)
def test_a_refusal_has_the_path_of_its_key(study_file, old, new, path):
    with pytest.raises(cs.InputError) as refusal:
        cs.parse_study(study_file(old, new).read_text())
    assert refusal.value.path == path


def test_a_warning_has_the_path_of_its_key(study_file):
    warnings = cs.read_study(study_file("fractile = 0.05", "fractile = 0.95")).evaluate().warnings
    assert warnings[0].path == ("modes", "timber", "rk")


def test_the_keys_of_calibration_are_listed_as_keys(study_file, cli):
    refused = cli("calibrate", study_file('objective = "beta"', "colour = 1"))
    assert "objective, asymmetry, min_beta, round_to, free" in refused.err
