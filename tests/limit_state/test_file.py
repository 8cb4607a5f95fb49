import builtins
import io
import math
import pickle
import re
from pathlib import Path

import pytest
from scipy import optimize, stats

import convsf as cs
from convsf.limit_state.reading import EXAMPLES, example_text

VERSION_1 = Path(__file__).with_name("version_1.toml")
SF = stats.norm.sf
PLAIN = """version = 1
margin = "R - k * E"
[target]
beta = 3
years = 50
[variables]
R = { distribution = "normal", mean = 30, std = 4, unit = "kN" }
E = { distribution = "normal", mean = 10, std = 3 }
k = 1
"""


def changed(old, new, text=PLAIN):
    assert old in text
    return text.replace(old, new)


@pytest.fixture
def plain(tmp_path):
    (tmp_path / "model.toml").write_text(PLAIN, encoding="utf-8")
    return tmp_path / "model.toml"


def test_version_1_keeps_its_meaning():
    def first(k):
        return (30 - 10 * k) / math.sqrt(16 + 9 * k**2 - 9 * k)

    pf = 1 - (1 - SF(4.7)) ** 50
    k = optimize.brentq(lambda k: SF(first(k)) * SF(-4.5) + SF(4.5) - pf, 1, 2, xtol=1e-13)
    file = cs.read_limit_state(VERSION_1)
    assert (file.title, file.unknown, file.constants) == ("Version 1", "k", {"k": 1, "limit": 0.5})
    assert file.units == {"a": "kN", "limit": "m"}
    result = file.analyse(rtol=1e-3)
    assert result.required.value == pytest.approx(k, rel=1e-3)
    modes = {mode.name: mode.beta for mode in result.reliability.modes}
    assert modes == pytest.approx({"first": first(k), "second": 4.5}, abs=0.02)
    assert any("timber" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("name", "pf"),  # by independent quadrature
    list(zip(EXAMPLES[:3], (3.349939699393e-5, 7.767101645313e-5, 1.095016942337e-4), strict=True)),
)
def test_the_examples(name, pf, cli, tmp_path):
    (tmp_path / "a.toml").write_text(example_text(name), encoding="utf-8")
    content = cli("limit-state", tmp_path / "a.toml", "--json").json
    assert content["pf"] == pytest.approx(pf, rel=1e-9, abs=0)
    assert content["beta"] == pytest.approx(stats.norm.isf(pf))
    assert 0 < content["error"] <= 1e-9 * pf
    assert content["method"] and content["warnings"] == []
    assert re.match(r"# A limit state: .*\.\n", example_text(name))


def test_the_correlations_that_the_beam_offers():
    text = re.sub(r"(?m)^# (\[correlation\]|\w+\.\w+ = .*)$", r"\1", example_text("beam"))
    result = cs.parse_limit_state(text).analyse(rtol=1e-6)
    assert result.reliability.pf == pytest.approx(3.248672822714057e-05, rel=1e-6)


def test_a_parallel_system_and_its_modes():
    text = changed('"series" ', '"parallel"', example_text("system"))
    found = cs.parse_limit_state(text).analyse().reliability
    assert found.pf == pytest.approx(3.603836107497681e-06, rel=1e-8)
    series = cs.example_limit_state("system").analyse().reliability
    assert [mode.name for mode in found.modes] == ["bending", "shear"]
    assert sum(mode.pf for mode in found.modes) == pytest.approx(series.pf + found.pf, rel=1e-8)
    assert sum(mode.share for mode in series.modes) == pytest.approx(1)


def test_a_dict_and_an_open_file_give_the_same():
    variables = {"R": "normal:mean=30,std=4", "E": {"distribution": "normal", "mean": 10, "std": 3}}
    content = {"version": 1, "margin": "R - E", "variables": variables}
    assert cs.parse_limit_state(content).analyse().reliability.beta == pytest.approx(4)
    content["correlation"] = [["R", "E", 0.375]]
    assert cs.parse_limit_state(content).analyse().reliability.beta == pytest.approx(5)
    result = cs.read_limit_state(io.BytesIO(PLAIN.encode("utf-16"))).analyse()
    assert pickle.loads(pickle.dumps(result)).reliability.beta == pytest.approx(4)


def test_text_is_never_taken_for_a_path(plain, monkeypatch):
    monkeypatch.setattr(builtins, "open", lambda *_, **__: pytest.fail("a file was opened"))
    for text in (str(plain), changed("k = 1", f"k = {{ file = '{plain}' }}")):
        with pytest.raises(cs.InputError):
            cs.parse_limit_state(text)


def test_solving_from_the_command_line(cli, plain):
    def root(beta):
        return optimize.brentq(lambda k: (30 - 10 * k) / math.hypot(4, 3 * k) - beta, 0, 3)

    content = cli("limit-state", plain, "--solve k --sensitivities --compare --json").json
    assert content["value"] == pytest.approx(root(3), rel=1e-9)
    assert content["reliability"]["beta"] == pytest.approx(3)
    assert content["comparison"][0]["beta"] == pytest.approx(3)
    assert content["sensitivities"]["rows"][0]["alpha"] == pytest.approx(
        4 / math.hypot(4, 3 * root(3))
    )
    content = cli("limit-state", plain, "--solve k --beta 4.3 --json").json
    assert content["value"] == pytest.approx(root(4.3), rel=1e-9)


