"""Every entry of the published tables, and the page that lists the largest differences."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import convsf as cs

BETAS = (3.3, 3.8, 4.3)
COVS = (0.05, 0.10, 0.15, 0.20, 0.25, 0.30)

# Jacinto et al. (2020). In each row the three β follow one another for each CoV.
JACINTO_3 = "26.41 13.62 9.37 7.26 6.01 5.18"
JACINTO_7 = "24.95 12.15 7.91 5.80 4.54 3.71"
JACINTO_4 = {
    "Normal": "1.03 1.05 1.06  1.06 1.09 1.12  1.08 1.12 1.16  1.10 1.15 1.21  1.12 1.18 1.24"
    "  1.13 1.20 1.27",
    "Lognormal": "1.03 1.05 1.07  1.07 1.11 1.15  1.10 1.16 1.23  1.14 1.22 1.31  1.18 1.28 1.40"
    "  1.22 1.35 1.49",
    "Gumbel": "1.06 1.09 1.13  1.10 1.17 1.24  1.14 1.23 1.34  1.18 1.29 1.42  1.21 1.34 1.49"
    "  1.24 1.39 1.55",
    "Frechet": "1.06 1.10 1.15  1.12 1.21 1.31  1.18 1.32 1.48  1.24 1.43 1.66  1.30 1.53 1.84"
    "  1.36 1.64 2.03",
}
JACINTO_6 = {
    0.9: "0.94 0.95 0.95  0.98 1.00 1.01  1.02 1.04 1.07  1.06 1.09 1.12",
    1.0: "1.05 1.05 1.06  1.09 1.11 1.12  1.14 1.16 1.18  1.18 1.21 1.25",
    1.1: "1.15 1.16 1.17  1.20 1.22 1.23  1.25 1.28 1.30  1.30 1.33 1.37",
}
JACINTO_8 = {
    "Normal": "1.06 1.08 1.11  1.14 1.20 1.27  1.25 1.38 1.56  1.42 1.71 2.15  1.73 2.45 4.21",
    "Lognormal": "1.05 1.07 1.09  1.10 1.15 1.20  1.16 1.23 1.31  1.22 1.32 1.43  1.28 1.41 1.56"
    "  1.34 1.51 1.69",
    "Weibull": "1.11 1.16 1.23  1.23 1.36 1.53  1.37 1.61 1.92  1.54 1.92 2.44  1.74 2.29 3.12"
    "  1.97 2.76 4.03",
}
JACINTO_11 = {
    1.0: "1.06 1.06 1.07  1.12 1.13 1.15  1.18 1.21 1.24  1.26 1.30 1.34",
    1.1: "0.96 0.97 0.98  1.02 1.03 1.05  1.08 1.10 1.13  1.15 1.18 1.22",
    1.2: "0.88 0.89 0.89  0.93 0.95 0.96  0.99 1.01 1.04  1.05 1.08 1.12",
    1.3: "0.81 0.82 0.83  0.86 0.87 0.89  0.91 0.93 0.96  0.97 1.00 1.03",
    1.4: "0.75 0.76 0.77  0.80 0.81 0.82  0.85 0.87 0.89  0.90 0.93 0.96",
}

# Feiri et al. (2026): bias and CoV of the normal variables of Tables 5 and 7.
EXAMPLES = {
    1: ((1.05, 0.15), (1.07, 0.11), (1.10, 0.07)),
    2: ((1.03, 0.07), (0.95, 0.06), (0.97, 0.05)),
}

# EN 1990:2002, Tables D1 and D2, from two transcriptions that agree. Keyed by `cov_known`.
TESTS = (1, 2, 3, 4, 5, 6, 8, 10, 20, 30, math.inf)
TABLE_D1 = {
    True: "2.31 2.01 1.89 1.83 1.80 1.77 1.74 1.72 1.68 1.67 1.64",
    False: "3.37 2.63 2.33 2.18 2.00 1.92 1.76 1.73 1.64",
}
TABLE_D2 = {
    True: "4.36 3.77 3.56 3.44 3.37 3.33 3.27 3.23 3.16 3.13 3.04",
    False: "11.40 7.85 6.36 5.07 4.51 3.64 3.44 3.04",
}


def pairs(printed, computed, labels=None):
    """Return each entry as it is printed and as it is computed, by its label or its place."""
    entries = list(zip(printed.split(), computed, strict=True))
    return dict(zip(labels or range(len(entries)), entries, strict=True))


def grid(table, factor):
    """Pair each printed entry with factor(key, cov, beta)."""
    printed = {
        (key, COVS[index // 3], BETAS[index % 3]): text
        for key, row in table.items()
        for index, text in enumerate(row.split())
    }
    return {label: (text, factor(*label)) for label, text in printed.items()}


def frechet_shape(cov):
    # F(x) = exp(−(u/x)^k), so these two fractiles are a factor e^(1/k) apart.
    high, low = cs.Frechet(1, cov=cov).ppf(np.exp([-1, -math.e]))
    return 1 / math.log(high / low)


def weibull_shape(cov):
    high, low = cs.Weibull(1, cov=cov).isf(np.exp([-math.e, -1]))
    return 1 / math.log(high / low)


def by_family(factor):
    return lambda family, cov, beta: factor(getattr(cs, family)(1, cov=cov), beta=beta)


def by_mean(factor):
    return lambda mean, cov, beta: factor(cs.Lognormal(mean, cov=cov), beta=beta)


def wind():
    annual = cs.Gumbel(1, cov=0.13)
    factor = cs.action_factor(annual.maximum(50), fractile=0.98**50)
    assert cs.action_factor(annual, years=50) == pytest.approx(factor, rel=1e-12)
    return pairs("0.093 1.42", [annual.maximum(50).cov, factor])


def shear():
    result = cs.annex_a("shear")
    return pairs("0.137 1.085 1.40", [result.cov, result.bias, result.gamma_m])


def invariance():
    variables = {"r": cs.Normal(5, std=0.3), "e": cs.Normal(3, std=0.4)}
    functions = (
        lambda r, e: r**3 - e - 2,
        lambda r, e: r**2 - e / r - 2 / r,
        lambda r, e: r**3 / e - 1 - 2 / e,
    )
    betas = [method(g, variables).beta for method in (cs.fosm, cs.form) for g in functions]
    return pairs("5.33 7.84 4.31 10.85 10.85 10.85", betas)


def example(number):
    return {f"x{i}": cs.Normal(bias, cov=cov) for i, (bias, cov) in enumerate(EXAMPLES[number], 1)}


def margin(x1, x2, x3):
    return x1 * x2 * x3 - 1 / 1.6


def sensitivities(number, printed):
    variables = example(number)
    alphas = cs.form(margin, variables).alpha.values()
    return pairs(printed, [*alphas, cs.annex_a_product(variables).cov])


def four_betas(number):
    found = cs.annex_a_product(example(number)).reliability(1.6)
    return [found.beta, found.annex_d_beta, found.form_beta, found.exact_beta]


def four_methods(number, betas, pfs):
    """The printed Pf is Φ(−β) of the divided index, so it is compared as that β."""
    printed = " ".join([betas, *(f"{beta:.2f}" for beta in stats.norm.isf(pfs))])
    labels = [(method, kind) for kind in ("β", "Pf") for method in ("A", "D", "FORM", "exact")]
    return pairs(printed, four_betas(number) * 2, labels)


def by_tests(table, factor):
    """Pair each printed entry with factor(n, cov_known). The rows end at n = ∞."""
    return {
        (n, known): (printed, factor(n, known))
        for known, row in table.items()
        for n, printed in zip(TESTS[::-1], row.split()[::-1], strict=False)
    }


def fractile_factors(table, design):
    return by_tests(table, lambda n, known: cs.fractile_factor(n, cov_known=known, design=design))


def materials():
    variables = [cs.Lognormal.from_fractile(1, 0.05, cov=cov) for cov in (0.1, 0.2, 0.3)]
    moments = [moment for x in variables for moment in (x.mean, x.std)]
    return pairs("1.1841 0.1184  1.4125 0.2825  1.6921 0.5076", moments)


def material_factors(**load):
    return cs.DesignSituation(material_cov=[0.1, 0.2, 0.3], **load).material_factor().value


def variable_load():
    factors = [material_factors(load_ratio=1, load_years=years) for years in (1, 5)]
    return pairs("1.123 1.106 1.163  1.279 1.285 1.382", np.ravel(factors))


def permanent_load(cov):
    factors = material_factors(load_ratio=0, permanent_cov=cov)
    return pairs("1.031 1.218 1.472", factors, (0.1, 0.2, 0.3))


def proposed():
    sections = ({}, {"section_class": 4, "slender_supports": False}, {"section_class": 4})
    computed = []
    for ratio in (0.6, 1.5, 1.51):
        computed += [cs.proposed_steel_factors(ratio, **kind).gamma_m0 for kind in sections]
        computed.append(cs.proposed_steel_factors(ratio).gamma_m1)
    return pairs("1.10 1.15 1.20 1.25  1.05 1.10 1.15 1.20  1.00 1.05 1.10 1.15", computed)


TABLES = {
    "Poutanen, Table 1": materials,
    "Poutanen, Table 2, variable load": variable_load,
    "Poutanen, Table 2, permanent load": lambda: permanent_load(0.1),
    "The same with CoV 0.0915": lambda: permanent_load(0.0915),
    "Jacinto, Table 3": lambda: pairs(JACINTO_3, map(frechet_shape, COVS)),
    "Jacinto, Table 4": lambda: grid(JACINTO_4, by_family(cs.action_factor)),
    "Jacinto, Table 6": lambda: grid(JACINTO_6, by_mean(cs.load_model_factor)),
    "Jacinto, Table 7": lambda: pairs(JACINTO_7, map(weibull_shape, COVS)),
    "Jacinto, Table 8": lambda: grid(JACINTO_8, by_family(cs.resistance_factor)),
    "Jacinto, Table 11": lambda: grid(JACINTO_11, by_mean(cs.resistance_model_factor)),
    "Jacinto, section 4.1.3": wind,
    "Feiri, Tables 1 and 3": shear,
    "Feiri, Table 4": invariance,
    "Feiri, Table 5": lambda: sensitivities(1, "0.85 0.46 0.26 0.199"),
    "Feiri, Table 6": lambda: four_methods(
        1, "4.29 4.18 3.66 3.57", (8.93e-6, 1.46e-5, 1.26e-4, 1.79e-4)
    ),
    "Feiri, Table 7": lambda: sensitivities(2, "0.70 0.56 0.45 0.10"),
    "Feiri, Table 8": lambda: four_methods(
        2, "4.98 4.92 4.62 4.56", (3.20e-7, 4.30e-7, 1.90e-6, 2.60e-6)
    ),
    "EN 1990, Table D1": lambda: fractile_factors(TABLE_D1, False),
    "EN 1990, Table D2": lambda: fractile_factors(TABLE_D2, True),
    "Stachura, Table 1": proposed,
}
# An entry must round to its print. These tables hold shortcuts, and get 0.001 more.
BOUNDS = {f"Jacinto, Table {number}": 0.006 for number in (4, 6, 11)}


def beyond(entries, bound=None):
    """Return the labels of the entries that differ by more than `bound`, or than the rounding."""
    return {
        label
        for label, (printed, computed) in entries.items()
        if not abs(float(printed) - computed) <= (bound or 0.5 / 10 ** len(printed.split(".")[1]))
    }


# What follows is computed without the package.
SCORES = np.linspace(-8.5, 8.5, 171)
WEIGHTS = 0.1 * stats.norm.pdf(SCORES)


def lognormal_fractile(mean, cov, score, log_std=None):
    """Jacinto's equations 25 and 34."""
    log_std = log_std or math.sqrt(math.log1p(cov**2))
    return mean / math.sqrt(1 + cov**2) * np.exp(score * log_std)


