"""The benchmark's parts on the Eurocode calibration study."""

import dataclasses
import functools
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

import convsf as cs
from benchmarks import peers
from benchmarks.tools import checked, duration, for_each, peak_memory, ratio, size, table, timed
from convsf.calibration.reading import example_text

FORM_ERROR = 0.2  # in β; more would mean that FORM was given another model
Situation = tuple[dict[str, tuple[str, float, float]], float, float, float]


def eurocode_situations() -> list[Situation]:
    """Return the 810 situations: their seven variables, z, aG and aQ."""
    study = cs.example_study("eurocode")
    situations = []
    for row in study.evaluate().to_dataframe().itertuples():
        mode, load = study.modes[row.mode], study.loads[row.load]
        variables = {
            "theta_r": mode.resistance_model, "r": mode.resistance, "theta_e": study.load_model,
            "g": mode.self_weight, "p": study.other_permanent, "theta_q": load.model,
            "q": load.maximum,
        }  # fmt: skip
        moments = {name: (type(v).__name__, v.mean, v.std) for name, v in variables.items()}
        situations.append((moments, row.z, row.self_weight_share, row.load_ratio))
    return situations


def _sides(situation: Situation, **x: Any) -> tuple[Any, Any]:
    _, z, a_g, a_q = situation
    permanent = a_g * x["g"] + (1 - a_g) * x["p"]
    load = x["theta_e"] * ((1 - a_q) * permanent + a_q * x["theta_q"] * x["q"])
    return load, z * x["theta_r"] * x["r"]


def _model(situation: Situation) -> tuple[Any, Any]:
    variables = {
        name: getattr(cs, f)(mean, std=std) for name, (f, mean, std) in situation[0].items()
    }
    return _sides(situation, **variables)


def exact_beta(situation: Situation) -> float:
    """One situation as a line of algebra."""
    return cs.failure_probability(*_model(situation)).beta


def checking_beta(situation: Situation) -> float:
    """One situation by a trapezoid rule in three normal scores, which is not convsf's.

    The two normal permanent loads make one, and so do the three lognormal factors that the rule
    does not run over.
    """
    moments, z, a_g, a_q = situation
    mean, std = ({name: each[index] for name, each in moments.items()} for index in (1, 2))
    variance = {name: np.log1p((std[name] / mean[name]) ** 2) for name in moments}
    median = {name: mean[name] * np.exp(-variance[name] / 2) for name in moments}
    u_g, u_theta, u_q = np.ix_(*(np.arange(-8, 10, step) for step in (0.6, 0.3, 0.3)))
    weights = np.exp(-(u_g**2 + u_theta**2 + u_q**2) / 2)
    spread = np.hypot(a_g * std["g"], (1 - a_g) * std["p"])
    permanent = a_g * mean["g"] + (1 - a_g) * mean["p"] + spread * u_g
    reduced = -np.log(-special.log_ndtr(u_q)) - np.euler_gamma
    variable = (mean["q"] + std["q"] * np.sqrt(6) / np.pi * reduced) * median["theta_q"]
    load = (1 - a_q) * permanent + a_q * variable * np.exp(np.sqrt(variance["theta_q"]) * u_theta)
    strength = z * median["theta_r"] * median["r"] / median["theta_e"]
    log_std = np.sqrt(variance["theta_r"] + variance["r"] + variance["theta_e"])
    failing = special.ndtr(np.log(np.maximum(load, 1e-9) / strength) / log_std)
    return -special.ndtri((weights * failing).sum() / weights.sum())


def form_beta(situation: Situation) -> float:
    """One situation by Pystra's FORM."""

    def margin(theta_r, r, theta_e, g, p, theta_q, q):  # Pystra passes the variables by name
        named = dict(theta_r=theta_r, r=r, theta_e=theta_e, g=g, p=p, theta_q=theta_q, q=q)  # noqa: C408
        load, resistance = _sides(situation, **named)
        return resistance - load

    return peers.pystra_beta(margin, situation[0])


def _check_optimum(factors: dict[str, float]) -> None:
    """Against an independent calibration by quadrature, to its six decimals."""
    found = np.array([factors["gamma_g"], factors["gamma_q"]])
    checked("the calibration", found - (1.228037, 1.761809), 1e-5)


def study_speed() -> None:
    """Seven variables, the sweep and the calibration, against Pystra's FORM."""
    if peers.pystra is None:
        print("\nPystra is not installed, so the Eurocode study is left out.")
        return
    every = size(1, 90)
    situations = eurocode_situations()[::every]
    exact = np.array([checking_beta(situation) for situation in situations])
    chosen = [index for index, situation in enumerate(situations) if situation[2] < 1][::18]
    some = [(situations[index],) for index in chosen]

    def errors(own: Any, theirs: Any, true: Any) -> tuple[str, str]:
        return checked("convsf's β", own - true, 1e-9), checked("FORM", theirs - true, FORM_ERROR)

    (own, betas), (peer, theirs) = timed(7, for_each(exact_beta, some), for_each(form_beta, some))
    times = duration(own / len(some)), duration(peer / len(some)), ratio(peer / own)
    rows = [("One seven-variable β", *times, *errors(betas, theirs, exact[chosen]))]
    (own, sweep), (whole, result), (peer, theirs) = timed(
        3,
        lambda: cs.example_study("eurocode").evaluate(),
        lambda: cs.example_study("eurocode").calibrate(),
        for_each(form_beta, zip(situations)),
    )
    _check_optimum(result.factors)
    times = duration(own), duration(peer), ratio(peer / own)
    rows.append(("810 situations", *times, *errors(sweep.beta[::every], theirs, exact)))
    name = "A whole calibration, against one FORM sweep"
    rows.append((name, duration(whole), duration(peer), ratio(peer / whole), "", ""))
    header = "Work | convsf | Pystra FORM | Ratio | Worst error in β: convsf | FORM"
    table("The Eurocode study", header, rows)


