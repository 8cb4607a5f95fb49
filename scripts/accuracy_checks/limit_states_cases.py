"""Seeded limit states whose failure probabilities are known without convsf.

Most are simple in independent normal scores, and are then disguised: the axes are turned at
random, the variables become correlated normal and lognormal ones, and the margin is rewritten
without changing its sign. None of that changes Pf.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special, stats

import convsf as cs
from accuracy_checks import limit_states_values as values

ndtr = special.ndtr


@dataclass(frozen=True)
class Case:
    """In a case without variables, {0}, {1} and so on stand for independent normal scores."""

    margin: str
    pf: float
    variables: dict = field(default_factory=dict)
    correlation: dict = field(default_factory=dict)
    given: str | None = None


def number(value):
    return f"({float(value)!r})"


def combination(weights, terms):
    return "(" + " + ".join(f"{number(w)}*{t}" for w, t in zip(weights, terms, strict=True)) + ")"


def slots(count, first=0):
    return [f"{{{index}}}" for index in range(first, first + count)]


def rewritten(rng, margin, score):
    """Return a margin that has the same sign everywhere."""
    forms = ("{g}", "{g}", "1e6*({g})", "exp(0.3*({g})) - 1", "1 - exp(-0.3*({g}))")
    forms += ("({g})*exp(0.2*{z})", "({g})/(1 + 0.1*{z}**2)")
    return str(rng.choice(forms)).format(g=margin, z=score)


def disguised(rng, case, size, turned=None):
    """Return the case on physical variables. The first `turned` scores are mixed, at most 8."""
    turned = min(size, 8) if turned is None else turned
    variables, scores, covs = {}, [], []
    for index in range(size):
        name, cov = f"x{index}", rng.uniform(0.05, 0.4)
        covs.append(cov if index < turned and rng.random() < 0.4 else 0.0)
        if covs[-1]:
            centre, std = values.log_parameters(1.0, cov)
            variables[name] = cs.Lognormal(1.0, cov=cov)
            scores.append(f"(log({name}) - {number(centre)})/{number(std)}")
        else:
            variables[name] = cs.Normal(0.0, std=1.0)
            scores.append(name)
    matrix, correlation = np.eye(turned), {}
    for i in range(0, turned - 1, 2) if rng.random() < 0.5 else ():
        matrix[i, i + 1] = matrix[i + 1, i] = rho = rng.uniform(-0.6, 0.8)
        correlation[f"x{i}", f"x{i + 1}"] = _pearson(rho, covs[i], covs[i + 1])
    if turned:
        turn = np.linalg.qr(rng.standard_normal((turned, turned)))[0]
        mixing = turn @ np.linalg.inv(np.linalg.cholesky(matrix))
        scores[:turned] = [combination(row, scores[:turned]) for row in mixing]
    margin = rewritten(rng, case.margin, "{0}").format(*scores)
    return Case(margin, case.pf, variables, correlation, case.given and case.given.format(*scores))


def _pearson(rho, first, second):
    """Return the variables' correlation from their scores'; a CoV of 0 marks a normal variable."""
    stds = [values.log_parameters(1.0, cov)[1] for cov in (first, second)]
    if first and second:
        return math.expm1(rho * stds[0] * stds[1]) / (first * second)
    return rho * (sum(stds) / (first + second) if first or second else 1.0)


def _paraboloid(rng, size, beta, least=-0.7, most=2.0):
    curvatures = rng.uniform(least, most, size - 1) * rng.random(size - 1) / max(abs(beta), 2)
    slopes = rng.normal(0, 0.1, size - 1)
    terms = [
        f"{number(k / 2)}*({z} + {number(b / k)})**2" if size <= 8 else f"{number(k / 2)}*{z}**2"
        for k, b, z in zip(curvatures, slopes, slots(size - 1, 1), strict=True)
    ]
    slopes *= size <= 8
    constant = beta - (slopes**2 / (2 * curvatures)).sum()
    margin = f"{number(constant)} - {{0}} + " + " + ".join(terms)
    return Case(margin, values.quadratic(beta, curvatures, slopes))


def paraboloid(rng):
    size = rng.integers(2, 9)
    beta = rng.choice(
        [rng.uniform(2, 5.5), rng.uniform(-2, 2), rng.uniform(6, 12)], p=[0.7, 0.15, 0.15]
    )
    case = _paraboloid(rng, size, beta)
    return disguised(rng, case, size)


def twisted(rng):
    """A plane, after a turn of two scores by an angle that depends on others. That keeps Pf."""
    size, beta = rng.integers(3, 7), rng.uniform(2, 5)
    others = slots(size - 2, 2)
    angle = combination(rng.normal(0, 0.05, size - 2), others)
    angle += f" + {number(rng.normal(0, 0.02))}*{others[0]}*{others[-1]}"
    margin = f"{number(beta)} - {{0}}*cos({angle}) - {{1}}*sin({angle})"
    return disguised(rng, Case(margin, ndtr(-beta)), size)


def uneven(rng):
    """Cubic, quartic and exponential terms, which curvatures do not describe."""
    beta, size = rng.uniform(2.5, 4.5), rng.integers(2, 5)
    forms = [
        ("{c}*{z}**4", lambda z: z**4, rng.uniform(0.002, 0.1)),
        ("{c}*{z}**3", lambda z: z**3, rng.uniform(0.001, 0.02)),
        ("{c}*exp(0.5*{z})", lambda z: np.exp(0.5 * z), rng.uniform(-0.2, 0.5)),
        ("{c}*sin(2*{z})", lambda z: np.sin(2 * z), rng.uniform(0.02, 0.2)),
    ]
    chosen = [forms[index] for index in rng.integers(4, size=size - 1)]
    terms = [
        f[0].format(c=number(f[2]), z=z) for f, z in zip(chosen, slots(size - 1, 1), strict=True)
    ]

    def failing(*scores):
        return ndtr(-beta - sum(c * f(z) for (_, f, c), z in zip(chosen, scores, strict=True)))

    pf = values.expectation(failing, *[values.normal_rule(0.1, 9.0)] * (size - 1))
    return disguised(rng, Case(f"{number(beta)} - {{0}} + " + " + ".join(terms), pf), size)


def member(rng):
    """A product of correlated lognormal variables against loads with a second-order effect."""
    covs, rho = rng.uniform(0.04, 0.15, rng.integers(2, 5)), rng.uniform(-0.4, 0.6)
    logs = np.array([values.log_parameters(1.0, cov) for cov in covs])
    std = math.sqrt((logs[:, 1] ** 2).sum() + 2 * rho * logs[0, 1] * logs[1, 1])
    permanent, (q, q_cov) = rng.uniform(0.2, 0.6, rng.integers(1, 4)), rng.uniform(0.15, 0.6, 2)
    model_cov, second = rng.uniform(0.05, 0.2), rng.uniform(0.0, 0.05)
    factor = (permanent.sum() + q * (1 + 2 * q_cov)) * rng.uniform(1.6, 2.8)

    def failing(g, z, model):
        load = permanent.sum() + 0.1 * np.linalg.norm(permanent) * g + values.gumbel_at(q, q_cov, z)
        centre, spread = values.log_parameters(1.0, model_cov)
        effect = np.exp(centre + spread * model) * load + second * load**2
        return ndtr((np.log(np.maximum(effect, 1e-300) / factor) - logs[:, 0].sum()) / std)

    variables = {f"r{i}": cs.Lognormal(1.0, cov=cov) for i, cov in enumerate(covs)}
    resistance = "*".join(variables)
    variables |= {f"g{i}": cs.Normal(mean, cov=0.1) for i, mean in enumerate(permanent)}
    variables |= {"q": cs.Gumbel(q, cov=q_cov), "model": cs.Lognormal(1.0, cov=model_cov)}
    load = "(" + " + ".join(name for name in variables if name[0] in "gq") + ")"
    margin = f"{number(factor)}*{resistance} - model*{load} - {number(second)}*{load}**2"
    pf = values.expectation(failing, *[values.normal_rule(step) for step in (0.25, 0.1, 0.12)])
    return Case(margin, pf, variables, {("r0", "r1"): _pearson(rho, *covs[:2])})


def published(rng):
    """Problems of TNO's reliability challenge on which a sparse grid understates its error."""
    which = rng.integers(4)
    if which == 0:
        variables = {f"x{i}": cs.Lognormal(120, cov=0.1) for i in range(1, 5)}
        variables |= {"x5": cs.Lognormal(50, cov=0.2), "x6": cs.Lognormal(40, cov=0.2)}
        case = Case("x1 + 2*x2 + 2*x3 + x4 - 5*x5 - 5*x6", values.rp8(), variables)
    elif which == 1:
        variables = {"x1": cs.Uniform(70, 80), "x2": cs.Normal(39, std=0.1)}
        variables |= {"x3": cs.Gumbel(1500, std=350), "x4": cs.Normal(400, std=0.1)}
        variables |= {"x5": cs.Normal(250000, std=35000)}
        margin = "x1 - 32/(pi*x2**3)*sqrt(x3**2*x4**2/16 + x5**2)"
        case = Case(margin, values.rp14(), variables)
    elif which == 2:
        margin = "2.5 - 0.2357*sqrt(18)*{0} + 0.00463*(sqrt(18)*{1})**4"
        return disguised(rng, Case(margin, values.rp24()), rng.integers(2, 6))
    else:
        means = dict(zip("abcdefg", (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036), strict=True))
        margin = (
            "155900 - a*b**3/(2*c**3)*(d**2 - 4*e*f*g**2 + d*(f + 4*e + 2*f*g))"
            "/(d*e*(d + f + 2*f*g))"
        )
        case = Case(margin, values.rp38(), {k: cs.Normal(m, cov=0.1) for k, m in means.items()})
    order = rng.permutation(list(case.variables)).tolist()
    margin = f"({case.margin})*{order[0]}**{rng.integers(2) * 2}"
    return replace(case, margin=margin, variables={name: case.variables[name] for name in order})


