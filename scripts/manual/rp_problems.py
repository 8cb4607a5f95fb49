"""Write the table of docs/rp-problems.md: FORM, SORM and convsf on the public RP problems.

    python scripts/manual/rp_problems.py

The problems are those of TNO's reliability challenge. Their definitions and published values are
as the package otbenchmark 0.2.1 gives them, which adapts them from TNO's RPRepo.
"""

import contextlib
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import convsf as cs
from convsf.numerics.digits import error_text

PAGE = Path(__file__).resolve().parents[2] / "docs" / "rp-problems.md"
_MOST_DIGITS = 8
HEADER = (
    "| Problem | Variables | Published Pf | convsf's Pf | Its relative error | FORM | SORM |\n"
    "|---|--:|--:|--:|--:|--:|--:|"
)


class Problem(NamedTuple):
    """A margin in x1, x2, …, their distributions, and the published Pf as it is printed."""

    margin: str | Callable[..., Any]
    distributions: list[cs.Distribution]
    published: str

    @property
    def variables(self) -> dict[str, cs.Distribution]:
        return {f"x{number}": each for number, each in enumerate(self.distributions, 1)}


def _normals(*moments: tuple[float, float]) -> list[cs.Distribution]:
    return [cs.Normal(mean, std=std) for mean, std in moments]


def _standard(count: int) -> list[cs.Distribution]:
    return _normals(*[(0, 1)] * count)


def _lognormals(*moments: tuple[float, float]) -> list[cs.Distribution]:
    return [cs.Lognormal(mean, std=std) for mean, std in moments]


def _sum(first: int, last: int, power: str = "") -> str:
    return " + ".join(f"x{number}{power}" for number in range(first, last + 1))


def _rp77(x1, x2, x3):
    return np.where(x3 <= 5, x1 - x2 - x3, x3 - x2)


