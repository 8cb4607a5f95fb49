"""The benchmark's part on the formulas of codes: members with caps, systems, and a beam-column."""

import functools
import json
import re
from pathlib import Path

import numpy as np

import convsf as cs
from benchmarks import peers
from benchmarks.tools import checked, duration, peak_memory, ratio, table, timed

CASES = json.loads(
    (Path(__file__).parents[2] / "tests" / "solver" / "code_formulas.json").read_text("utf-8")
)
BEAM_COLUMN = {
    "name": "smooth beam-column, 10 variables",
    "margin": "theta_r - theta_e * (G + Q) * (1000 / (A * fy) + (e + e0) / (Z * fy) "
    "/ (1 - (G + Q) / (0.035 * E)))",
    "variables": {
        "theta_r": "Lognormal(1.1, cov=0.06)", "theta_e": "Lognormal(1, cov=0.1)",
        "G": "Normal(500, cov=0.1)", "Q": "Gumbel(450, cov=0.25)", "e": "Lognormal(10, cov=0.4)",
        "e0": "Normal(40, cov=0.1)", "A": "Normal(7800, cov=0.03)", "Z": "Normal(640, cov=0.03)",
        "fy": "Lognormal(400, cov=0.07)", "E": "Lognormal(210000, cov=0.03)",
    },
    "pf": 2.4876741465422e-04,  # by a product rule in NumPy alone; a rougher one agrees to 5e-11
    "rtol": 1e-9,
}  # fmt: skip
FUNCTIONS = {"sqrt": np.sqrt, "pi": np.pi, "where": np.where} | {
    "min": lambda *parts: functools.reduce(np.minimum, parts),
    "max": lambda *parts: functools.reduce(np.maximum, parts),
}


def _moments(text: str) -> tuple[str, float, float]:
    family, mean, kind, scatter = re.fullmatch(r"(\w+)\((.+), (\w+)=(.+)\)", text).groups()
    return family, float(mean), float(scatter) * (float(mean) if kind == "cov" else 1.0)


def _exact(margin: str, moments: peers.Moments, rtol: float) -> float:
    variables = {k: getattr(cs, kind)(mean, std=std) for k, (kind, mean, std) in moments.items()}
    return cs.reliability(margin, variables, rtol=rtol).pf


def _forms(margin: str, moments: peers.Moments) -> dict:
    symbolic = margin.replace("**", "^").replace("where(", "if(")
    forms = {"OpenTURNS": lambda: peers.openturns_form_pf(symbolic, moments)}
    if peers.pystra is not None:
        function = eval(f"lambda {', '.join(moments)}: {margin}", dict(FUNCTIONS))
        forms["Pystra"] = lambda: cs.Target(beta=peers.pystra_beta(function, moments)).pf
    return {name: form for name, form in forms.items() if _converges(form)}


def _converges(form) -> bool:
    try:
        return form() > 0
    except Exception:  # each program has errors of its own for a search that fails at a corner
        return False


def code_formulas() -> None:
    """Each formula beside the faster of the other programs' FORM that converges on it."""
    rows = []
    for case in [*CASES, BEAM_COLUMN]:
        name, margin = case["name"].capitalize(), case["margin"]
        moments = {key: _moments(text) for key, text in case["variables"].items()}
        forms, tolerances = _forms(margin, moments), sorted({1e-6, case["rtol"]}, reverse=True)
        own = [functools.partial(_exact, margin, moments, rtol) for rtol in tolerances]
        runs = timed(9, *forms.values(), *own)
        peer, form_pf = min(runs[: len(forms)])
        ratios = [ratio(seconds / peer) for seconds, _ in runs[len(forms) :]]
        misses = [pf / case["pf"] - 1 for _, pf in runs[len(forms) :]]
        errors = [checked(name, x, 1.01 * y) for x, y in zip(misses, tolerances, strict=True)]
        form = duration(peer), f"{abs(form_pf / case['pf'] - 1):.0e}"
        rows.append((name, *form, *[*ratios, ""][:2], errors[-1], peak_memory(own[-1])))
    heading = "Model | FORM | Its error | convsf at 1e-6 | At 1e-9 | Its error | Peak memory"
    table("The formulas of codes", heading, rows)
