"""Seeded formulas with caps, steps and poles, whose Pf is known without convsf.

Each reference is integrated in coordinates in which its corners lie along the axes, or has its
roots in closed form. The solver gets other variables, in which they do not.
"""

import math
from functools import reduce

import numpy as np
from numpy.polynomial import Chebyshev, legendre
from scipy import special

import convsf as cs
from accuracy_checks import limit_states_values as values
from accuracy_checks.limit_states_cases import Case, combination, disguised, number, slots

ndtr = special.ndtr


def _panels(edges, order=16):
    """Return a Gauss–Legendre rule on the panels between the edges."""
    edges, (nodes, weights) = np.unique(edges), legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def _buckling(x):
    phi = 0.5 * (1 + 0.34 * (0.2 * x - 0.2) + (0.2 * x) ** 2)
    return np.minimum(1, 1 / (phi + np.sqrt(phi**2 - (0.2 * x) ** 2)))


_PHI = "(0.5*(1 + 0.34*(0.2*{x} - 0.2) + (0.2*{x})**2))"
# Factors on a resistance, as a formula and a function of x > 0, with the x at which they break.
CAPPED = (
    ("min({x}, 1)**(1/3)", lambda x: np.minimum(x, 1) ** (1 / 3), [1]),
    ("min(1 + sqrt({x}), 2)/2", lambda x: np.minimum(1 + np.sqrt(x), 2) / 2, [1]),
    ("max({x}, 1)", lambda x: np.maximum(x, 1), [1]),
    ("min({x}, 1, 1.1/{x})", lambda x: np.minimum(np.minimum(x, 1), 1.1 / x), [1, 1.1]),
    ("min(max({x}, 0.9), 1.05)", lambda x: np.clip(x, 0.9, 1.05), [0.9, 1.05]),
    ("1/(1 + abs({x} - 1))", lambda x: 1 / (1 + np.abs(x - 1)), [1]),
    (f"min(1, 1/({_PHI} + sqrt({_PHI}**2 - (0.2*{{x}})**2)))", _buckling, [1]),
)
STEPPED = (
    ("where({x} <= 1, 1, 0.85)", lambda x: np.where(x <= 1, 1, 0.85), [1]),
    ("where({x} > 1, 1.2/{x}, 1)", lambda x: np.where(x > 1, 1.2 / x, 1), [1]),
    (
        "where({x} <= 0.9, 1, where({x} <= 1.1, 1.6 - 0.7*{x}, 1/{x}**2))",
        lambda x: np.where(x <= 0.9, 1, np.where(x <= 1.1, 1.6 - 0.7 * x, 1 / x**2)),
        [0.9, 1.1],
    ),
    ("where(1 < {x} < 1.002, 0.4, 1)", lambda x: 1 - 0.6 * (x > 1) * (x < 1.002), [1, 1.002]),
    ("where(abs({x} - 1) < 0.1, 1, 0.9)", lambda x: np.where(abs(x - 1) < 0.1, 1, 0.9), [0.9, 1.1]),
)  # fmt: skip


def _load_tail(load_cov, spread, span):
    """Return P(G + Q > r·e^(spread·z)) as a function of ln r, within the span."""
    loc, scale = values.gumbel_parameters(0.5, load_cov)
    (g, g_weights), (z, z_weights) = values.normal_rule(0.25, 13), values.normal_rule(0.1, 16)

    def log_tail(log_r):
        q = np.exp(log_r[:, None, None] + spread * z[:, None]) - 0.5 - 0.05 * g
        return np.log(-np.expm1(-np.exp(-(q - loc) / scale)) @ g_weights @ z_weights + 1e-300)

    edges = np.linspace(*span, 1 + math.ceil((span[1] - span[0]) / 0.25))
    pieces = [Chebyshev.interpolate(log_tail, 16, edges[i : i + 2]) for i in range(len(edges) - 1)]

    def tail(log_r):
        log_r = np.clip(log_r, *span)  # beyond the span the tail is 1 or 0, to 16 digits
        index, found = np.minimum(edges.searchsorted(log_r, "right"), len(pieces)) - 1, 0 * log_r
        for i, piece in enumerate(pieces):
            found[index == i] = piece(log_r[index == i])
        return np.exp(found)

    return tail


