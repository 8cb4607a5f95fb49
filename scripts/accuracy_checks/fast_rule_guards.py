"""Hold the fast rule's error estimate against the convolution, with each safety margin and without.

    python scripts/accuracy_checks/fast_rule_guards.py [--models N] [--seed N] [--without NAME]

This is how the margins in `convsf/solver/hermite/guards.py` are set. With all of them, no true
error may exceed its estimate. With `--without`, the worst case is printed as a test can take it.

A model is three laws, or four. Its cases differ in the share of each load, in the target, and in
the CoVs of its normal, lognormal and Gumbel laws. They are drawn at random, and then again around
those in which the rule is furthest from its own result at a finer tolerance. The convolution is a
hundred times slower, so it judges the worst case of each model and one at random.
"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import convsf as cs
from convsf.errors import AccuracyError
from convsf.solver.hermite import grid, guards
from convsf.solver.hermite.rule import attempt
from convsf.solver.hermite.start import design_point
from convsf.solver.hermite.terms import (
    DependentTerm,
    GumbelTerm,
    LognormalTerm,
    MarginTerm,
    NormalTerm,
    term_of,
)
from convsf.solver.sweep import margin_of

CASES = {
    "smooth": 60,
    "kinked": 12,
    "two kinked": 4,
    "dependent": 30,
}  # in a round; the other groups have 100
ROUNDS = 4
TOLERANCES = ((1e-6, 1e-9), (1e-9, 1e-11))  # each with the finer one that it is compared with
LOG_COVS, BETAS = (-1.7, -0.1), (0.5, 8.0)
WITHOUT = {
    "DIFFERENCE": {"DIFFERENCE": 0.0},
    "TOLERANCE_SHARE": {"TOLERANCE_SHARE": 0.0},
    "WIDE": {"WIDE_DIFFERENCE": guards.DIFFERENCE, "WIDE_TOLERANCE_SHARE": guards.TOLERANCE_SHARE},
    "SLOW_SHARE": {"SLOW_SHARE": 0.0},
    "PLAIN_COEFFICIENTS": {"PLAIN_COEFFICIENTS": 0.0},
    "MIXED_COEFFICIENTS": {"MIXED_COEFFICIENTS": 0.0},
    "LONG_TAIL": {"LONG_TAIL": 1.0},
    "OUTERMOST_NODE": {"OUTERMOST_NODE": 0.0},
    "PANEL_COEFFICIENTS": {"PANEL_COEFFICIENTS": 0.0},
    "SUPPORT_END": {"SUPPORT_END": 0.0},
    "SECOND_PEAK": {"SECOND_PEAK": 0.0},
    "BEYOND_GRID": {"BEYOND_GRID": 0.0},
    "UNLISTED_KINKS": {"UNLISTED_KINKS": 0.0},
    "LOOSEST": {"LOOSEST": 1.0},
}
PLAIN = ("Normal", "Lognormal", "Gumbel")
SMOOTH = (*PLAIN, "Weibull", "Frechet", "Gamma")
GROUPS = ("plain", "model factor", "smooth", "kinked", "two kinked", "dependent")


class Law(NamedTuple):
    """A variable, and the Python that makes it."""

    variable: cs.Distribution
    code: str
    plain: str | None = None  # its family, if each case may have a CoV of its own

    def then(self, method: str, *numbers: float | None) -> "Law":
        rounded = [x and float(f"{x:.4g}") for x in numbers]
        arguments = ", ".join(map(str, rounded))
        return Law(getattr(self.variable, method)(*rounded), f"{self.code}.{method}({arguments})")


class Finding(NamedTuple):
    """A true error over its estimate, and the case."""

    ratio: float
    code: str


@contextmanager
def changed(values: dict[str, float]) -> Iterator[None]:
    """Give some margins other values for a while."""
    before = {name: getattr(guards, name) for name in values}
    try:
        vars(guards).update(values)
        grid.error_weights.cache_clear()
        yield
    finally:
        vars(guards).update(before)
        grid.error_weights.cache_clear()


def of_family(family: str, cov: float) -> Law:
    variable = getattr(cs, family)(1, cov=cov)
    return Law(variable, f"cs.{family}(1, cov={cov})", family if family in PLAIN else None)


def named(rng: Any, families: tuple[str, ...]) -> Law:
    family, cov = str(rng.choice(families)), float(f"{10 ** rng.uniform(*LOG_COVS):.3g}")
    return of_family(family, cov)


def kinked(rng: Any) -> Law:
    law, width = named(rng, SMOOTH), round(rng.uniform(0.02, 0.9), 3)
    low, high = law.variable.at_score(np.array([rng.uniform(-5, 0), rng.uniform(0.5, 5)]))
    match rng.integers(10):
        case 0 | 1:
            return law.then("truncated", low)
        case 2:
            return law.then("truncated", low if rng.random() < 0.5 else None, high)
        case 3:
            return law.then("capped", high, rng.choice([0.0, 10 ** rng.uniform(-4, -1)]))
        case 4:
            return law.then("with_zeros", 10 ** rng.uniform(-7, -0.4))
        case 5:
            return law.then("capped", high).then("maximum", 10 ** rng.uniform(-0.5, 2))
        case 6:
            ends = round(1 - width, 3), round(1 + width, 3)
            return Law(cs.Uniform(*ends), f"cs.Uniform{ends}")
        case 7:
            return law.then("maximum", rng.uniform(0.05, 1))
        case 8:
            return Law((0.5 * law.variable + width), f"0.5 * {law.code} + {width}")
    # The kink of these is not listed.
    if rng.random() < 0.5:
        return Law(
            cs.from_scipy(stats.triang(width)) + 0.5, f"cs.from_scipy(stats.triang({width})) + 0.5"
        )
    scale = round(0.2 * width, 3)
    return Law(cs.from_scipy(stats.laplace(1, scale)), f"cs.from_scipy(stats.laplace(1, {scale}))")


def draw_laws(rng: Any, group: str) -> list[Law]:
    laws = [
        named(rng, PLAIN if group in GROUPS[:2] or rng.random() < 0.6 else SMOOTH) for _ in range(3)
    ]
    for place in rng.permutation(3)[: {"kinked": 1, "two kinked": 2}.get(group, 0)]:
        laws[place] = kinked(rng)
    if group == "dependent":
        laws[1] = kinked(rng) if rng.random() < 0.7 else named(rng, SMOOTH)
    if group == "smooth":
        laws[rng.integers(3)] = named(rng, SMOOTH[3:])
    return [*laws, named(rng, ("Lognormal",))] if group == "model factor" else laws


def terms_of(variables: list[cs.Distribution], share: Any) -> tuple[MarginTerm, ...]:
    """Return (1 − share)·first + share·second against the third, with any model factor."""
    scales = 1 - share, share, 1.0, 1.0
    return tuple(term_of(each.law, scale) for each, scale in zip(variables, scales, strict=False))


def _dependent(terms: tuple[MarginTerm, ...]) -> tuple[MarginTerm, ...]:
    return NormalTerm(0.0, 0.0), DependentTerm(*terms[:2]), *terms[2:]


def error_ratio(
    variables: list[cs.Distribution],
    share: float,
    sought: str,
    given: float,
    rtol: float,
    dependent: bool = False,
) -> float:
    """Return one case's true error over the estimated one; 0 if the rule gives the case up."""
    terms = terms_of(variables, share)
    terms = _dependent(terms) if dependent else terms
    value, error = attempt(terms, *((given, None) if sought == "factor" else (None, given)), rtol)
    if not error <= rtol * value:
        return 0.0
    margin = margin_of(terms)
    try:
        exact, own = margin.factor_for(given) if sought == "factor" else margin.probability(given)
    except AccuracyError:
        return np.inf
    return float(max(abs(value - exact) - own, 0.0) / error)


