"""The benchmark's parts on limit states: beside FORM, as they grow, and error against time."""

import functools
import operator
import tempfile
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from drawing import publishing
from matplotlib import ticker
from scipy import integrate, special, stats

import convsf as cs
from benchmarks import peers
from benchmarks.tools import QUICK, checked, duration, peak_memory, ratio, size, table, timed
from convsf.report.canvas import line_style, new_figure

REFERENCE_RTOL = 2e-10  # of each model's `pf`, which comes from an independent quadrature


class Model(NamedTuple):
    """A margin as a formula and as a function, with each variable's family, mean and CoV."""

    formula: str
    function: Callable[..., Any]
    given: dict[str, tuple[str, float, float]]
    pf: float

    @property
    def moments(self) -> peers.Moments:
        return {name: (kind, mean, mean * cov) for name, (kind, mean, cov) in self.given.items()}

    def variables(self) -> dict[str, cs.Distribution]:
        return {k: getattr(cs, kind)(mean, cov=cov) for k, (kind, mean, cov) in self.given.items()}


def _beam(theta_r, As, fy, d, fc, b, theta_e, G, Q):
    moment = theta_r * As * fy * (d - 0.5 * As * fy / (0.85 * fc * b)) / 1e6
    return moment - theta_e * (G + Q) * 6**2 / 8


def _column(theta_r, fy, E, A, e, theta_e, G, Q):
    squared = fy * 90**2 / (np.pi**2 * E)
    phi = 0.5 * (1 + e / 25 + squared)
    return theta_r * A * fy / (phi + np.sqrt(phi**2 - squared)) / 1000 - theta_e * (G + Q)


def _two_loads(tR, R, tE, G, tS, S, tW, W):
    return tR * R - tE * (G + tS * S + tW * W)


_SQUARED = "fy * 90^2 / (pi^2 * E)"
_PHI = f"(0.5 * (1 + e / 25 + {_SQUARED}))"
# fmt: off
BEAM = Model(
    "theta_r * As * fy * (d - 0.5 * As * fy / (0.85 * fc * b)) / 1e6 - theta_e * (G + Q) * 6^2 / 8",
    _beam,
    {
        "theta_r": ("Lognormal", 1.05, 0.07), "As": ("Normal", 1500, 0.02),
        "fy": ("Lognormal", 550, 0.05), "d": ("Normal", 500, 0.02), "fc": ("Lognormal", 38, 0.15),
        "b": ("Normal", 300, 5 / 300), "theta_e": ("Lognormal", 1, 0.1), "G": ("Normal", 22, 0.1),
        "Q": ("Gumbel", 16, 0.3),
    },
    3.3499396993932654e-05,
)
COLUMN = Model(
    f"theta_r * A * fy / ({_PHI} + sqrt({_PHI}^2 - {_SQUARED})) / 1000 - theta_e * (G + Q)",
    _column,
    {
        "theta_r": ("Lognormal", 1.05, 0.05), "fy": ("Lognormal", 400, 0.07),
        "E": ("Lognormal", 210000, 0.03), "A": ("Normal", 7800, 200 / 7800),
        "e": ("Lognormal", 5, 0.4), "theta_e": ("Lognormal", 1, 0.1), "G": ("Normal", 400, 0.1),
        "Q": ("Gumbel", 330, 0.3),
    },
    7.767101645312522e-05,
)
EIGHT = Model(
    "tR * R - tE * (G + tS * S + tW * W)",
    _two_loads,
    {
        "tR": ("Normal", 1.1, 0.08), "R": ("Lognormal", 5, 0.15), "tE": ("Normal", 1, 0.08),
        "G": ("Normal", 1, 0.1), "tS": ("Lognormal", 0.8, 0.25), "S": ("Gumbel", 0.8, 0.2),
        "tW": ("Lognormal", 0.97, 0.26), "W": ("Gumbel", 0.4, 0.35),
    },
    2.549822297e-5,
)
# fmt: on


def _exact(model: Model, rtol: float) -> float:
    return cs.reliability(model.formula, model.variables(), rtol=rtol).pf


def _own_form(model: Model) -> float:
    return cs.form(model.function, model.variables()).pf


def _peer_forms(model: Model) -> dict[str, Callable[[], float]]:
    forms = {"OpenTURNS": lambda: peers.openturns_form_pf(model.formula, model.moments)}
    if peers.pystra is not None:
        forms["Pystra"] = lambda: special.ndtr(-peers.pystra_beta(model.function, model.moments))
    return forms


