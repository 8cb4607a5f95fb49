"""The benchmark's part on years and observations, beside FORM and plain simulation."""

import functools
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import convsf as cs
from benchmarks.limit_states import BEAM, _peer_forms
from benchmarks.tools import checked, duration, peak_memory, ratio, size, table, timed
from convsf.model.formula import parse_formula

CASES = Path(__file__).resolve().parents[2] / "tests" / "limit_state" / "through_life.json"
_FAMILIES = {name: getattr(cs, name) for name in ("Normal", "Lognormal", "Gumbel")}
_DRAWS = 20_000


def _variables(case: dict[str, Any]) -> dict[str, Any]:
    typed = case["variables"].items()
    return {name: eval(x, dict(_FAMILIES)) if isinstance(x, str) else x for name, x in typed}


def _solved(case: dict[str, Any], **changes: Any) -> Any:
    life = {key: case[key] for key in ("given", "years", "survived_years", "yearly") if key in case}
    return cs.reliability(case["margin"], _variables(case), rtol=case["rtol"], **life | changes)


def _simulated(case: dict[str, Any]) -> None:
    """Draw `_DRAWS` lives with NumPy's own generators, and evaluate the margin in each year."""
    random, years = np.random.default_rng(0), case.get("years", 1) + case.get("survived_years", 0)
    values: dict[str, Any] = {"year": np.arange(1.0, years + 1)}
    for name, x in _variables(case).items():
        shape = (_DRAWS, years if name in case.get("yearly", ()) else 1)
        if isinstance(x, cs.Gumbel):
            x = random.gumbel(x.law.loc, x.law.scale, shape)
        values[name] = x.at_score(random.normal(size=shape)) if hasattr(x, "at_score") else x
    (parse_formula("margin", case["margin"]).evaluate(values) < 0).any(axis=1).mean()


def _girder() -> Any:
    return cs.proof_load(
        variable=cs.Gumbel(60, cov=0.25),
        resistance=cs.Lognormal(300, cov=0.2),
        permanent=cs.Normal(100, cov=0.1),
        load_model=cs.Lognormal(1, cov=0.1),
        test_uncertainty=cs.Lognormal(1, cov=0.05),
        deterioration=cs.Uniform(0.05, 0.15),
        survived_years=40,
    )


def _roof() -> Any:
    with warnings.catch_warnings(action="ignore"):
        snow = cs.fit(cs.Gumbel(0.8, cov=0.35).sample(25, seed=1))
    return cs.snow_removal(
        snow=snow,
        resistance=cs.Lognormal(3.2, cov=0.15),
        permanent=cs.Normal(0.8, cov=0.1),
        roof_factor=cs.Lognormal(0.8, cov=0.15),
        deterioration=cs.Lognormal(0.1, cov=0.3),
        missed=0.001,
        record_uncertainty=True,
        target=cs.Target(beta=3.0),
    )


def through_life() -> None:
    """The reference cases, a longer life, and the largest assessments."""
    cases, rows, forms = json.loads(CASES.read_text("utf-8")), [], _peer_forms(BEAM).values()
    for case in cases[: size(len(cases), 1)]:
        work = functools.partial(_solved, case)
        *peers, (drawn, _), (took, found) = timed(7, *forms, lambda x=case: _simulated(x), work)
        error = checked(case["name"], found.pf / case["pf"] - 1, case["rtol"])
        # A scatter of 1 % takes 10,000 failures. Observations would throw away most of the draws.
        simulation = drawn / _DRAWS * 1e4 / case["pf"]
        over = ratio(took / min(seconds for seconds, _ in peers))
        rows.append(
            (case["name"], duration(took), over, peak_memory(work), error, duration(simulation))
        )
    header = "Case | Time | Over FORM | Memory | True error | Simulation to 1 %, at least"
    table("Years and observations", header, rows)
    works = {
        f"The last case with {years} years": functools.partial(_solved, cases[-1], years=years)
        for years in (50, 100)
    }
    works |= {"A proof load with six random inputs": _girder, "A roof with seven": _roof}
    works = dict(list(works.items())[: size(len(works), 1)])
    runs = zip(works, timed(3, *works.values()), strict=True)
    table("Longer lives, and assessments", "Work | Time", [(x, duration(y[0])) for x, y in runs])
