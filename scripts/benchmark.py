"""Time convsf beside its peers, and check the accuracy of every result that is timed.

    python -m pip install ".[bench]"
    python scripts/benchmark.py [--quick] [part ...]

It prints Markdown. Every repeat builds its model anew, so no table or result is carried over.
Routes that are compared take turns, and the median of each is reported. Pystra's rows need
Python 3.12. With --quick it does little work, only to show that it runs.
"""

import os
import platform
import sys
import time
from importlib import metadata

from benchmarks import corners, costly, factors, life, limit_states, peers, studies, tables
from benchmarks.tools import QUICK

PARTS = {
    "models": limit_states.beside_form,
    "codes": corners.code_formulas,
    "figure": limit_states.error_against_time,
    "one": factors.one_factor,
    "many": factors.many_factors,
    "sweeps": factors.harder_sweeps,
    "study": studies.study_speed,
    "committee": studies.committee,
    "shear": studies.capped_formula,
    "situations": studies.study_growth,
    "variables": limit_states.growth,
    "awkward": limit_states.awkward,
    "life": life.through_life,
    "calls": costly.calls,
    "histogram": costly.histogram,
    "roofs": tables.roofs,
    "processes": factors.processes,
}

if __name__ == "__main__":
    names = [word for word in sys.argv[1:] if word != "--quick"]
    if unknown := set(names) - set(PARTS):
        sys.exit(f"no part is called {unknown.pop()}; the parts are {', '.join(PARTS)}")
    packages = ["numpy", "scipy", "openturns", *(["pystra"] if peers.pystra else [])]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in packages)
    print(f"Python {platform.python_version()}, {versions}; {os.cpu_count()} cores")
    if QUICK:
        print("This is a quick run: its times mean nothing.")
    for part in names or PARTS:
        start = time.perf_counter()
        PARTS[part]()
        print(f"[{part} took {time.perf_counter() - start:.0f} s]", file=sys.stderr)