def permanent_factor(material_cov, load_cov):
    strength = lognormal_fractile(1, material_cov, SCORES)
    strength /= lognormal_fractile(1, material_cov, stats.norm.ppf(0.05))
    pf = -math.expm1(50 * stats.norm.logcdf(4.7))
    return optimize.brentq(
        lambda factor: WEIGHTS @ stats.norm.sf(1.35 * factor * strength, 1, load_cov) - pf, 1, 2
    )


def equation_25(number):
    biases, covs = zip(*EXAMPLES[number], strict=True)
    cov = math.hypot(*covs)
    return (math.log(1.6 * math.prod(biases)) - cov**2 / 2) / (0.8 * cov)


def by_quadrature(number):
    (bias, cov), *others = EXAMPLES[number]
    rest = np.outer(*(mean * (1 + v * SCORES) for mean, v in others))
    pf = WEIGHTS @ stats.norm.cdf((1 / 1.6 - bias * rest) / (bias * cov * abs(rest))) @ WEIGHTS
    return stats.norm.isf(pf) / 0.8


def predicted(p, known, unknown):
    laws = {(n, True): stats.norm for n in known} | {(n, False): stats.t(n - 1) for n in unknown}
    return {label: law.ppf(p) * math.sqrt(1 + 1 / label[0]) for label, law in laws.items()}


