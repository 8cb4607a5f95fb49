"""Compare convsf's results and error estimates with independent values, at several tolerances.

    python scripts/accuracy.py                 every part; rewrites the tables in the docs
    python scripts/accuracy.py --seed 7        as many other cases; prints the tables only
    python scripts/accuracy.py --share 0.1     a tenth of the cases
    python scripts/accuracy.py --part convolution --group histogram

The parts are this script's own, `convolution`, and the others in accuracy_checks/. Exits with 1 if
any error is above its estimate, or an ordinary model is refused.
"""

import argparse
import contextlib
import math
import re
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from accuracy_checks import cases
from accuracy_checks.families import AVAILABLE, LONG, long, mp

import convsf as cs
from convsf.files.writing import write_whole
from convsf.numerics.chunks import map_chunks

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
ASSESSMENTS = 40  # models for each seed
LIVES = 6  # models of each family, for each seed
BETAS = (-2.0, 10.0)
DEFAULT, LOOSE, TIGHT = 1e-9, (1e-2, 1e-4, 1e-6), 1e-12
# Where d ln Pf / d ln(factor) is above this, the last bit of one input moves Pf by over 1e-11.
ILL_CONDITIONED = 5e4


@dataclass
class Tally:
    """What became of one kind of result, for one model."""

    worst_error: float = 0.0
    worst_ratio: float = 0.0
    refused: int = 0
    ill_conditioned: int = 0
    faults: list[str] = field(default_factory=list)

    def record(self, value, reported, true_error, doubt, label):
        """`doubt` is the reference's own, and counts against convsf."""
        ratio = float((true_error + doubt) / reported)
        self.worst_error = max(self.worst_error, float(true_error / value))
        self.worst_ratio = max(self.worst_ratio, ratio)
        if not ratio <= 1:
            self.faults.append(
                f"error {true_error / value:.2g} (± {doubt / value:.1g}) above its estimate "
                f"{reported / value:.2g}: {label}"
            )

    def refuse(self, ordinary, label):
        self.refused += ordinary
        self.ill_conditioned += not ordinary
        if ordinary:
            self.faults.append(f"refused: {label}")

    @contextlib.contextmanager
    def refusals(self, label):
        try:
            yield
        except cs.AccuracyError as error:
            self.refuse(True, f"{label}: {error}")


def exact_pf(beta):
    return long(mp.ncdf(-mp.mpf(beta)))


def draw_beta(rng, model):
    """Draw a β that some factor attains, or None if there is no room for one."""
    # As the factor grows Pf falls to P(resistance < 0); as it shrinks Pf rises to P(load > 0).
    lowest = max(BETAS[0], model.load.law.score_at(0.0) + 0.3)
    highest = min(BETAS[1], -model.resistance.law.score_at(0.0) - 0.3)
    return round(rng.uniform(lowest, highest), 3) if lowest < highest else None


def check(model, beta, rtols, probabilities, factors, others):
    """Solve for the factor, then hold it, and Pf at that factor, against the reference.

    `others` tallies both at the other `rtols`, for which the reference is not asked again.
    """
    label = f"{model.code}, beta {beta}"
    try:
        factor = model.solve(cs.Target(beta=beta), DEFAULT)
    except cs.AccuracyError as error:
        factors.refuse(True, f"the factor of {label}: {error}")
        return
    value = factor.value
    pf, doubt = model.truth(value)
    # The true root is within the reported error if Pf passes the target within it.
    wanted = exact_pf(beta)
    towards = LONG(value) + (factor.error if pf > wanted else -factor.error)
    rise = abs(model.truth(towards, False)[0] - pf)
    errors = [size / rise * factor.error if size else 0.0 for size in (abs(pf - wanted), doubt)]
    factors.record(value, factor.error, *errors, f"the factor of {label}")
    for rtol in rtols[:1]:
        with others.refusals(text := f"the factor at rtol {rtol:g} of {label}"):
            rough = model.solve(cs.Target(beta=beta), rtol)
            distance = max(abs(rough.value - value) - factor.error, 0.0)
            others.record(value, rough.error, distance, 0.0, text)
    label = f"Pf of {label}, factor {value!r}"
    try:
        result = model.assess(value, DEFAULT)
    except cs.AccuracyError as error:
        high, low = (model.truth(LONG(value) * (1 + LONG(step)))[0] for step in (-5e-10, 5e-10))
        probabilities.refuse(bool(high - low < 1e-9 * ILL_CONDITIONED * pf), f"{label}: {error}")
    else:
        if abs(result.pf - pf) > 1e-6 * pf:
            # convsf is given the resistance times the factor, rounded. If two atoms are then equal,
            # they tie, and the reference must be taken on that side of its jump too.
            pf, doubt = model.truth(LONG(value) * (1 + LONG(2.0**-52)))
        reported = result.error or math.ulp(0.0)
        probabilities.record(pf or 1.0, reported, abs(result.pf - pf), doubt, label)
        for rtol in rtols:
            # Only the tight tolerance may be refused.
            with contextlib.suppress(cs.AccuracyError) if rtol == TIGHT else others.refusals(label):
                result = model.assess(value, rtol)
                reported, text = result.error or math.ulp(0.0), f"{label}, rtol {rtol:g}"
                others.record(pf or 1.0, reported, abs(result.pf - pf), doubt, text)


