"""Hold the results within `max_evaluations`, and their errors, against independent values.

    python scripts/accuracy.py --part costly                    rewrites the table in the docs
    cd scripts; python -m accuracy_checks.costly --group NAME   prints some of its rows

Each model is a Python function that gets 300 calls, and again with 100. The output of every second
one is rounded to five digits. Exits with 1 if an error is above its estimate, a point is computed
twice, the limit is passed, or the stated error of a smooth member is above 10 %.
"""

import argparse
import math
import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

import convsf as cs
from accuracy_checks import limit_states_cases as cases, limit_states_values as values
from accuracy_checks.limit_states import as_function
from convsf.files.writing import write_whole

PAGE = Path(__file__).resolve().parents[2] / "docs" / "costly.md"
LIMITS = (300, 100)
PROMISED = 0.1


def structure(rng, kind="smooth"):
    """Nine skewed variables, two of them correlated; Pf is that for k = 1.

    The lognormal ones form one lognormal product, which leaves three variables to integrate over.
    """
    covs, powers = rng.uniform(0.03, 0.15, 5), np.array([1, 1, *rng.choice([1 / 3, 0.5, 2], 2), -1])
    logs, rho = np.array([values.log_parameters(1.0, cov) for cov in covs]), rng.uniform(-0.4, 0.7)
    centre, stds = powers @ logs[:, 0], powers * logs[:, 1]
    std = math.sqrt(stds @ stds + 2 * rho * stds[0] * stds[1])
    permanent, (q, q_cov), shape = (
        rng.uniform(0.2, 0.5, 2),
        rng.uniform(0.2, 0.6, 2),
        rng.uniform(8, 25),
    )
    weibull, bend = stats.weibull_min(shape), rng.uniform(0, 0.1)
    cap = weibull.ppf(rng.uniform(0.05, 0.5)) if kind == "kink" else 9.0
    other_log, other_std = values.log_parameters(1.0, other_cov := rng.uniform(0.1, 0.25))
    rules = [values.normal_rule(step, 8.0) for step in (1.0, 0.2, 0.02 if kind == "kink" else 0.25)]

    def pf_of(size, other=math.inf):
        def failing(g, z, w):
            load = (
                permanent.sum()
                + 0.1 * np.linalg.norm(permanent) * g
                + values.gumbel_at(q, q_cov, z)
            )
            effect = np.log(np.maximum(load + bend * load**2, 1e-300))
            strength = np.minimum((-special.log_ndtr(-w)) ** (1 / shape), cap)
            first = special.ndtr((effect - np.log(size * strength) - centre) / std)
            second = special.ndtr((effect - np.log(other) - other_log) / other_std)
            return first + second - first * second

        return values.expectation(failing, *rules)

    def size_for(beta, pf):
        return optimize.brentq(
            lambda x: -special.ndtri(np.clip(pf(x), 1e-300, 0.99)) - beta, 0.5, 60, xtol=1e-2
        )

    size, other = size_for(beta := rng.uniform(2, 5), pf_of), math.inf
    variables = {f"r{i}": cs.Lognormal(1.0, cov=cov) for i, cov in enumerate(covs)}
    variables |= {f"g{i}": cs.Normal(mean, cov=0.1) for i, mean in enumerate(permanent)}
    variables |= {"q": cs.Gumbel(q, cov=q_cov)}
    variables |= {"w": cs.Weibull(weibull.mean(), cov=weibull.std() / weibull.mean())}
    factors = "*".join(f"r{i}**{cases.number(power)}" for i, power in enumerate(powers))
    resistance = f"({cases.number(size)}*{factors}*min(w, {cases.number(cap)}))"
    if kind == "second mode":
        other = size_for(beta + rng.uniform(-0.3, 1), partial(pf_of, math.inf))
        variables["v"] = cs.Lognormal(1.0, cov=other_cov)
        resistance = f"min({resistance}, {cases.number(other)}*v)"
    effect = f"(g0 + g1 + q + {cases.number(bend)}*(g0 + g1 + q)**2)"
    margin = rng.choice(["k*{r} - {e}", "1 - {e}/(k*{r})", "k*{r}/{e} - 1"])
    correlation = {("r0", "r1"): cases._pearson(rho, *covs[:2])}
    margin = margin.format(r=resistance, e=effect)
    return cases.Case(margin, pf_of(size, other), variables | {"k": 1.0}, correlation)