# fmt: off
PROBLEMS = {
    "RP8": Problem(
        "x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6",
        _lognormals(*[(120, 12)] * 4, (50, 10), (40, 8)), "7.898e-4",
    ),
    "RP14": Problem(
        "x1 - 32 / (pi * x2^3) * sqrt(x3^2 * x4^2 / 16 + x5^2)",
        [cs.Uniform(70, 80), cs.Normal(39, std=0.1), cs.Gumbel(1500, std=350),
         *_normals((400, 0.1), (250000, 35000))], "7.7285e-4",
    ),
    "RP22": Problem("2.5 - (x1 + x2) / sqrt(2) + 0.1 * (x1 - x2)^2", _standard(2), "4.2073055e-3"),
    "RP24": Problem(
        "2.5 - 0.2357 * (x1 - x2) + 0.00463 * (x1 + x2 - 20)^4",
        _normals((10, 3), (10, 3)), "2.86e-3",
    ),
    "RP25": Problem("max(x1^2 - 8*x2 + 16, x2 - 16*x1 + 32)", _standard(2), "4.1485663e-5"),
    "RP28": Problem("x1 * x2 - 146.14", _normals((78064, 11710), (0.0104, 0.00156)), "1.453295e-7"),
    "RP31": Problem("2 - x2 + 256 * x1^4", _standard(2), "3.2266812e-3"),
    "RP33": Problem("min(3 * sqrt(3) - x1 - x2 - x3, 3 - x3)", _standard(3), "2.57e-3"),
    "RP35": Problem(
        "min(2 - x2 + exp(-0.1 * x1^2) + (0.2 * x1)^4, 4.5 - x1 * x2)",
        _standard(2), "3.4789463e-3",
    ),
    "RP38": Problem(
        "155900 - x1 * x2^3 / (2 * x3^3) * (x4^2 - 4*x5*x6*x7^2 + x4 * (x6 + 4*x5 + 2*x6*x7))"
        " / (x4 * x5 * (x4 + x6 + 2*x6*x7))",
        [cs.Normal(mean, cov=0.1) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036)], "8.1e-3",
    ),
    "RP53": Problem(
        "sin(5 * x1 / 2) + 2 - (x1^2 + 4) * (x2 - 1) / 20", _normals((1.5, 1), (2.5, 1)), "3.13e-2"
    ),
    "RP54": Problem(f"{_sum(1, 20)} - 8.951", [cs.Gamma(1, cov=1) for _ in range(20)], "9.98e-4"),
    "RP55": Problem(
        "min(0.2 + 0.6 * (x1 - x2)^4 - (x1 - x2) / sqrt(2),"
        " 0.2 + 0.6 * (x1 - x2)^4 + (x1 - x2) / sqrt(2),"
        " x1 - x2 + 5 / sqrt(2) - 2.2, x2 - x1 + 5 / sqrt(2) - 2.2)",
        [cs.Uniform(-1, 1), cs.Uniform(-1, 1)], "5.6001443e-1",
    ),
    "RP57": Problem(
        "min(max(3 - x1^2 + x2^3, 2 - x1 - 8*x2), (x1 + 3)^2 + (x2 + 3)^2 - 4)",
        _standard(2), "2.84e-2",
    ),
    "RP60": Problem(
        "min(x1 - x5, max(min(x2 - x5/2, x3 - x5/2, x4 - x5/2), x4 - x5, min(x2 - x5, x3 - x5)))",
        _lognormals((2200, 220), (2100, 210), (2300, 230), (2000, 200), (1200, 480)), "4.56e-2",
    ),
    "RP63": Problem(f"0.1 * ({_sum(2, 100, '^2')}) - 4.5 - x1", _standard(100), "3.79e-4"),
    "RP75": Problem("3 - x1 * x2", _standard(2), "9.8192987e-3"),
    "RP77": Problem(_rp77, _normals((10, 0.5), (0, 1), (4, 1)), "2.87e-7"),
    "RP89": Problem("min(8 - x1^2 - x2, 6 - x1/5 - x2)", _standard(2), "5.43e-3"),
    "RP91": Problem(
        "min(0.847 + 0.96*x2 + 0.986*x3 - 0.216*x4 + 0.077*x2^2 + 0.11*x3^2 + 7/378 * x4^2"
        " - x3*x2 - 0.106*x2*x4 - 0.11*x3*x4,"
        " 84000 * x1 / sqrt(x3^2 + x4^2 - x3*x4 + 3*x5^2) - 1, 84000 * x1 / abs(x4) - 1)",
        _normals((0.07433, 0.005), (0.1, 0.01), (13, 60), (4751, 48), (-684, 11)), "6.97e-4",
    ),
    "RP107": Problem(f"5 * sqrt(10) - ({_sum(1, 10)})", _standard(10), "2.92e-7"),
    # Its two pieces in each variable meet, so `min` and `max` write them.
    "RP110": Problem(
        "min(0.85 - 0.1*x1, 4 - x1, max(2.3 - x2, 0.5 - 0.1*x2))", _standard(2), "3.19e-5"
    ),
    "RP111": Problem("12.5 - abs(x1 * x2)", _standard(2), "7.65e-7"),
}
# fmt: on


def approximations(problem: Problem) -> list[float | None]:
    """Return the Pf of FORM and of SORM, or None where a method has no answer."""
    found: list[float | None] = []
    with contextlib.suppress(cs.AccuracyError):  # SORM has no answer if FORM has none
        for method in (cs.form, cs.sorm):
            found.append(method(problem.margin, problem.variables).pf)
    return [*found, None, None][:2]


def row(name: str) -> str:
    """Solve one problem, and write its line of the table."""
    problem = PROBLEMS[name]
    exact = cs.reliability(problem.margin, problem.variables)
    error = exact.error / exact.pf
    digits = min(math.ceil(-math.log10(error)), _MOST_DIGITS)
    cells = [name, len(problem.distributions), problem.published, f"{exact.pf:.{digits - 1}e}"]
    cells.append(error_text(error))
    cells += ("none" if pf is None else f"{pf / exact.pf:#.3g}" for pf in approximations(problem))
    return re.sub(r"e(-?)\+?0", r"e\1", f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    table = "\n".join([HEADER, *map(row, PROBLEMS)]) + "\n"
    text = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(re.sub(r"(?m)^\| Problem .*\n(\|.*\n)*", lambda _: table, text), "utf-8")