def _member(rng, shapes, sizes=None):
    """A lognormal strength times one to three broken factors, against θ·(G + Q)."""
    count = rng.choice([1, 2, 3], p=[0.5, 0.4, 0.1])
    size, load_cov = rng.integers(count, 6), rng.uniform(0.15, 0.4)
    if sizes:
        count, size = min(count, 2), rng.integers(*sizes)
    chosen = [shapes[rng.integers(len(shapes))]]
    chosen += [CAPPED[i] for i in rng.integers(len(CAPPED), size=count - 1)]
    while True:
        normals = rng.standard_normal((count, size)) * (rng.random((count, size)) < 0.7)
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-9)
        if np.linalg.eigvalsh(normals @ normals.T)[0] > 0.15:
            break
    slopes, shifts = rng.uniform(0.03, 0.2, count), rng.normal(0, 1.5, count)
    strength, covs = rng.normal(0, 0.06, size), rng.uniform(0.05, 0.15, 2)
    (middle, first), (other, second) = (values.log_parameters(1.0, cov) for cov in covs)
    log_factor = math.log(rng.uniform(2, 4.5))
    # Given the arguments' scores y, what is left of the strength is lognormal.
    matrix = normals @ normals.T
    along = np.linalg.solve(matrix, normals @ strength)
    rest = max(strength @ strength - along @ matrix @ along, 0.0)
    tail = _load_tail(load_cov, math.sqrt(rest + first**2 + second**2), (-2.5, 3.5))
    rules = [
        _panels([*np.linspace(-9, 9, 13), *np.clip(np.log(x) / slope - shift, -9, 9)], 14)
        for (*_, x), slope, shift in zip(chosen, slopes, shifts, strict=True)
    ]
    inverse = np.linalg.inv(matrix)

    def density_and_tail(*y):
        log_r = (
            log_factor + middle - other + sum(a * each for a, each in zip(along, y, strict=True))
        )
        for (_, shape, _), slope, shift, each in zip(chosen, slopes, shifts, y, strict=True):
            log_r = log_r + np.log(shape(np.exp(slope * (each + shift))))
        form = sum(inverse[i, j] * y[i] * y[j] for i in range(count) for j in range(count))
        return tail(log_r) * np.exp(-form / 2) / math.sqrt(np.linalg.det(2 * math.pi * matrix))

    scores = slots(size)
    if size > 2 and rng.random() < 0.3:  # a turn that depends on a third score bends the corners
        angle = f"({number(rng.normal(0, 0.04))}*{{2}})"
        scores[:2] = (
            f"({{0}}*cos{angle} + {{1}}*sin{angle})",
            f"({{1}}*cos{angle} - {{0}}*sin{angle})",
        )
    factors = [f"exp({number(log_factor)} + {_sum(strength, scores)})"]
    for (text, *_), row, slope, shift in zip(chosen, normals, slopes, shifts, strict=True):
        factors.append(
            "("
            + text.format(x=f"exp({number(slope)}*({_sum(row, scores)} + {number(shift)}))")
            + ")"
        )
    variables = {f"x{i}": cs.Normal(0.0, std=1.0) for i in range(size)}
    margin = f"tR*{'*'.join(factors)} - tE*(G + Q)".format(*variables)
    variables |= {"tR": cs.Lognormal(1, cov=covs[0]), "tE": cs.Lognormal(1, cov=covs[1])}
    variables |= {"G": cs.Normal(0.5, cov=0.1), "Q": cs.Gumbel(0.5, cov=load_cov)}
    used = {name: each for name, each in variables.items() if name in margin}
    return Case(margin, values.expectation(density_and_tail, *rules), used)


def _sum(weights, terms):
    return combination(
        *zip(*((w, t) for w, t in zip(weights, terms, strict=True) if w), strict=True)
    )


def capped(rng):
    return _member(rng, CAPPED)


def ranges(rng):
    return _member(rng, STEPPED)


def large(rng):
    return _member(rng, CAPPED + STEPPED, (6, 10))