def system(rng):
    """Modes in series or in parallel, which share one score."""
    count, series = rng.integers(2, 6), rng.random() < 0.6
    betas = rng.uniform(3, 5, count) if series else rng.uniform(0.5, 3, count)
    shared = rng.uniform(-0.5 if series else 0.0, 0.95, count) * (rng.random() < 0.8)
    own = np.sqrt(1 - shared**2)
    modes = [
        f"{number(rng.choice([1, 1, 0.2, 5]))}*({number(b)} - {combination((s, o), ('{0}', z))})"
        for b, s, o, z in zip(betas, shared, own, slots(count, 1), strict=True)
    ]

    def failing(z):
        scores = (shared * z[:, None] - betas) / own
        if series:
            return -np.expm1(special.log_ndtr(-scores).sum(axis=1))
        return ndtr(scores).prod(axis=1)

    margin = f"{'min' if series else 'max'}({', '.join(modes)})"
    case = Case(margin, values.expectation(failing, values.normal_rule()))
    if rng.random() < 0.3:  # as an engineer writes it
        names = [f"x{index}" for index in range(count + 1)]
        variables = {name: cs.Normal(0, std=1) for name in names}
        return Case(margin.format(*names), case.pf, variables)
    return disguised(rng, case, count + 1)


def hidden(rng):
    """A second region that adds between a tenth and 1e-8 of Pf, which the medians do not show."""
    size, beta = rng.integers(2, 9), rng.uniform(2.5, 4.5)
    first, second = ndtr(-beta), ndtr(-beta) * 10 ** rng.uniform(-8, -1)
    near, far = f"({number(beta)} - {{0}})", number(-special.ndtri(second))
    kind = rng.integers(5)
    if kind == 0:  # behind a corner
        case = Case(f"min({near}, 20*({far} - {{1}}))", first + second - first * second)
    elif kind == 1:  # smooth; where both factors are negative, the product is safe
        case = Case(f"{near}*({far} - {{1}})", first + second - 2 * first * second)
    elif kind == 2:  # on the opposite side
        case = Case(f"{near}*({far} + {{0}})", first + second)
    elif kind == 3:  # the far end of the first region is safe again
        case = Case(f"{near}*({far} - {{0}})", first - second)
    else:  # a second mode that is nearly parallel, and whose design point is in the first region
        slope, at = rng.uniform(0.1, 0.6), rng.uniform(1, 5)
        pf = values.between(lambda z: ndtr(slope * max(z - at, 0) - beta), -12, at, 14)
        case = Case(f"{near} - {number(slope)}*max({{1}} - {number(at)}, 0)", pf)
    return disguised(rng, case, size)


