"""The benchmark's parts on material factors: one, many, a table, and whole processes."""

import contextlib
import csv
import functools
import io
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from scipy import special

import convsf as cs
from benchmarks import peers
from benchmarks.tools import checked, duration, for_each, ratio, size, table, timed
from convsf.cli.main import run

CASES = [(cov, share) for cov in (0.1, 0.2, 0.3) for share in (0.1, 0.3, 0.5, 0.7, 0.9)]
RTOL = 1e-9
PEER_RTOL = 0.03  # FORM is this rough; more would mean that a peer was given another model
_LEAST_STRENGTH = 0.8  # of the truncated material, over the characteristic value


def factor(cov: Any, share: Any) -> Any:
    """The whole job, from numbers to γM."""
    return cs.DesignSituation(material_cov=cov, load_ratio=share).material_factor().value


def _random_situations(count: int) -> Any:
    return np.random.default_rng(1).uniform([0.05, 0], [0.35, 1], (count, 2)).T


def one_factor() -> None:
    """One new situation by each route, against the mpmath reference."""
    cases = CASES[: size(len(CASES), 1)]
    situations = (cs.DesignSituation(material_cov=cov, load_ratio=share) for cov, share in cases)
    exact = np.array([float(situation.reference_factor(16)) for situation in situations])
    routes = {"convsf": factor, **peers.ROUTES}
    runs = timed(5, *(for_each(route, cases) for route in routes.values()))
    rows, own = [], runs[0][0]
    for name, (seconds, values) in zip(routes, runs, strict=True):
        error = checked(name, values / exact - 1, RTOL if name == "convsf" else PEER_RTOL)
        rows.append((name, duration(seconds / len(cases)), ratio(seconds / own), error))
    table("One new two-load factor", "Route | Time | Over convsf | Worst error in γM", rows)


def factor_errors(covs: Any, shares: Any, factors: Any, pfs: Any = peers.TARGET.pf) -> np.ndarray:
    """Return the relative errors of factors, by a fine trapezoid rule that is not convsf's."""
    z_g, z_q = np.arange(-8.5, 9.5, 0.25), np.arange(-8.5, 10, 0.1)
    weights = np.exp(-0.5 * (z_g[:, None] ** 2 + z_q**2)) * 0.25 * 0.1 / (2 * np.pi)
    g, q = (
        1 + 0.1 * z_g[:, None],
        peers.GUMBEL[0] - peers.GUMBEL[1] * np.log(-special.log_ndtr(z_q)),
    )
    errors = []
    for median, log_std, share, value, pf in np.broadcast(
        *peers.resistance(covs, shares), shares, factors, pfs
    ):
        z = np.log(np.maximum((1 - share) * g + share * q, 1e-9) / (value * median)) / log_std
        slope = (weights * np.exp(-0.5 * z * z)).sum() / (log_std * np.sqrt(2 * np.pi))
        errors.append(abs((weights * special.ndtr(z)).sum() - pf) / slope)
    return np.array(errors)