def test_the_text_has_the_verdict_the_units_and_the_file(cli, plain):
    lines = cli("limit-state", plain, "--beta 4.3").out.splitlines()
    assert lines[0].startswith("β = 4.0000") and lines[1].endswith("is not reached.")
    assert any(line.endswith("[kN]") for line in lines) and "model.toml" in lines[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--solve R", "only a constant"),
        ("--solve K", "did you mean 'k'"),
        ("--seed 1", "--compare"),
        ("--target-years 1", "goes with --beta"),
        ("--rtol 5", "--rtol"),
    ],
)
def test_bad_options(options, message, cli, plain):
    outcome = cli("limit-state", plain, options)
    assert outcome.code == 2 and message in outcome.err


def test_a_published_load_takes_the_period_of_the_target():
    def load(rest):
        table = f'E = {{ distribution = "snow", characteristic = 5{rest} }}'
        text = re.sub(r"(?m)^E = .*", table, PLAIN)
        return cs.parse_limit_state(text).analyse(rtol=1e-4)

    implied, stated, annual = load(""), load(", years = 50"), load(", years = 1")
    assert implied.reliability.pf == pytest.approx(stated.reliability.pf, rel=1e-4)
    assert annual.reliability.pf < 0.1 * stated.reliability.pf
    assert [any("target holds" in w for w in x.warnings) for x in (implied, annual)] == [0, 1]


def test_a_target_for_another_period_is_questioned():
    result = cs.parse_limit_state(PLAIN).analyse(target=cs.Target(beta=4.7, years=1))
    assert "were not changed" in result.warnings[0]


def test_the_answer_stands_where_there_is_no_design_point():
    text = changed('"R - k * E"', '"max(R - k * E, 1)"')
    result = cs.parse_limit_state(text).analyse(sensitivities=True)
    assert result.reliability.pf == 0
    assert result.sensitivities is None and "no sensitivity factors" in result.warnings[0]
    assert len(cs.report.plot_limit_state(result).axes) == 1


def test_the_plots_show_the_result():
    file = cs.parse_limit_state('title = "$a^$"\n' + PLAIN)
    indices, factors = cs.report.plot(file.analyse()).axes
    assert [bar.get_width() for bar in indices.patches] == pytest.approx([4])
    assert [bar.get_width() for bar in factors.patches] == pytest.approx([0.8, -0.6])
    figure = cs.report.plot(file.analyse(solve="k"))
    for k, beta in figure.axes[0].lines[0].get_xydata():
        assert beta == pytest.approx((30 - 10 * k) / math.hypot(4, 3 * k), abs=0.005)
    figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1\n", "", "begin the file with version = 1"),
        ("version = 1", "version = 2", "a newer release"),
        ("margin =", "margins =", "did you mean 'margin'"),
        ('margin = "R - k * E"\n', "", "margin is missing"),
        ("k = 1", 'k = 1\ngiven = "R - 20"', "given is in [variables], but must stand at the top"),
        ("k = 1", 'k = 1\n[formulas]\ngiven = "R - 20"', "given is in [formulas]"),
        ("k = 1", "k = 1,5", "line 9 is not valid TOML ('k = 1,5'): use a decimal point"),
        ("k = 1", "k = nan", "variables.k is nan"),
        ("k = 1", "k = true", "variables.k is True"),
        ("k = 1", '"a b" = 1', "a name must begin with a letter"),
        ("k = 1", "K = 1", "did you mean 'K'"),
        ("k = 1", 'k = 1\n[formulas]\nR = "2"', "R is in both the variables and the formulas"),
        ("k = 1", '[formulas]\nk = "2 +"', "formulas.k is not a valid formula"),
        ("k = 1", 'k = 1\n[modes]\na = "R"', "not both"),
        ('margin = "R - k * E"', 'modes = { a = "R - E", b = "R - k" }', "system is missing"),
        (
            'margin = "R - k * E"',
            'system = "series"\nmodes = { a = "R", b = "k" }',
            "modes.b has no",
        ),
        ('margin = "R - k * E"', "modes.a = {}", "modes.a.margin is missing"),
        ("k = 1", "k = 1\n[correlation]\nR = 0.5", "such as As.fy = -0.3"),
        ("k = 1", "k = 1\n[correlation]\nR.E = 0.5\nE.R = 0.5", "given twice"),
        ("k = 1", "k = 1\n[correlation]\nR.E = '0.5'", "correlation.R.E is '0.5'"),
        ("std = 3", "cov = 30", "variables.E.cov is 30"),
        ("std = 3", "sd = 3", "did you mean 'std'"),
        ('E = { distribution = "normal",', "E = {", "variables.E.distribution is missing"),
        ("k = 1", "k = { distribution = 'office', area = 20, unit = 'Pa' }", "is in kN/m²"),
        ("years = 50\n", "", "target.years is missing"),
        ("[variables]", "[loads]", "use `convsf calibrate`"),
        ("R - k * E", "__import__('os')", "not a valid formula"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(cs.InputError, match=re.escape(message)):
        cs.parse_limit_state(changed(old, new))