def nested(rng):
    """A plane in series with a parallel system or a small ball, which few probes hit."""
    count, beta = rng.integers(3, 7), rng.uniform(3.5, 4.5)
    first, others = ndtr(-beta), slots(count, 1)
    if rng.random() < 0.6:
        second = first * 10 ** rng.uniform(-1.5, 0.5)
        level = number(-special.ndtri(second ** (1 / count)))
        part = f"max({', '.join(f'{level} - {z}' for z in others)})"
    else:
        shift, level = rng.uniform(2, 3.5), rng.uniform(0.3, 1)
        second = special.chndtr(level, count, shift**2)
        part = f"({' + '.join(f'{z}**2' for z in others)} - {number(2 * shift)}*{{1}}"
        part += f" + {number(shift**2 - level)})"
    margin = f"min({number(beta)} - {{0}}, {number(rng.choice([0.3, 1]))}*{part})"
    return disguised(rng, Case(margin, first + second - first * second), count + 1)


def several_roots(rng):
    """Shells, closed regions, bands and saddles."""
    size, kind = rng.integers(1, 7), rng.integers(4)
    radius = " + ".join(f"{z}**2" for z in slots(size - 1, 1)) or "0"
    if kind == 0:  # outside a sphere, on which every point may be a design point
        shift, level = rng.choice([0, 0.3, 1.0]), rng.uniform(20, 40)
        margin = f"{number(level)} - (({{0}} - {number(shift)})**2 + {radius})"
        pf = stats.ncx2.sf(level, size, shift**2) if shift else special.chdtrc(size, level)
    elif kind == 1:  # inside a ball
        shift, level = rng.uniform(3, 5), rng.uniform(0.3, 3)
        margin = f"({{0}} - {number(shift)})**2 + {radius} - {number(level)}"
        pf = special.chndtr(level, size, shift**2)
    elif kind == 2:
        centre, half = rng.uniform(2, 5), 10 ** rng.uniform(-1.5, 0)
        margin = f"abs({{0}} - {number(centre)}) - {number(half)}"
        pf = ndtr(half - centre) - ndtr(-half - centre)
    else:
        level, size = rng.uniform(2, 12), max(size, 2)
        margin = f"{number(level)} - {{0}}*{{1}}"
        pf = 2 * values.between(lambda z: ndtr(-level / z), 0, math.sqrt(level), 14)
    return disguised(rng, Case(margin, float(pf)), size)


