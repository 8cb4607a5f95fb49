"""Seeded limit states with years and observations, each with its Pf by plain quadrature.

A family takes a random generator. It returns the arguments of `cs.reliability`, and a function
that gives Pf with a rule of some size. That function uses nothing of convsf: only closed forms, and
Gauss–Legendre product rules that are split by hand at each jump and corner.
"""

import math

import numpy as np
from scipy import special

import convsf as cs


def scores(size, cuts=(), low=-8.0, high=8.0, width=2.0):
    """Return nodes and weights for a normal score. Each cut may be an array, one for each row."""
    even = np.arange(low, high + width / 2, width)
    edges = np.sort(np.clip(np.stack(np.broadcast_arrays(*even, *cuts), -1), low, high), -1)
    nodes, weights = special.roots_sh_legendre(size)
    z = edges[..., :-1, None] + np.diff(edges)[..., None] * nodes
    weights = np.diff(edges)[..., None] * weights * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
    return z.reshape(*z.shape[:-2], -1), weights.reshape(*z.shape[:-2], -1)


class Law:
    """A normal, lognormal or Gumbel variable."""

    def __init__(self, kind, mean, cov):
        self.kind, self.variable = kind, getattr(cs, kind)(mean, cov=cov)
        self.scale = math.sqrt(math.log1p(cov**2)) if kind == "Lognormal" else mean * cov
        self.centre = math.log(mean) - self.scale**2 / 2 if kind == "Lognormal" else mean
        if kind == "Gumbel":
            self.scale *= math.sqrt(6) / math.pi
            self.centre -= np.euler_gamma * self.scale

    def at(self, z):
        y = -np.log(-special.log_ndtr(z)) if self.kind == "Gumbel" else z
        x = self.centre + self.scale * y
        return np.exp(x) if self.kind == "Lognormal" else x

    def score(self, x):
        if self.kind == "Lognormal":
            x = np.log(np.maximum(x, 1e-300))
        return (x - self.centre) / self.scale  # for a Gumbel variable, its reduced variate

    def log_below(self, x):
        y = self.score(x)
        return -np.exp(np.minimum(-y, 600)) if self.kind == "Gumbel" else special.log_ndtr(y)


def load(random, mean, low=0.12, high=0.35):
    return Law(random.choice(["Gumbel", "Gumbel", "Lognormal"]), mean, random.uniform(low, high))


def period(random, longest=40):
    """Return the arguments of a life, and the years that are past and to come."""
    years, past = int(random.integers(3, longest)), int(random.choice([0, 10, 25]))
    own = np.arange(1.0, past + years + 1)
    return {"years": years, "survived_years": past}, own[:past], own[past:]


def ratio(weights, log_survival, past, coming):
    """Return Pf from weights and a function that gives each point's survival of one year."""
    weights = weights * np.exp(sum(log_survival(year) for year in past))
    failing = -np.expm1(sum(log_survival(year) for year in coming))
    return np.array([(weights * failing).sum(), weights.sum()])


def corrosion(random):
    """Up to three readings, coarse or very fine; the thickness may be correlated."""
    (life, past, coming), rho = period(random), random.choice([0, random.uniform(-0.6, 0.6)])
    rate = Law("Lognormal", random.uniform(0.03, 0.07), random.uniform(0.25, 0.5))
    fy, s = (
        Law("Lognormal", 280, random.uniform(0.05, 0.14)),
        load(random, random.uniform(650, 950)),
    )
    growth, error = random.uniform(0, 0.005), random.choice([0.4, 0.2, 0.05, 0.01])
    times = np.sort(random.integers(5, 30, random.integers(0, 4)))
    true = rate.at(random.normal())
    read = (12 - true * times + error * random.normal(size=times.size)).round(3)
    variables = {"t0": cs.Normal(12, std=0.3), "rate": rate.variable, "fy": fy.variable}
    variables |= {"S": s.variable} | {f"e{i}": cs.Normal(0, std=error) for i in range(times.size)}
    given = [
        f"t0 - {t} * rate + e{i} = {x}" for i, (t, x) in enumerate(zip(times, read, strict=True))
    ]
    own = rho * rate.variable.cov / rate.scale  # the correlation of the scores

    def exact(size):
        # Given the rate, the thickness and the readings are jointly normal.
        z, weights = scores(size, width=0.1 if times.size > 1 and error < 0.1 else 1.0)
        mean, variance = 12 + 0.3 * own * z, 0.09 * (1 - own**2)
        for t, x in zip(times, read, strict=True):
            miss, total = x + t * rate.at(z) - mean, variance + error**2
            weights = weights * np.exp(-(miss**2) / (2 * total))
            mean, variance = mean + miss * variance / total, variance * error**2 / total
        keep = weights > 1e-22 * weights.max()
        (u, wu), (v, wv) = special.roots_hermitenorm(2 * size), scores(size)
        t0 = mean[keep, None, None] + math.sqrt(variance) * u[:, None]
        loss = rate.at(z[keep])[:, None, None]

        def survival(year):
            return s.log_below(fy.at(v) * (t0 - loss * year) / (1 + growth * year))

        return ratio(weights[keep, None, None] * wu[:, None] * wv, survival, past, coming)

    margin = f"fy * (t0 - rate * year) - S * (1 + {growth} * year)"
    model = {"variables": variables, "given": given, "correlation": {("t0", "rate"): rho}}
    return {"margin": margin, "yearly": ["S"], **model, **life}, exact