def special_function_time(work: Callable[[], Any]) -> float:
    """Return the time that `work` spends in the special functions of NumPy and SciPy."""
    spent = [0.0]

    def clocked(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        start = time.perf_counter()
        result = function(*args, **kwargs)
        spent[0] += time.perf_counter() - start
        return result

    def clocks(module: Any, names: str) -> Any:
        wrapped = {n: functools.partial(clocked, getattr(module, n)) for n in names.split()}
        return mock.patch.multiple(module, **wrapped)

    with clocks(np, "exp expm1 log log1p"), clocks(special, "ndtr ndtri log_ndtr erfc"):
        work()
    return spent[0]


def many_factors() -> None:
    """10,000 random situations at once; the fastest peer solves the first 300 of them."""
    count, few, floors = size(10_000, 100), size(300, 5), []
    covs, shares = _random_situations(count)
    (own, values), _, (peer, theirs) = timed(
        7,
        lambda: factor(covs, shares),
        lambda: floors.append(special_function_time(lambda: factor(covs, shares))),
        for_each(peers.ROUTES[peers.FASTEST], np.column_stack([covs, shares])[:few].tolist()),
    )
    own, floor, peer = own / count, statistics.median(floors) / count, peer / few
    own_error = checked("convsf", factor_errors(covs, shares, values), RTOL)
    peer_error = checked("the peer", factor_errors(covs[:few], shares[:few], theirs), PEER_RTOL)
    rows = [
        ("convsf", duration(own), ratio(1), own_error),
        ("its special functions alone", duration(floor), ratio(floor / own), ""),
        (peers.FASTEST, duration(peer), ratio(peer / own), peer_error),
    ]
    table(f"{count:,} factors", "Route | Time for each | Over convsf | Worst error in γM", rows)


def _material_sweep(shares: Any, truncated: bool) -> Any:
    material = cs.Lognormal.from_fractile(1, 0.05, cov=0.2)
    if truncated:
        material = material.truncated(lower=_LEAST_STRENGTH)
    return cs.DesignSituation(material=material, load_ratio=shares).material_factor().value


def _truncated_errors(shares: Any, factors: Any) -> list[float]:
    """As `factor_errors`, with Gauss–Legendre nodes from the material's lower bound upward."""
    nodes, z_weights = special.roots_legendre(120)
    z_g = np.arange(-9, 9.5, 0.02)[:, None]
    errors = []
    for share, value in zip(shares, factors, strict=True):
        median, log_std = peers.resistance(0.2, share)
        least = np.log(_LEAST_STRENGTH) / log_std + special.ndtri(0.05)
        z = least + (nodes + 1) * (6 - least) / 2
        weights = np.exp(-0.5 * (z**2 + z_g**2)) * z_weights * (6 - least) / 2 * 0.02
        weights /= 2 * np.pi * special.ndtr(-least)
        strength = value * median * np.exp(log_std * z) / share / peers.GUMBEL[1]
        permanent = ((1 - share) * (1 + 0.1 * z_g) / share + peers.GUMBEL[0]) / peers.GUMBEL[1]
        rate = np.exp(permanent - strength)
        slope = (weights * rate * np.exp(-rate) * strength).sum()
        errors.append(((weights * -np.expm1(-rate)).sum() - peers.TARGET.pf) / slope)
    return errors


def _table_factors(path: Path) -> list[float]:
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        run(["factor", "--table", str(path), "--csv"])
    return [float(row["value"]) for row in csv.DictReader(io.StringIO(out.getvalue()))]


def harder_sweeps() -> None:
    """A truncated material beside a plain one, and a target for each row beside one for all."""
    shares = np.linspace(0.1, 0.9, size(200, 3))
    (plain, values), (hard, truncated) = timed(
        5, lambda: _material_sweep(shares, False), lambda: _material_sweep(shares, True)
    )
    errors = [*factor_errors(0.2, shares, values), *_truncated_errors(shares, truncated)]
    found = [(f"{shares.size} situations; the material is truncated", plain, hard, errors)]

    covs, shares = _random_situations(size(10_000, 30))
    betas = np.full(covs.size, 3.8), np.random.default_rng(2).uniform(3.3, 4.3, covs.size)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("shared.csv", "own.csv")]
        for path, beta in zip(paths, betas, strict=True):
            rows, header = np.column_stack([covs, shares, beta]), "material_cov,load_ratio,beta"
            np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=header, comments="")
        runs = timed(5, *(functools.partial(_table_factors, path) for path in paths))
    errors = [
        factor_errors(covs, shares, values, special.ndtr(-beta))
        for (_, values), beta in zip(runs, betas, strict=True)
    ]
    name = f"`factor --table`, {covs.size:,} rows; each has its own target"
    found.append((name, runs[0][0], runs[1][0], errors))
    table(
        "Harder sweeps",
        "Work; what makes it harder | Plain | Harder | Ratio | Worst error in γM",
        [
            (name, duration(plain), duration(hard), ratio(hard / plain), checked(name, off, RTOL))
            for name, plain, hard, off in found
        ],
    )


_MANY = """
import time, numpy as np, convsf as cs
covs, shares = np.random.default_rng(1).uniform([0.05, 0], [0.35, 1], ({count}, 2)).T
start = time.perf_counter()
values = cs.DesignSituation(material_cov=covs, load_ratio=shares).material_factor().value
print(time.perf_counter() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(*values[::1000])
"""


def processes() -> None:
    """The command's start, and the memory of a million factors."""
    lines = ["factor --material-cov 0.1 --load-ratio 0.5 --json", "--version", "--help"]
    commands = [[sys.executable, "-m", "convsf", *line.split()] for line in lines]
    commands.append([sys.executable, "-c", "import numpy, scipy.special"])
    runs = [functools.partial(subprocess.run, c, check=True, capture_output=True) for c in commands]
    *own, (peer, _) = timed(11, *runs)
    checked("the command", factor_errors(0.1, 0.5, json.loads(own[0][1].stdout)["value"]), RTOL)
    rows = [
        (f"`convsf {line.split()[0]}`", duration(seconds), f"{seconds / peer:.2f} of the import")
        for line, (seconds, _) in zip(lines, own, strict=True)
    ]
    rows.append(('`python -c "import numpy, scipy.special"`', duration(peer), ""))
    if sys.platform == "linux":
        count = size(10**6, 2000)
        printed = subprocess.check_output([sys.executable, "-c", _MANY.format(count=count)])
        seconds, peak, *values = map(float, printed.split())
        checked("a factor", factor_errors(*_random_situations(count)[:, ::1000], values), RTOL)
        rows.append((f"{count:,} factors", duration(seconds), f"{peak / 1024:.0f} MB at the peak"))
    table("Whole processes", "Process | Time | Note", rows)