def stepped(rng):
    """A margin that jumps where one score passes a limit, as a rule with two branches does."""
    beta, jump, at = rng.uniform(2.5, 4.5), rng.uniform(-1, 1.5), rng.uniform(-0.5, 3)
    rho = rng.uniform(-0.3, 0.9)
    if rng.random() < 0.5:  # a small step beside the design point is the hardest
        jump, at = 10 ** rng.uniform(-2, -0.3), beta * rho + rng.uniform(-0.5, 0.6)
    own = math.sqrt(1 - rho**2)
    pf = values.between(lambda z: ndtr((rho * z - beta - jump * (z > at)) / own), -12, at, 14)
    step = f"min(max(1e200*({{0}} - {number(at)}), 0), 1)"
    margin = f"{number(beta)} - {combination((rho, own), slots(2))} + {number(jump)}*{step}"
    return disguised(rng, Case(margin, pf), rng.integers(2, 7))


def conditional(rng):
    """A plane, given that another plane was not crossed."""
    beta, survived, rho = rng.uniform(2, 4), rng.uniform(-1, 3), rng.uniform(-0.3, 0.9)
    own = math.sqrt(1 - rho**2)
    joint = values.between(lambda z: ndtr((rho * z - beta) / own), -12, survived)
    margin = f"{number(beta)} - {combination((rho, own), slots(2))}"
    case = Case(margin, joint / ndtr(survived), given=f"100*({number(survived)} - {{0}})")
    return disguised(rng, case, rng.integers(2, 6))


def many_variables(rng):
    size = int(rng.choice([12, 20, 30, 60, 100, 200], p=[0.3, 0.25, 0.2, 0.1, 0.1, 0.05]))
    case = _paraboloid(rng, size, rng.uniform(2.5, 4), -3 / math.sqrt(size), 3 / math.sqrt(size))
    return disguised(rng, case, size, turned=4)


# None is the default: as near to 1e-9 as the budget allows. Sampling cannot reach a small rtol.
SMOOTH = (1e-2, 1e-3, 1e-4, 1e-4, 1e-6, None)
ROUGH = (1e-2, 1e-2, 3e-3, None)
GROUPS = (
    ("Paraboloids, β from −2 to 12", 110, paraboloid, SMOOTH),
    ("Twisted planes", 60, twisted, SMOOTH),
    ("Cubic, quartic and wavy surfaces", 50, uneven, (1e-2, 1e-3, None)),
    ("Members with correlated strengths", 70, member, SMOOTH),
    ("RP8, RP14, RP24 and RP38", 40, published, SMOOTH),
    ("Series and parallel systems", 45, system, ROUGH),
    ("Hidden second regions", 60, hidden, (1e-2, 1e-3, None)),
    ("Spheres, bands and saddles", 40, several_roots, ROUGH),
    ("With `given`", 25, conditional, ROUGH),
    ("Margins with a step", 25, stepped, ROUGH),
    ("12 to 200 variables", 10, many_variables, (1e-2, 1e-3)),
    ("Systems within systems", 20, nested, (1e-2,)),
)