def two_loads(random):
    """Two yearly loads, which may be correlated with each other."""
    life, past, coming = period(random, 25)
    r = Law("Lognormal", random.uniform(5.5, 8), random.uniform(0.08, 0.18))
    theta, rho = Law("Lognormal", 1, random.uniform(0.05, 0.25)), random.choice([0, 0.5])
    kind, growth = "Lognormal" if rho else "Gumbel", random.uniform(-0.003, 0.01)
    s, w = (Law(kind, random.uniform(0.4, 1.1), random.uniform(0.15, 0.4)) for _ in "sw")
    own = math.log1p(rho * s.variable.cov * w.variable.cov) / (s.scale * w.scale)

    def exact(size):
        (u, wu), (v, wv) = (
            scores(size, low=-9, high=7, width=1),
            special.roots_hermitenorm(3 * size),
        )
        z, wz = scores(size, high=10, width=1.5)

        def survival(year):
            left = r.at(u)[:, None, None] * (1 - 0.002 * year) - 1 - theta.at(v)[:, None] * w.at(z)
            left = left / (1 + growth * year)
            below = s.log_below(left)
            if rho:
                below = special.log_ndtr((s.score(left) - own * z) / math.sqrt(1 - own**2))
            return np.log1p(np.maximum(np.expm1(below) @ wz, -1 + 1e-16))

        return ratio(np.outer(wu, wv), survival, past, coming)

    margin = f"R * (1 - 0.002 * year) - 1 - S * (1 + {growth} * year) - theta * W"
    variables = {"R": r.variable, "theta": theta.variable, "S": s.variable, "W": w.variable}
    model = {"variables": variables, "correlation": {("S", "W"): rho}, "yearly": ["S", "W"]}
    return {"margin": margin, **model, **life}, exact


def trend(random):
    """An uncertain trend, and a test load that is exact or has an error."""
    life, past, coming = period(random)
    r = Law(random.choice(["Lognormal", "Normal"]), 300, random.uniform(0.08, 0.18))
    q, test = load(random, random.uniform(30, 55)), round(random.uniform(80, 190))
    uniform, slope = random.random() < 0.5, random.uniform(0.002, 0.012)
    theta = (
        Law("Lognormal", 1, random.choice([0.01, 0.05, 0.12])) if random.random() < 0.5 else None
    )

    def exact(size):
        v, wv = special.roots_sh_legendre(size) if uniform else special.roots_hermitenorm(2 * size)
        k = slope * (2 * v if uniform else np.exp(0.3 * v))
        g, wg = special.roots_hermitenorm(3 * size)
        levels = theta.at(np.arange(-7.0, 8, 2)) if theta else [1.0]
        u, wu = scores(size, [r.score(100 + 10 * g + test * x) for x in levels], width=1.0)
        reserve = r.at(u) - (100 + 10 * g[:, None])
        wu = wu * (np.exp(theta.log_below(reserve / test)) if theta else reserve > test)

        def survival(year):
            left = reserve - r.at(u) * 0.002 * year
            return q.log_below(left[..., None] / (1 + k * year))

        return ratio((wg[:, None] * wu)[..., None] * wv, survival, past, coming)

    k = cs.Lognormal(slope * math.exp(0.045), cov=math.sqrt(math.expm1(0.09)))
    variables = {"R": r.variable, "G": cs.Normal(100, std=10), "Q": q.variable}
    variables |= {"k": cs.Uniform(0, 2 * slope) if uniform else k}
    variables |= {"theta": theta.variable if theta else 1}
    model = {"variables": variables, "given": f"R - G > theta * {test}", "yearly": ["Q"]}
    return {"margin": "R * (1 - 0.002 * year) - G - Q * (1 + k * year)", **model, **life}, exact