def _term(law: Law, cov: Any, scale: Any) -> MarginTerm:
    if law.plain == "Normal":
        return NormalTerm(scale, scale * cov)
    if law.plain == "Lognormal":
        return LognormalTerm(scale / np.hypot(1, cov), np.sqrt(np.log1p(cov**2)))
    if law.plain == "Gumbel":
        spread = scale * cov * np.sqrt(6) / np.pi
        return GumbelTerm(scale - np.euler_gamma * spread, spread)
    return term_of(law.variable.law, scale)


def _rounded(values: Any, digits: int) -> Any:
    return np.array([float(f"{x:.{digits}g}") for x in values])


def examine(rng: Any, group: str, without: str) -> tuple[list[Finding], int, int]:
    """Return what the convolution finds in one model, and the cases accepted and tried."""
    laws, count = draw_laws(rng, group), CASES.get(group, 100)
    sought, (rtol, finer) = str(rng.choice(["factor", "pf"])), TOLERANCES[rng.integers(2)]
    rtol = 0.01 if without == "LOOSEST" else rtol
    points, judged, accepted = rng.random((len(laws) + 2, count)), [], 0
    for turn in range(ROUNDS):
        share = _rounded(special.expit(10 * points[0] - 5), 5)
        given = beta = _rounded(np.interp(points[1], (0, 1), BETAS), 5)
        covs = [_rounded(10 ** np.interp(row, (0, 1), LOG_COVS), 4) for row in points[2:]]
        terms = tuple(map(_term, laws, covs, (1 - share, share, 1.0, 1.0)))
        terms = _dependent(terms) if group == "dependent" else terms
        if sought == "pf":
            given = _rounded(np.nan_to_num(design_point(terms, beta, None).factor, nan=1.0), 6)
        pair = (given, None) if sought == "factor" else (None, given)
        better, own_error = attempt(terms, *pair, finer)
        with changed(WITHOUT.get(without, {})):
            value, error = attempt(terms, *pair, rtol)
        good = error <= rtol * value
        accepted += good.sum()
        gaps = (np.abs(value - better) - np.nan_to_num(own_error)) / error
        gaps = np.where(good, np.nan_to_num(gaps, nan=0.0), -np.inf)
        order = np.argsort(-gaps)
        for case in filter(good.__getitem__, (order[0], rng.integers(count))):
            own = [
                of_family(x.plain, c[case]) if x.plain else x
                for x, c in zip(laws, covs, strict=True)
            ]
            judged.append((gaps[case], own, (float(share[case]), sought, float(given[case]), rtol)))
        parents = rng.choice(order[: 1 + count // 20], count)
        points = (points[:, parents] + rng.normal(0, 0.08 / 2**turn, points.shape)).clip(0, 1)
    judged.sort(key=lambda each: -each[0])
    if without in WITHOUT:
        judged = [each for each in judged[:1] if each[0] > 1]
    findings = []
    for _, own, arguments in judged[:1] + judged[1:][-1:]:
        with changed(WITHOUT.get(without, {})):
            ratio = error_ratio([law.variable for law in own], *arguments, group == "dependent")
        code = ", ".join(law.code for law in own)
        findings.append(Finding(ratio, f"[{code}], {str(arguments)[1:-1]}"))
    return findings, int(accepted), ROUNDS * count


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=100, help="in each group")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=GROUPS)
    parser.add_argument("--without", choices=WITHOUT, default="")
    options, worst_of_all = parser.parse_args(), 0.0
    for group in options.groups:
        rng = np.random.default_rng((options.seed, GROUPS.index(group)))
        with np.errstate(all="ignore"):
            results = [examine(rng, group, options.without) for _ in range(options.models)]
        findings = [each for found, _, _ in results for each in found]
        accepted, tried = (sum(result[place] for result in results) for place in (1, 2))
        worst = max(findings, default=Finding(0.0, ""))
        worst_of_all = max(worst_of_all, worst.ratio)
        print(
            f"{group}: the rule accepted {accepted:,} of {tried:,} cases. Of {len(findings)} "
            f"judged, {sum(each.ratio > 1 for each in findings)} are above their estimate; the "
            f"worst is at {worst.ratio:.2g} of it.\n    {worst.code}",
            flush=True,
        )
    return int(worst_of_all > 1 and not options.without)


if __name__ == "__main__":
    sys.exit(main())
