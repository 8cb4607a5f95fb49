"""Hold the results of `reliability`, and its error estimates, against independent values.

    python scripts/accuracy.py --part limit-states               rewrites the table in the docs
    cd scripts; python -m accuracy_checks.limit_states --group NAME   prints some of its rows

Most models are solved as a formula and as a Python function. Exits with 1 if any error is above its
estimate, or if a model is refused although no more than 1 % was asked for.
"""

import argparse
import math
import re
import sys
import time
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path

import numpy as np

import convsf as cs
from accuracy_checks import corners, limit_states_cases as cases
from convsf.files.writing import write_whole

PAGE = Path(__file__).resolve().parents[2] / "docs" / "accuracy.md"
REFERENCE_ERROR = 1e-12  # relative, of the independent values
NAMES = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "sin", "cos", "abs", "pi")} | {
    "min": lambda *parts: reduce(np.minimum, parts),
    "max": lambda *parts: reduce(np.maximum, parts),
}


@dataclass
class Tally:
    models: int = 0
    sampled: int = 0
    refused: int = 0
    ratios: list = field(default_factory=list)  # of the true error to the reported one
    faults: list = field(default_factory=list)


def as_function(text):
    """Return one of this script's own formulas as a function, without convsf's parser."""
    code = compile(text, "<case>", "eval")
    return lambda **values: eval(code, NAMES, values)


# A function hides its poles and its narrow steps, so those groups are for formulas alone.
GROUPS = [(*each, (str, as_function)) for each in cases.GROUPS]
GROUPS += [(*each, (str,)) for each in corners.GROUPS]


def check(case, label, rtol, form, tally):
    label = f"{label} as {form.__name__}, rtol {rtol}"
    given = case.given and form(case.given)
    try:
        result = cs.reliability(form(case.margin), case.variables, case.correlation, given, rtol)
    except cs.AccuracyError as error:
        tally.refused += 1
        if rtol is None or rtol >= 0.01:
            tally.faults.append(f"{label}: refused: {error}")
        return
    miss = abs(result.pf - case.pf)
    tally.sampled += "sampling" in result.method
    tally.ratios.append(miss / (result.error + REFERENCE_ERROR * case.pf))
    if not tally.ratios[-1] <= 1:
        tally.faults.append(
            f"{label}: off by {miss / case.pf:.1e}, {tally.ratios[-1]:.2g} times the error "
            f"({result.method})"
        )


def run_group(build, count, tolerances, seed, forms):
    tally = Tally(count)
    for index in range(count):
        rng = np.random.default_rng([*seed, index])
        case = build(rng)
        for form in forms:
            rtol = tolerances[rng.integers(len(tolerances))]
            check(case, f"{build.__name__} {[*seed, index]}", rtol, form, tally)
    return tally


def table(rows):
    lines = [
        "| Limit states | Models | Results | Of them sampled | `rtol` not reached "
        "| Largest true error, over the reported one |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for name, each in rows:
        counts = f"{each.models} | {len(each.ratios)} | {each.sampled} | {each.refused}"
        lines.append(f"| {name} | {counts} | {max(each.ratios, default=0):.2f} |")
    return "\n".join(lines)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--share", type=float, default=1.0, help="the share of the models to run")
    parser.add_argument("--seed", type=int, default=0, help="other models than the published ones")
    parser.add_argument("--group", default="", help="only the groups with this in their name")
    options = parser.parse_args(arguments)
    rows = []
    for number, (name, count, build, tolerances, forms) in enumerate(GROUPS):
        if options.group in name:
            start, count = time.process_time(), math.ceil(count * options.share)
            tally = run_group(build, count, tolerances, (options.seed, number), forms)
            rows.append((name, tally))
            summary = f"{name}: {len(tally.faults)} faults, {time.process_time() - start:.0f} s"
            print(summary, *tally.faults, sep="\n  ", file=sys.stderr)
    print(table(rows))
    if options == parser.parse_args([]):
        old = PAGE.read_text("utf-8")
        new = re.sub(r"(?m)^\| Limit states \|.*\n(\|.*\n)*", table(rows) + "\n", old)
        write_whole(PAGE, new.encode())
    return 1 if any(tally.faults for _, tally in rows) else 0


if __name__ == "__main__":
    sys.exit(main())