def fatigue(random):
    """No yearly variable: inspections that found nothing, and perhaps one that measured a crack."""
    life, past, coming = period(random)
    a0, c = Law("Lognormal", 0.15, random.uniform(0.3, 0.7)), Law("Lognormal", 2.5e-13, 0.5)
    s, seen = (
        Law("Lognormal", random.uniform(18, 28), 0.2),
        Law("Lognormal", 2, random.uniform(0.3, 0.9)),
    )
    times, k = (
        random.integers(3, 26, random.integers(0, 4)),
        0.5e6 * (1.12 * math.sqrt(math.pi)) ** 3,
    )
    error = Law("Lognormal", 1, random.choice([0.1, 0.3])) if random.random() < 0.4 else None
    centre, scale = c.centre + 3 * s.centre + math.log(k), math.hypot(c.scale, 3 * s.scale)

    def exact(size):
        u, wu = scores(size, width=0.5)
        start = a0.at(u) ** -0.5
        ends = [(start - 30**-0.5) / year for year in (coming[-1], *past[-1:])]
        ends += [(start - seen.at(z) ** -0.5) / t for t in times for z in range(-8, 9, 2)]
        ends += [(start - (0.8 / error.at(z)) ** -0.5) / 12 for z in range(-8, 9)] if error else []
        cuts = [(np.log(np.maximum(x, 1e-300)) - centre) / scale for x in ends]
        v, weights = scores(size, cuts, width=1.0)

        def crack(year):
            return np.maximum(start[:, None] - year * np.exp(centre + scale * v), 1e-3) ** -2.0

        for t in times:
            weights = weights * special.ndtr(-seen.score(crack(t)))
        if error:
            weights = weights * np.exp(-(error.score(0.8 / crack(12)) ** 2) / 2)
        weights = wu[:, None] * weights * (crack(past[-1]) < 30 if past.size else 1)
        return np.array([(weights * (crack(coming[-1]) > 30)).sum(), weights.sum()])

    left = "a0^-0.5 - {} * 0.5e6 * C * (1.12 * S * sqrt(pi))^3".format
    given = [f"{left(t)} > d{i}^-0.5" for i, t in enumerate(times)]
    variables = {"a0": a0.variable, "C": c.variable, "S": s.variable}
    variables |= {f"d{i}": seen.variable.independent_copy() for i in range(times.size)}
    if error:
        given, variables["e"] = [*given, f"e * max({left(12)}, 0.001)^-2 = 0.8"], error.variable
    return {
        "margin": f"{left('year')} - 30^-0.5",
        "variables": variables,
        "given": given,
        **life,
    }, exact