def beside_form() -> None:
    """Three limit states, beside the faster of the two other programs' FORM."""
    rows = []
    for name, model, tolerances in (
        ("Two variable loads, 8 variables", EIGHT, (1e-6, 1e-9)),
        ("Concrete beam, 9 variables", BEAM, (1e-4, 1e-9)),
        ("Steel column, 8 variables", COLUMN, (1e-4, 1e-9)),
    ):
        forms = _peer_forms(model)
        own = [functools.partial(_exact, model, rtol) for rtol in tolerances]
        runs = timed(21, *forms.values(), functools.partial(_own_form, model), *own)
        (peer, form_pf), faster = min(zip(runs[: len(forms)], forms, strict=True))
        # The programs' FORM must agree with each other, though not with the exact value.
        checked(f"FORM on {name}", [pf / form_pf - 1 for _, pf in runs[: len(forms) + 1]], 0.01)
        labels = ["`cs.form`", *(f"`cs.reliability`, rtol {rtol:.0e}" for rtol in tolerances)]
        allowed = [1, *(rtol + REFERENCE_RTOL for rtol in tolerances)]
        error = checked(name, form_pf / model.pf - 1, 1)
        rows.append((name, f"{faster} FORM", duration(peer), ratio(1), error))
        for label, (seconds, pf), most in zip(labels, runs[len(forms) :], allowed, strict=True):
            error = checked(f"{name} by {label}", pf / model.pf - 1, most)
            rows.append(("", label, duration(seconds), ratio(seconds / peer), error))
    table("Limit states", "Model | Route | Time | Over FORM | True relative error of Pf", rows)


def _gumbel_means(count: int) -> np.ndarray:
    return 1 + 0.1 * np.arange(count - 1)


def _sum_resistance(means: np.ndarray) -> tuple[float, float]:
    spread = 0.3 * np.linalg.norm(means)
    return means.sum() + 6 * spread, spread


def _sum_of_gumbels(count: int) -> Any:
    means = _gumbel_means(count)
    load = functools.reduce(operator.add, (cs.Gumbel(mean, cov=0.3) for mean in means))
    mean, std = _sum_resistance(means)
    return cs.failure_probability(load, cs.Normal(mean, std=std))


def _true_sum_of_gumbels(count: int) -> float:
    """By inverting the margin's moment-generating function along a line through its saddle."""
    means = _gumbel_means(count)
    scales, (mean, std) = 0.3 * means * np.sqrt(6) / np.pi, _sum_resistance(means)

    def log_integrand(s: Any) -> Any:
        loads = special.loggamma(1 - s[:, None] * scales) - np.euler_gamma * s[:, None] * scales
        return loads.sum(axis=1) + s * (means.sum() - mean) + (s * std) ** 2 / 2 - np.log(s)

    reals = np.linspace(0.01, 0.9, 200) / scales.max()
    heights = np.linspace(-12, 12, 4001) / std
    values = np.exp(log_integrand(reals[log_integrand(reals).argmin()] + 1j * heights))
    return values.real.sum() * (heights[1] - heights[0]) / (2 * np.pi)


def _paraboloid(count: int) -> Any:
    """A curved limit state around a diagonal, written so that each variable is used three times."""
    names = [f"x{index}" for index in range(count)]
    total, squares = " + ".join(names), " + ".join(f"{name}^2" for name in names)
    formula = f"3 - ({total}) / sqrt({count}) + ({squares} - ({total})^2 / {count}) / {count}"
    return cs.reliability(formula, {name: cs.Normal(0, std=1) for name in names})


def _true_paraboloid(count: int) -> float:
    def integrand(square: float) -> float:
        return special.ndtr(-3 - square / count) * stats.chi2.pdf(square, count - 1)

    return integrate.quad(integrand, 0, 300, epsabs=0, epsrel=1e-12, points=[count])[0]


def growth() -> None:
    """How time and memory grow with the variables, for a sum and for a curved limit state."""
    rows = []
    for name, solve, truth in (
        ("A sum of Gumbel loads", _sum_of_gumbels, _true_sum_of_gumbels),
        ("A paraboloid", _paraboloid, _true_paraboloid),
    ):
        for count in (10, 30, 100)[: size(3, 1)]:
            work = functools.partial(solve, count)
            [(seconds, result)] = timed(3, work)
            stated = result.error / result.pf
            error = checked(f"{name} of {count}", result.pf / truth(count) - 1, stated + 1e-12)
            rows.append((name, count, duration(seconds), peak_memory(work), f"{stated:.0e}", error))
    header = "Model | Variables | Time | Peak memory allocated | Stated relative error | True one"
    table("Growth with the variables", header, rows)


def _awkward() -> Any:
    """Caps, truncations, an atom and a pole within one expression."""
    divisor = 1.63 - cs.Gamma.from_parameters(shape=3.1, scale=0.35)
    load = (
        cs.GEV(loc=2.9, scale=0.48, shape=0.2)
        + cs.Uniform(-1.0, 0.1).truncated(upper=-0.346)
        - cs.Lognormal.from_parameters(log_mean=0, log_std=0.17).with_zeros(0.3) / divisor
    ).capped(2.0, missed=0.1)
    difference = cs.Uniform(0.0, 1.3) - cs.Lognormal.from_parameters(log_mean=0, log_std=0.77)
    return cs.failure_probability(load, difference.truncated(upper=-0.224) + 4.508)