# γG, and γQ for wind, snow and imposed load, from an independent calibration by quadrature.
_ALTERNATIVES = {
    "8.12": (1.20564, 1.96575, 2.37693, 1.60474),
    "8.13": (1.33603, 2.03885, 2.48259, 1.65682),
    "8.14": (1.41840, 1.96575, 2.37693, 1.60474),
}


def _sensitivity_errors(study: Any, result: Any) -> list[float]:
    """Set two of its rows beside whole calibrations of the changed study."""
    rows = {(row["input"].rpartition(".")[2], row["quantity"]): row for row in result.changes}
    beta, cov = rows["target", "beta"], rows["load_model", "cov"]
    errors = []
    for row, change in (
        (beta, {"target": cs.Target(beta=beta["varied"], years=study.target.years)}),
        (cov, {"load_model": cs.Lognormal(study.load_model.mean, cov=cov["varied"])}),
    ):
        before, after = result.calibration.factors, dataclasses.replace(study, **change).calibrate()
        errors += (after.factors[name] - before[name] - x for name, x in row["factors"].items())
    return errors


def committee() -> None:
    """Three alternatives of the Eurocode study, and its sensitivity to every input."""
    [(seconds, result)] = timed(3, lambda: cs.example_study("eurocode-rules").compare())
    names = ["gamma_g", *(f"gamma_q.{load}" for load in ("wind", "snow", "imposed"))]
    found = [[result.alternatives[rule].factors[name] for name in names] for rule in _ALTERNATIVES]
    error = checked("an alternative", np.subtract(found, list(_ALTERNATIVES.values())), 2e-5)
    rows = [("Three alternatives", duration(seconds), error)]
    [(seconds, result)] = timed(1, lambda: cs.example_study("eurocode").sensitivity())
    error = checked(
        "a sensitivity", _sensitivity_errors(cs.example_study("eurocode"), result), 1e-4
    )
    rows.append((f"The sensitivity to {len(result.changes)} inputs", duration(seconds), error))
    table("A committee's questions", "Work | Time | Worst error in a factor", rows)


# The command as a process, which then tells the most memory that it held, where Linux knows that.
_COMMAND = """
import os, sys
from convsf.cli.main import run
code = run(sys.argv[1:])
if os.path.exists(status := "/proc/self/status"):
    print(open(status).read().split("VmHWM:")[1].split()[0], file=sys.stderr)
sys.exit(code)
"""


def capped_formula() -> None:
    """The shear study, and the Eurocode study by FORM, against the Eurocode study."""
    cases = (  # the example and its options, a factor, its known value, and the digits of that
        ("eurocode", "gamma_q", 1.761809, 1e-5),
        ("shear", "gamma_c", 1.235372, 1e-5),
        ("eurocode --method form", "gamma_q", 1.750, 1e-3),
    )
    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for name, *options in (case[0].split() for case in cases):
            (path := Path(folder, f"{name}.toml")).write_text(example_text(name))
            line = [sys.executable, "-c", _COMMAND, "calibrate", str(path), "--json", *options]
            runs.append(functools.partial(subprocess.run, line, check=True, capture_output=True))
        found = timed(5, *runs)
    rows = []
    for (name, factor, known, allowed), (seconds, done) in zip(cases, found, strict=True):
        error = checked(name, json.loads(done.stdout)["factors"][factor] - known, allowed)
        memory = f"{int(done.stderr.split()[-1]) / 1024:.0f} MB" if sys.platform == "linux" else ""
        rows.append((f"`{name}`", duration(seconds), ratio(seconds / found[0][0]), memory, error))
    header = "Example | Time | Over the first | Peak memory | Error in a factor"
    table("`convsf calibrate` as a process", header, rows)


def _finer_calibration(times: int) -> Any:
    study = cs.example_study("eurocode")
    modes = {
        name: dataclasses.replace(
            mode, load_ratios=np.linspace(mode.load_ratios[0], mode.load_ratios[-1], 10 * times)
        )
        for name, mode in study.modes.items()
    }
    return dataclasses.replace(study, modes=modes).calibrate()


def study_growth() -> None:
    """How the cost of a calibration grows with its situations."""
    rows = []
    for times in (1, size(10, 1)):
        work = functools.partial(_finer_calibration, times)
        [(seconds, result)] = timed(3 if times == 1 else 1, work)
        # The same ranges of load ratios in finer steps move the optimum only a little.
        checked("the calibration", result.factors["gamma_q"] - 1.761809, 0.02)
        rows.append((f"{810 * times:,}", duration(seconds), peak_memory(work)))
    table("A calibration's growth", "Situations | Time | Peak memory allocated", rows)
