import csv
import io

import numpy as np
import pytest
from hypothesis import given, strategies as st

import convsf as cs

CURVES = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}
FACTORS = {"gamma_m0": 1.10, "gamma_m1": 1.25}


def test_curve_b_against_independent_values():
    found = cs.buckling_factor([0.5, 1, 2], curve="b", **FACTORS)
    assert found == pytest.approx([1.104929, 1.158636, 1.221109], abs=5e-7)
    assert type(cs.buckling_factor(1.0, curve="B", **FACTORS)) is float


@given(st.floats(0.2, 30), st.sampled_from(list(CURVES)), st.floats(1, 1.5), st.floats(1, 1.5))
def test_reduction_is_the_smaller_root_of_ayrton_perry(slenderness, curve, m0, m1):
    eta, euler = CURVES[curve] * (slenderness - 0.2), m1 * slenderness**2
    root = np.roots([euler * m0, -(euler + m0 + eta * m0), 1]).min()
    found = cs.buckling_reduction(slenderness, curve=curve, gamma_m0=m0, gamma_m1=m1)
    assert found == pytest.approx(root, rel=1e-10)
    factor = cs.buckling_factor(slenderness, curve=curve, gamma_m0=m0, gamma_m1=m1)
    assert min(m0, m1) - 1e-12 <= factor <= max(m0, m1) + 1e-12


@pytest.mark.parametrize("curve", CURVES)
def test_limits(curve):
    found = cs.buckling_factor([0, 0.1, 0.2, 0.2 + 1e-9, 1e6], curve=curve, **FACTORS)
    assert found == pytest.approx([1.1, 1.1, 1.1, 1.1, 1.25], abs=1e-6)


def test_class_3_is_interpolated():
    factors = cs.proposed_steel_factors(1.0, section_class=3, towards_class_4=0.25)
    assert (factors.gamma_m0, factors.gamma_m1) == pytest.approx((1.075, 1.20))
    assert str(cs.proposed_steel_factors(np.inf)).startswith("γM0 = 1, γM1 = 1.15\n")


def test_global_load_factor():
    assert cs.global_load_factor(1, 0) == 1.35
    assert cs.global_load_factor(0, 7, [3]) == pytest.approx(1.5)
    found = cs.global_load_factor(100, 80, [30, 10], psi0=[0.5, 0.6])
    assert found == pytest.approx((135 + 120 + 22.5 + 9) / (100 + 80 + 15 + 6))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cs.buckling_factor(-1, curve="b"), "slenderness is -1"),
        (lambda: cs.buckling_factor([1, np.nan], curve="b"), r"slenderness\[1\] is nan"),
        (lambda: cs.buckling_factor(1, curve="e"), "a0, a, b, c, d"),
        (lambda: cs.buckling_factor(1, curve="b", gamma_m0=0), "gamma_m0 is 0"),
        (lambda: cs.buckling_factor([1, 2], curve="b", gamma_m0=[1, 1, 1]), "broadcast"),
        (lambda: cs.proposed_steel_factors(1, section_class=3), "towards_class_4"),
        (lambda: cs.proposed_steel_factors(1, towards_class_4=0.5), "section_class=3"),
        (lambda: cs.proposed_steel_factors(1, section_class=5), "from 1 to 4"),
        (lambda: cs.global_load_factor(0, 0), "all 0"),
        (lambda: cs.global_load_factor(1, 1, [1], psi0=[0.5, 0.5]), "psi0 has 2"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(cs.InputError, match=message):
        call()


def test_command(cli, tmp_path):
    one = cli("buckling --slenderness 1 --curve b --gamma-m0 1.1 --gamma-m1 1.25 --json").json
    assert one["gamma_m"] == pytest.approx(1.158636, abs=5e-7)
    table = list(csv.DictReader(io.StringIO(cli("buckling --live-to-dead 2 --csv").out)))
    assert {row["curve"] for row in table} == set(CURVES)
    assert {row["gamma_m1"] for row in table} == {"1.15"}
    assert "not L/i" in cli("buckling --slenderness 90").err
    shown = cli("buckling --permanent 100 --variable 80,30 --plot", tmp_path / "b.svg")
    assert "1.1586" in shown.out and "1.4254" in shown.out and "proposed by" in shown.out
    assert "<svg" in (tmp_path / "b.svg").read_text("utf-8")


@pytest.mark.parametrize(
    "words",
    ["--curve e", "--slenderness x", "--gamma-m0 1.1", "--permanent 1", "--gamma-g 1.2",
     "--gamma-m0 1 --gamma-m1 1 --live-to-dead 1", "--live-to-dead -1", "--json --csv"],
)  # fmt: skip
def test_command_refuses(cli, words):
    outcome = cli("buckling", words)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