def in_both_columns(method, beta):
    return {(method, "β"): beta, (method, "Pf"): beta}


# The entries that the source's own model does not give, each with the value that it does give.
DIFFERENCES = {
    "Poutanen, Table 1": {0: 1 / lognormal_fractile(1, 0.1, stats.norm.ppf(0.05))},
    "Poutanen, Table 2, permanent load": {v: permanent_factor(v, 0.1) for v in (0.1, 0.2, 0.3)},
    "The same with CoV 0.0915": {0.3: permanent_factor(0.3, 0.0915)},
    "Jacinto, Table 11": {(1.1, 0.20, 3.3): 1 / lognormal_fractile(1.1, 0.20, -0.32 * 3.3)},
    "Feiri, Table 6": in_both_columns("D", equation_25(1)),
    "Feiri, Table 8": in_both_columns("D", equation_25(2))
    | in_both_columns("exact", by_quadrature(2)),
    "EN 1990, Table D1": predicted(0.95, known=(1, 3, 4, 6, 10, 20), unknown=(5, 8, 20)),
    "EN 1990, Table D2": predicted(0.999, known=TESTS[:-1], unknown=(4, 5, 6, 8, 20, 30)),
}


@pytest.mark.parametrize("name", TABLES)
def test_table_is_reproduced_as_the_page_says(name):
    entries, named = TABLES[name](), DIFFERENCES.get(name, {})
    assert beyond(entries, BOUNDS.get(name)) == set(named)
    assert {label: entries[label][1] for label in named} == pytest.approx(named, rel=1e-8)
    largest = max(abs(float(printed) - computed) for printed, computed in entries.values())
    page = Path(__file__).parents[2] / "docs" / "published-tables.md"
    row = next(line for line in page.read_text("utf-8").splitlines() if f"| {name} |" in line)
    cells = [cell.strip() for cell in row.split("|")[3:6]]
    assert cells == [str(len(entries)), str(len(named)), f"{largest:.4f}"]


def test_jacintos_model_factors_follow_from_v_in_the_exponent():
    assert not beyond(grid(JACINTO_6, lambda m, v, b: lognormal_fractile(m, v, 0.28 * b, v)))
    assert not beyond(grid(JACINTO_11, lambda m, v, b: 1 / lognormal_fractile(m, v, -0.32 * b, v)))


@pytest.mark.parametrize(
    ("table", "score", "left"),
    [(TABLE_D1, 1.64, {(1, True)}), (TABLE_D2, 3.08, {(math.inf, True)})],
)
def test_the_standards_rows_for_a_known_cov_follow_from_short_constants(table, score, left):
    assert beyond(by_tests({True: table[True]}, lambda n, _: score * math.sqrt(1 + 1 / n))) == left


@pytest.mark.parametrize("number", EXAMPLES)
def test_feiri_examples_by_the_general_methods(number):
    *_, form, exact = four_betas(number)
    assert exact == pytest.approx(by_quadrature(number), rel=1e-8)
    assert cs.form(margin, example(number)).beta / 0.8 == pytest.approx(form, abs=1e-6)
    low, high = cs.importance_sampling(margin, example(number), confidence=0.999).beta_interval
    assert low < 0.8 * exact < high
