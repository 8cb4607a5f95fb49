"""Compare the errors of limit states that have years or observations with plain quadrature.

    python -m accuracy_checks.life [CASES_OF_EACH_FAMILY] [FIRST_SEED] [FAMILY]

Each reference is computed with two sizes of rule, and their difference is its own error. The exit
code is 1 if any error is above its estimate.
"""

import sys
import time
import warnings

import numpy as np

import convsf as cs
from accuracy_checks.life_families import FAMILIES

TOLERANCES = (1e-2, 1e-4, 1e-6, None)
SIZES = (8, 11)
BEYOND = 5e-15  # what a reference leaves out, beyond a score of 8


def check(family, seed, tolerances=TOLERANCES, sizes=SIZES):
    """Return the reference's Pf and error, and each result with its time; None if refused."""
    model, exact = family(np.random.default_rng([seed, FAMILIES.index(family)]))
    with np.errstate(all="ignore"):
        coarse, pf = (np.divide(*exact(size)) for size in sizes)
    results = []
    for rtol in tolerances:
        start = time.process_time()
        try:
            results.append((cs.reliability(**model, rtol=rtol), time.process_time() - start))
        except cs.AccuracyError:
            results.append((None, time.process_time() - start))
    return pf, abs(coarse - pf) + 1e-13 * pf + BEYOND, results


def main(count=6, first=0, only=""):
    warnings.simplefilter("ignore")
    rows, worst = [], 0.0
    for family in (each for each in FAMILIES if only in each.__name__):
        ratios, claims, times, refused = [0.0], [], [], 0
        for seed in range(int(first), int(first) + int(count)):
            pf, doubt, results = check(family, seed)
            if pf < BEYOND:  # no structure is so safe, and the reference has no digit
                continue
            found = [each for each, _ in results if each]
            own = [max(abs(each.pf - pf) - doubt, 0.0) / each.error for each in found]
            ratios, refused = ratios + own, refused + len(results) - len(found)
            claims.append(found[-1].error / found[-1].pf if found else 1.0)
            times.append(results[-1][1])
            seconds = " ".join(f"{took:.2f}{'' if each else '!'}" for each, took in results)
            print(
                f"{family.__name__} {seed}: Pf {pf:.3e} ± {doubt / pf:.0e}, claimed "
                f"{claims[-1]:.0e}, error over estimate {max(own, default=0):.2f}; {seconds} s",
                file=sys.stderr,
            )
        figures = f"{np.median(claims):.0e} | {max(claims):.0e} | {max(ratios):.2f} | {refused}"
        rows.append(f"| {family.__name__.replace('_', ' ')} | {figures} | {max(times):.1f} s |")
        worst = max(worst, *ratios)
    print("| Family | Usual error | Widest | true / reported | Refused at an rtol | Slowest |")
    print("|---|--:|--:|--:|--:|--:|", *rows, sep="\n")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