def _sampled_awkward(count: int) -> tuple[float, float]:
    draw = np.random.default_rng(0)
    resistance = draw.uniform(0, 1.3, count) - draw.lognormal(0, 0.77, count)
    resistance = resistance[resistance < -0.224] + 4.508
    count = resistance.size
    load = stats.genextreme(-0.2, 2.9, 0.48).rvs(count, draw) + draw.uniform(-1, -0.346, count)
    numerator = draw.lognormal(0, 0.17, count) * (draw.random(count) > 0.3)
    load -= numerator / (1.63 - draw.gamma(3.1, 0.35, count))
    failed = np.where(draw.random(count) < 0.1, load, np.minimum(load, 2.0)) > resistance
    return failed.mean(), failed.std() / np.sqrt(count)


def awkward() -> None:
    """The slowest expression that random testing has found, checked by plain sampling."""
    [(seconds, result)] = timed(3, _awkward)
    pf, std_error = _sampled_awkward(size(5_000_000, 100_000))
    checked("The awkward expression", result.pf - pf, 4 * std_error)
    row = duration(seconds), f"{result.pf:.9f}", f"{pf:.4f} ± {std_error:.0e}"
    table("An awkward expression", "Time | Pf | By plain sampling", [row])


def _points() -> list[tuple[str, str, float, float]]:
    """Return the method, its setting, its time and its true error, for each way to the beam."""
    given = BEAM.formula, BEAM.moments
    works: dict[tuple[str, str], Callable[[], float]] = {
        **{("FORM", name): work for name, work in _peer_forms(BEAM).items()},
        ("SORM", "OpenTURNS"): functools.partial(peers.openturns_sorm_pf, *given),
    }
    tolerances = {f"rtol 1e-{digits}": 10.0**-digits for digits in range(2, 10)}
    works |= {("convsf", k): functools.partial(_exact, BEAM, x) for k, x in tolerances.items()}
    points = []
    for (method, setting), (seconds, pf) in zip(works, timed(21, *works.values()), strict=True):
        allowed = tolerances[setting] + REFERENCE_RTOL if method == "convsf" else 0.1
        checked(f"{method}, {setting}", pf / BEAM.pf - 1, allowed)
        points.append((method, setting, seconds, max(abs(pf / BEAM.pf - 1), REFERENCE_RTOL)))
    for cov in (0.1, 0.03, 0.01, 0.003)[: size(4, 2)]:
        seeds = range(size(9, 2))
        runs = timed(
            1, *(functools.partial(peers.openturns_sampling_pf, *given, cov, s) for s in seeds)
        )
        seconds, errors = np.transpose([(seconds, pf / BEAM.pf - 1) for seconds, pf in runs])
        checked("importance sampling", errors, 5 * cov)
        error = np.sqrt(np.mean(errors**2))
        points.append(("importance sampling", f"CoV {cov:g}", np.median(seconds), error))
    return points


def error_against_time() -> None:
    """The beam's true error against the time, as a table and as a figure."""
    points = _points()
    figure, [axes] = new_figure()
    for index, (method, marker, label) in enumerate(
        (
            ("convsf", "o", "convsf, at rtol 1e-2 to 1e-9"),
            ("importance sampling", "s", "importance sampling (OpenTURNS)"),
            ("FORM", "^", f"FORM ({', '.join(_peer_forms(BEAM))})"),
            ("SORM", "D", "SORM (OpenTURNS)"),
        )
    ):
        style = line_style(index) | ({"linestyle": "none"} if index > 1 else {})
        x, y = np.transpose([(1e3 * p[2], p[3]) for p in points if p[0] == method])
        axes.loglog(x, y, marker=marker, label=label, **style)
    axes.axhspan(REFERENCE_RTOL / 4, REFERENCE_RTOL, color="0.92", zorder=0)
    axes.text(
        0.99, REFERENCE_RTOL / 2, "the accuracy of the reference value", ha="right", va="center",
        transform=axes.get_yaxis_transform(), fontsize="small",
    )  # fmt: skip
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.set(xlabel="time (ms)", ylabel="true relative error of Pf", ylim=(REFERENCE_RTOL / 4, 1))
    axes.set_title("A concrete beam with nine random variables")
    axes.legend(loc="center right")
    if QUICK:
        publishing.FOLDER = tempfile.mkdtemp()
    header = ["method", "setting", "seconds", "relative_error"]
    publishing.publish("error-against-time", figure, header, points)
    rows = [(*names, duration(seconds), f"{error:.0e}") for *names, seconds, error in points]
    table("Error against time", "Method | Setting | Time | True relative error of Pf", rows)
    print(f"\nThe figure is error-against-time.png in {publishing.FOLDER}.")