@np.errstate(all="ignore")
def run_case(seed):
    """Return the three tallies of one model. `seed` holds the run's, the group and an index."""
    tallies, build = (Tally(), Tally(), Tally()), cases.GROUPS[seed[1]][2]
    rng, beta = np.random.default_rng(seed), None
    try:
        while beta is None:
            model = build(rng, cases.spread(rng, 1e-6, 1e9))
            beta = draw_beta(rng, model)
    except cs.AccuracyError as error:
        tallies[0].refuse(True, f"a model, while it was built: {error}")
    else:
        rtols = [*rng.permutation(LOOSE).tolist(), TIGHT]
        check(model, beta, rtols if rng.random() < 0.3 else rtols[:2], *tallies)
    for tally in tallies:
        tally.faults = [f"{seed} {fault}" for fault in tally.faults]
    return tallies


def table(rows):
    """Lay out rows of a name and its models' tallies, with their total."""
    lines = [
        "| Models | Cases | Pf: worst error | true / reported | Factor: worst error "
        "| true / reported | Other tolerances: true / reported | Refused "
        "| Refused, ill-conditioned |",
        "|---|--:|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for name, models in [*rows, ("**All**", [model for _, some in rows for model in some])]:
        cells = [name, f"{len(models):,}"]
        for number, tallies in enumerate(zip(*models, strict=True)):
            if number < 2:
                cells.append(f"{max(tally.worst_error for tally in tallies):.1e}")
            cells.append(f"{max(tally.worst_ratio for tally in tallies):.2f}")
        every = [tally for model in models for tally in model]
        cells += [sum(t.refused for t in every), sum(t.ill_conditioned for t in every)]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def convolution(options):
    """Check loads against resistances; return whether there was a fault."""
    rows, faults = [], []
    for number, (name, count, _) in enumerate(cases.GROUPS):
        if options.group in name:
            start = time.perf_counter()
            seeds = [(options.seed, number, i) for i in range(math.ceil(count * options.share))]
            models = map_chunks(run_case, seeds, [1] * len(seeds), workers=options.workers)
            rows.append((name, models))
            found = [fault for model in models for tally in model for fault in tally.faults]
            heading = f"{name}: {len(found)} faults, {time.perf_counter() - start:.0f} s"
            print(heading, *found, sep="\n  ", file=sys.stderr)
            faults += found
    print(table(rows), flush=True)
    if (options.share, options.seed, options.group) == (1, 0, ""):
        text = re.sub(
            r"(?m)^\| Models \|.*\n(\|.*\n)*", table(rows) + "\n", PAGE.read_text("utf-8")
        )
        write_whole(PAGE, text.encode())
    return bool(faults)


def _script(name, *arguments):
    command = [sys.executable, "-m", f"accuracy_checks.{name}", *map(str, arguments)]
    return subprocess.run(command, check=False, cwd=Path(__file__).parent).returncode != 0


def limit_states(options):
    return _script("limit_states", "--seed", options.seed, "--share", options.share)


def assessment(options):
    count = math.ceil(ASSESSMENTS * options.share)
    return _script("assessment", count, ASSESSMENTS * options.seed)


def costly(options):
    return _script("costly", "--seed", options.seed, "--share", options.share)


def life(options):
    return _script("life", math.ceil(LIVES * options.share), LIVES * options.seed)


PARTS = {
    "convolution": convolution,
    "limit-states": limit_states,
    "costly": costly,
    "assessment": assessment,
    "life": life,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--part", choices=PARTS, help="only this part")
    parser.add_argument("--share", type=float, default=1.0, help="the share of the cases to run")
    parser.add_argument("--seed", type=int, default=0, help="other cases than the published ones")
    parser.add_argument("--group", default="", help="only the convolution groups named so")
    parser.add_argument("--workers", type=int, default=-1, help="processes; by default, every core")
    options = parser.parse_args(arguments)
    if not AVAILABLE:
        parser.error("the reference needs a long double wider than a double, as on Linux")
    if options.seed < 0 or not options.share > 0:
        parser.error("--seed must be 0 or more, and --share above 0")
    if options.group and options.part not in (None, "convolution"):
        parser.error("--group is for --part convolution")
    if not any(options.group in name for name, *_ in cases.GROUPS):
        parser.error(f"no group has {options.group!r} in its name")
    chosen = "convolution" if options.group else options.part
    failed = [name for name, run in PARTS.items() if chosen in (None, name) and run(options)]
    print(f"Faults in: {', '.join(failed)}" if failed else "No error is above its estimate.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