def late_start(random):
    """Corrosion that begins in an uncertain year, which gives each year a corner."""
    life, past, coming = period(random, 25)
    rate = Law("Lognormal", random.uniform(0.05, 0.12), random.uniform(0.2, 0.45))
    start = Law("Lognormal", random.uniform(5, 20), random.uniform(0.2, 0.5))
    fy, s = (
        Law("Lognormal", 280, random.uniform(0.06, 0.14)),
        load(random, random.uniform(750, 1100)),
    )

    def exact(size):
        (u, wu), (v, wv) = scores(size), scores(size)
        z, wz = scores(size // 2, start.score(np.concatenate([past, coming])))

        def survival(year):
            loss = np.outer(rate.at(u), np.maximum(year - start.at(z), 0))
            return s.log_below((12 - loss)[..., None] * fy.at(v))

        return ratio(np.outer(wu, wz)[..., None] * wv, survival, past, coming)

    variables = {"rate": rate.variable, "start": start.variable, "fy": fy.variable, "S": s.variable}
    margin = "fy * (12 - rate * max(year - start, 0)) - S"
    return {"margin": margin, "variables": variables, "yearly": ["S"], **life}, exact


def system(random):
    """Two modes in series, under one yearly load or under one each."""
    life, past, coming = period(random, 20)
    a, b = (Law("Lognormal", random.uniform(3.2, 4.6), random.uniform(0.08, 0.2)) for _ in "ab")
    theta, shared = Law("Lognormal", 1, 0.1), random.random() < 0.5
    s, w, loss = load(random, 1.0, 0.08), load(random, 1.0), random.uniform(0, 0.008)

    def exact(size):
        (u, wu), (v, wv) = scores(size), special.roots_hermitenorm(2 * size)
        cuts = [b.score(a.at(u) * (1 - loss * year)) for year in (*past, *coming)] * int(shared)
        z, wz = scores(size, cuts or [0 * u])

        def survival(year):
            first = (a.at(u) * (1 - loss * year))[:, None, None] / theta.at(v)
            second = b.at(z)[..., None] / theta.at(v)
            if shared:
                return s.log_below(np.minimum(first, second))
            return s.log_below(first) + w.log_below(second)

        return ratio((wu[:, None] * wz)[..., None] * wv, survival, past, coming)

    yearly = {"S": s.variable} | ({} if shared else {"W": w.variable})
    margin = f"min(A * (1 - {loss} * year) - theta * S, B - theta * {[*yearly][-1]})"
    variables = {"A": a.variable, "B": b.variable, "theta": theta.variable} | yearly
    return {"margin": margin, "variables": variables, "yearly": [*yearly], **life}, exact


def two_tests(random):
    """No years: tests of two parts and of their sum, whose surfaces cross."""
    a, b = (Law("Lognormal", random.uniform(1.8, 2.6), random.uniform(0.1, 0.25)) for _ in "ab")
    s, theta = load(random, random.uniform(1.2, 1.9)), Law("Lognormal", 1, 0.08)
    first, both = round(random.uniform(1.2, 2.2), 2), round(random.uniform(2.8, 4.2), 2)
    hard = random.random() < 0.4  # the load is tested too, so that the margin is a step

    def exact(size):
        u, wu = scores(size, [a.score(first), *a.score(both - b.at(np.arange(-8.0, 9)))], width=0.5)
        v, wv = scores(size, [b.score(both - a.at(u))], width=1.0)
        total = a.at(u)[:, None] + b.at(v)
        weights = (wu * (a.at(u) > first))[:, None] * wv * (total > both)
        z, wz = special.roots_hermitenorm(3 * size)
        above = -np.expm1(s.log_below(total[..., None] / theta.at(z))) @ wz / wz.sum()
        # The load is known to be above 1, as every load that breaks the structure is.
        return np.array(
            [(weights * above).sum(), weights.sum() * (-np.expm1(s.log_below(1.0))) ** hard]
        )

    variables = {"A": a.variable, "B": b.variable, "S": s.variable, "theta": theta.variable}
    given = [f"A > {first}", f"A + B > {both}", *["S > 1"] * hard]
    return {"margin": "A + B - theta * S", "variables": variables, "given": given}, exact


def second_order(random):
    """A margin that cannot be solved for its load, as a formula or as a Python function."""
    life, past, coming = period(random, 12)
    r = Law("Lognormal", random.uniform(4, 7), random.uniform(0.08, 0.2))
    s, c = Law("Lognormal", 1, random.uniform(0.15, 0.3)), Law("Lognormal", 0.15, 0.3)

    def exact(size):
        (u, wu), (v, wv) = scores(size, width=1.0), scores(size)

        def survival(year):
            left = r.at(u)[:, None] * (1 - 0.004 * year)
            return s.log_below(2 * left / (1 + np.sqrt(1 + 4 * c.at(v) * left)))

        return ratio(np.outer(wu, wv), survival, past, coming)

    def function(R, S, c, year):
        return R * (1 - 0.004 * year) - S - c * S**2

    margin = function if random.random() < 0.5 else "R * (1 - 0.004 * year) - S - c * S^2"
    variables = {"R": r.variable, "S": s.variable, "c": c.variable}
    return {"margin": margin, "variables": variables, "yearly": ["S"], **life}, exact


FAMILIES = (corrosion, two_loads, trend, fatigue, late_start, system, two_tests, second_order)