GROUPS = (
    ("Members with nine skewed, correlated variables", 30, structure),
    ("The same, solved for a constant", 12, structure),
    ("The same, with a kink", 12, partial(structure, kind="kink")),
    ("The same, with a second failure mode", 14, partial(structure, kind="second mode")),
    ("Paraboloids, β from −2 to 12", 20, cases.paraboloid),
    ("Twisted planes", 8, cases.twisted),
    ("Cubic, quartic and wavy surfaces", 14, cases.uneven),
    ("RP8, RP14, RP24 and RP38", 10, cases.published),
    ("With `given`", 8, cases.conditional),
    ("Hidden second regions", 16, cases.hidden),
    ("Series and parallel systems", 14, cases.system),
)


def as_program(case, rounded, points):
    """Return the margin as a program gives it: a printed result, less its allowed value."""
    exact = as_function(case.margin)
    medians = {name: x.at_score(0) if name != "k" else x for name, x in case.variables.items()}
    allowed = 2.5 * abs(exact(**medians))

    def margin(**inputs):
        points.append(tuple(inputs.values()))
        with np.errstate(all="ignore"):
            value = exact(**inputs)
        return float(f"{allowed + value:.5g}") - allowed if rounded else value

    return margin


def outcome(case, limit, rounded, guess):
    """Return the true and the stated relative error, and whether the calls were in order."""
    points = []
    margin, rest = as_program(case, rounded, points), (case.correlation, case.given)
    if guess:
        target, variables = cs.Target(pf=case.pf), case.variables | {"k": guess}
        found = cs.required_value(margin, variables, "k", target, *rest, max_evaluations=limit)
        errors = np.array([abs(found.value - 1), found.error])
    else:
        found = cs.reliability(margin, case.variables, *rest, max_evaluations=limit)
        errors = np.array([abs(found.pf - case.pf), found.error]) / case.pf
    return *errors, len(set(points)) == len(points) == found.evaluations <= limit


def run_group(name, build, count, seed):
    """Return the group's row of the table, and its faults."""
    stated, ratios, faults, refused = {limit: [] for limit in LIMITS}, [], [], 0
    for index in range(count):
        rng = np.random.default_rng([*seed, index])
        case, guess = build(rng), "solved" in name and rng.uniform(0.5, 2)
        for limit in LIMITS:
            label = f"{[*seed, index]} with {limit} calls"
            try:
                true, error, in_order = outcome(case, limit, index % 2, guess)
            except cs.AccuracyError as refusal:
                refused += 1
                faults += [f"{label}: {refusal}"] * (build is structure and limit == LIMITS[0])
                continue
            stated[limit].append(error)
            ratios.append(true / error)
            wide = build is structure and limit == LIMITS[0] and error > PROMISED
            if wide or not (true <= error and in_order):
                faults.append(f"{label}: off by {true:.2g}, stated {error:.2g}, {in_order=}")
    cells = [
        f"{100 * np.quantile(stated[limit], q):.2g} %"
        for limit, q in ((100, 0.5), (300, 0.5), (300, 1))
    ]
    cells = [re.sub(r"\S*e\+\S*", "over 99", cell) for cell in cells]
    return f"| {name} | {count} | {' | '.join(cells)} | {refused} | {max(ratios):.2f} |", faults


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--share", type=float, default=1.0, help="the share of the models to run")
    parser.add_argument("--seed", type=int, default=0, help="other models than the published ones")
    parser.add_argument("--group", default="", help="only the groups with this in their name")
    options = parser.parse_args(arguments)
    lines = [
        "| Limit states | Models | 100 calls: median | 300 calls: median | 300 calls: largest "
        "| Refused | Largest true error, over the stated one |",
        "|---|--:|--:|--:|--:|--:|--:|",
    ]
    faulty = False
    for number, (name, count, build) in enumerate(GROUPS):
        if options.group in name:
            count = math.ceil(count * options.share)
            row, faults = run_group(name, build, count, (options.seed, number))
            print(row, *faults, sep="\n  ", file=sys.stderr)
            lines.append(row)
            faulty = faulty or bool(faults)
    print(table := "\n".join(lines))
    if options == parser.parse_args([]):
        old = PAGE.read_text("utf-8")
        write_whole(
            PAGE, re.sub(r"(?m)^\| Limit states \|.*\n(\|.*\n)*", table + "\n", old).encode()
        )
    return int(faulty)


if __name__ == "__main__":
    sys.exit(main())
