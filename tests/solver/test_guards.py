"""Each safety margin of the fast rule has a case whose error is understated without it.

The cases were found by searching around the worst random ones, as the script fast_rule_guards.py
does, and then setting `rtol` just above the estimate. The truth is the convolution's.
"""

import importlib
from pathlib import Path

import numpy as np
import pytest

import convsf as cs
from convsf.laws.base import Law, log_phi
from convsf.model.graph import Node
from convsf.solver.hermite import guards


class BentNormal(Law):
    """A normal law with mean 1, whose deviation changes from 0.1 at a kink that is not listed."""

    def __init__(self, at, ratio):
        self.at, self.ratio = at, ratio

    def quantile(self, z):
        return 1 + 0.1 * (z + (self.ratio - 1) * np.maximum(z - self.at, 0))

    def score(self, x):
        z = (x - 1) / 0.1
        return z + (1 / self.ratio - 1) * np.maximum(z - self.at, 0)

    def log_density(self, x):
        z = self.score(x)
        return log_phi(z) - np.log(np.where(z > self.at, 0.1 * self.ratio, 0.1))


def bent_normal(at, ratio):
    return cs.Distribution(BentNormal(at, ratio), Node("bent", (), {}, "a bent normal law"))


N, L, G = cs.Normal, cs.Lognormal, cs.Gumbel
# Two loads and a resistance; the second load's share; what is sought, at which β or factor; rtol.
CASES = {
    "DIFFERENCE": (
        [L(1, cov=0.662), L(1, cov=0.0339), G(1, cov=0.0629)], 0.9835, "factor", 6.434, 1e-6,
    ),
    "WIDE": (
        [cs.Frechet(1, cov=0.771), G(1, cov=0.849437), G(1, cov=0.0559007)],
        0.998499, "pf", 1.11264396, 1.51e-9,
    ),
    "SLOW_SHARE": (
        [L(1, cov=0.403335), G(1, cov=0.042875), G(1, cov=0.15338)],
        0.961431, "pf", 1.76820302, 3.3e-9,
    ),
    "PLAIN_COEFFICIENTS": (
        [N(1, cov=0.5251), L(1, cov=0.02576), L(1, cov=0.3201)], 0.29174, "pf", 2.66802, 1e-9,
    ),
    "MIXED_COEFFICIENTS": (
        [G(1, cov=0.53252), N(1, cov=0.045241), L(1, cov=0.044504)],
        0.96718, "pf", 1.73882692, 3e-7,
    ),
    "LONG_TAIL": (
        [N(1, cov=0.27962), G(1, cov=0.038219), G(1, cov=0.26057)],
        0.95697, "pf", 2.4205816, 1.67e-10,
    ),
    "PANEL_COEFFICIENTS": (
        [G(1, cov=0.01995), N(1, cov=0.06416), cs.Gamma(1, cov=0.0748).truncated(0.7918)],
        0.026089, "pf", 1.22704, 1e-9,
    ),
    "SUPPORT_END": (
        [L(1, cov=0.16808), L(1, cov=1.2589), L(1, cov=0.26222)],
        0.63023, "pf", 1.51982762, 4.23e-11,
    ),
    "BEYOND_GRID": (
        [G(1, cov=0.52149), L(1, cov=1.1848), G(1, cov=0.023937)],
        0.0027247, "pf", 16.7706513, 2e-7,
    ),
    "UNLISTED_KINKS": (
        [bent_normal(1.73, 1.0001), N(1, cov=0.1), N(1, cov=0.05)], 0.5, "pf", 1.4, 1e-8,
    ),
    "LOOSEST": (
        [L(1, cov=0.897916), G(1, cov=0.641863), L(1, cov=0.0319284)],
        0.800295, "pf", 2.85961283, 0.00283,
    ),
    "TOLERANCE_SHARE": (
        [N(1, cov=0.538498), G(1, cov=0.176282), L(1, cov=0.0657427)],
        0.283742, "pf", 3.88111389, 1e-6,
    ),
    "OUTERMOST_NODE": (
        [N(1, cov=0.2227), G(1, cov=0.2848), L(1, cov=0.04046)], 0.30678, "pf", 1.57399, 1e-7,
    ),
    "SECOND_PEAK": (
        [N(1, cov=0.2251), L(1, cov=1.227), N(1, cov=0.1333)], 0.78794, "pf", 35.312, 1e-6,
    ),
}  # fmt: skip
# No case is known that these three alone must catch. Each is tested without the margins that
# catch its case as well.
SERIES = ["PLAIN_COEFFICIENTS", "MIXED_COEFFICIENTS"]
OVERLAPS = {
    "TOLERANCE_SHARE": ["PLAIN_COEFFICIENTS"],
    "OUTERMOST_NODE": [*SERIES, "DIFFERENCE"],
    "SECOND_PEAK": [*SERIES, "DIFFERENCE", "SUPPORT_END"],
}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "scripts")
    return importlib.import_module("accuracy_checks.fast_rule_guards")


@pytest.mark.parametrize("name", CASES)
def test_the_estimate_holds_with_the_margin_and_fails_without(script, name):
    overlaps = {x: y for other in OVERLAPS.get(name, ()) for x, y in script.WITHOUT[other].items()}
    with script.changed(overlaps):
        assert script.error_ratio(*CASES[name]) <= 1
        with script.changed(script.WITHOUT[name]):
            assert script.error_ratio(*CASES[name]) > 1


def test_a_long_tail_counts_on_an_axis_too(script):
    # The lognormal resistance is the inner term, and two rules agree to 1e-13 while both are off.
    variables = [G(1, cov=0.0575192), G(1, cov=0.428394), L(1, cov=0.262056)]
    case = variables, 0.00534624, "pf", 3.13144492, 1e-11
    assert 0 < script.error_ratio(*case) <= 1
    with script.changed(script.WITHOUT["LONG_TAIL"]):
        assert script.error_ratio(*case) > 1


def test_every_margin_has_its_case(script):
    changed = {margin for name in CASES for margin in script.WITHOUT[name]}
    assert changed == {name for name in vars(guards) if name.isupper()} - {"SLOW_LEVEL"}


@pytest.mark.parametrize("group", ["plain", "kinked"])
def test_the_search_finds_no_understated_error(script, group, monkeypatch):
    monkeypatch.setattr(script, "ROUNDS", 2)
    with np.errstate(all="ignore"):
        findings, accepted, _ = script.examine(np.random.default_rng(3), group, "")
    assert accepted and 0 <= max(findings).ratio <= 1