def amplified(rng):
    """fy − N·(1 + e/(1 − N/Ncr)). It fails from the lower root in N to Ncr, and above the other."""
    load_cov, means = rng.uniform(0.12, 0.35), rng.uniform([2.5, 1.8], [8, 4.5])
    covs = [rng.uniform(0.05, 0.1), rng.choice([0, rng.uniform(0.03, 0.26)], p=[0.25, 0.75])]
    e, e_cov = 10 ** rng.uniform(-4, -0.7), rng.choice([0, rng.uniform(0.1, 0.6)], p=[0.7, 0.3])
    (m1, s1), (m2, s2) = map(values.log_parameters, means, covs)
    loc, scale = values.gumbel_parameters(1.0, load_cov)
    spread = math.hypot(s1, s2)
    # The roots turn sharply where fy = Ncr, so the panels narrow towards that place.
    crossing = np.clip((m2 - m1) / spread + np.outer([-1, 1], 2.0 ** -np.arange(12)), -10, 10)
    apart, weights = _panels([*np.linspace(-10, 10, 21), *crossing.ravel()], 12)
    weights = weights * np.exp(-(apart**2) / 2) / math.sqrt(2 * math.pi)

    def above(x):
        return -np.expm1(-np.exp(-(x - loc) / scale))

    def failing(apart, along, third):
        fy = np.exp(m1 + s1 * (s1 * apart + s2 * along) / spread)
        ncr = np.exp(m2 + s2 * (s1 * along - s2 * apart) / spread)
        middle, std = values.log_parameters(e, e_cov)
        extra = np.exp(middle + std * third) * ncr
        root = np.sqrt((fy - ncr) ** 2 + extra * (2 * (fy + ncr) + extra))
        # Ncr less the lower root, with no difference of near numbers.
        gap = fy - ncr + extra
        band = np.where(gap > 0, 2 * extra * ncr / (root + gap), (root - gap) / 2)
        beyond = np.exp(-(ncr - loc) / scale)
        within = np.exp(-beyond) * -np.expm1(-beyond * np.expm1(band / scale))
        return within + above((fy + ncr + extra + root) / 2)

    rules = (
        (apart, weights),
        values.normal_rule(0.25, 9),
        values.normal_rule(0.25 if e_cov else 0.6, 9),
    )
    variables = {"fy": cs.Lognormal(means[0], cov=covs[0]), "N": cs.Gumbel(1, cov=load_cov)}
    variables["Ncr"] = cs.Lognormal(means[1], cov=covs[1]) if covs[1] else means[1]
    variables["e"] = cs.Lognormal(e, cov=e_cov) if e_cov else e
    forms = (
        "fy - N*(1 + e/(1 - N/Ncr))",
        "1 - (N + N*e*Ncr/(Ncr - N))/fy",
        "fy - N - e*N*(1 - N/Ncr)**-1",
    )
    return Case(str(rng.choice(forms)), values.expectation(failing, *rules), variables)


def band(rng):
    """A pole and its band, on variables that are mixed and correlated, so that none is free."""
    size, pole, width = rng.integers(2, 6), rng.uniform(2.5, 4.5), 10 ** rng.uniform(-4, -0.5)
    slope = rng.uniform(0, 0.4)
    margin = f"1 - {number(width)}*exp({number(slope)}*{{1}})/({number(pole)} - {{0}})"
    nodes, weights = _panels([0, 1], 24)

    def within(z):
        own = width * np.exp(slope * z)[:, None]
        return (own * np.exp(-((pole - own * nodes) ** 2) / 2)) @ weights / math.sqrt(2 * math.pi)

    return disguised(
        rng, Case(margin, values.expectation(within, values.normal_rule(0.25, 10))), size
    )


def truss(rng):
    """Bars of their own strength, under two or three loads that they share."""
    bars, count = rng.integers(3, 16), rng.integers(2, 4)
    covs, spread = rng.uniform(0.15, 0.35, count), rng.uniform(0.07, 0.2)
    shares = rng.uniform(0.1, 1, (bars, count))
    means = shares.sum(axis=1) * rng.uniform(2.2, 3.2) * rng.uniform(0.9, 1.2, bars)

    def failing(*scores):
        loads, safe = [values.gumbel_at(1.0, *each) for each in zip(covs, scores, strict=True)], 0.0
        for row, mean in zip(shares, means, strict=True):
            middle, std = values.log_parameters(mean, spread)
            force = np.maximum(reduce(np.add, map(np.multiply, row, loads)), 1e-9)
            safe = safe + special.log_ndtr((middle - np.log(force)) / std)
        return -np.expm1(safe)

    nodes, weights = values.normal_rule(0.125, 9.5)
    rule = nodes[nodes > -7.5], weights[nodes > -7.5]
    variables = {f"Q{i}": cs.Gumbel(1, cov=cov) for i, cov in enumerate(covs)}
    modes = [f"R{i} - {combination(row, list(variables))}" for i, row in enumerate(shares)]
    variables |= {f"R{i}": cs.Lognormal(mean, cov=spread) for i, mean in enumerate(means)}
    return Case(f"min({', '.join(modes)})", values.expectation(failing, *[rule] * count), variables)


_ANY = (1e-2, 1e-4, 1e-6, 1e-6, None, None)
GROUPS = (
    ("Members with caps", 120, capped, _ANY),
    ("Members with ranges and steps", 80, ranges, _ANY),
    ("Such members with 10 to 13 variables", 30, large, _ANY),
    ("Members beside a buckling load", 80, amplified, _ANY),
    ("Bands beside a pole", 30, band, _ANY),
    ("Trusses", 20, truss, _ANY),
)
