"""EN 1992-1-1:2023, Annex A, for any product of variables, beside the exact answer.

Equation numbers are those of Feiri et al., "Pathways to Adjust Partial Safety Factors for the
Design of Steel-Reinforced Concrete Structures" (2026).
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from convsf import checks
from convsf.codes import exact
from convsf.codes.annex_c_values import Variable, check_resistance_alpha
from convsf.document import (
    Column,
    Document,
    Field,
    Paragraph,
    Result,
    Section,
    Source,
    Table,
    data,
    field,
)
from convsf.errors import AccuracyError, InputError
from convsf.library.typed import as_variable
from convsf.model.distribution import Distribution, require_independent
from convsf.model.words import describe, sources_of, warnings_of
from convsf.numerics.caching import cached_property
from convsf.solver import failure_probability
from convsf.solver.design_point import find_design_point
from convsf.solver.results import rough_index

# Table 1: the symbol, and the code's own factor in persistent and transient situations.
_REFERENCE_FACTORS = {"steel": ("γS", 1.15), "concrete": ("γC", 1.5), "shear": ("γV", 1.4)}
_SOURCE = Source("The method: EN 1992-1-1:2023, Annex A, as Feiri et al. (2026) give it", True)
_SCALE_OF_BETA = (
    "Each β is the index of the resistance alone, divided by αR to compare it with the target."
)
_TERM_COLUMNS = (
    Column("variable", "name", numeric=False),
    Column("distribution", "description", numeric=False),
    Column("bias", lambda row: f"{row['bias']:.4f}"),
    Column("CoV", lambda row: f"{row['cov']:.4f}"),
    Column("exponent", lambda row: str(Fraction(row["exponent"]).limit_denominator(1000))),
)
_COV_LIMIT = 0.20  # Annex A holds below this V_R
_exponent = checks.Domain("from -10 to 10, and not 0", lambda x: 0 < abs(x) <= 10)


@dataclass(frozen=True)
class Term:
    """One variable of the product. Its `bias` is its mean over its nominal value.

    `distribution` is what the exact values assume, and `description` names its family.
    """

    name: str
    bias: float
    cov: float
    exponent: float
    distribution: Distribution
    description: str


@dataclass(frozen=True)
class AnnexAReliability(Result):
    """The β that a factor gives, by four methods.

    Each is the resistance side's own index divided by αR, so it compares with the target.

    Attributes
    ----------
    beta, annex_d_beta : float
        By Annex A (equation 8), and by EN 1990 Annex D (equation 25).
    form_beta : float or None
        By FORM; None if that finds no design point.
    exact_beta, error : float
        By convolution, and its error.
    """

    gamma_m: float
    beta: float
    annex_d_beta: float
    form_beta: float | None
    exact_beta: float
    error: float
    warnings: tuple[str, ...] = ()

    def _fields(self) -> list[Field]:
        form = "no design point" if self.form_beta is None else f"{self.form_beta:.4f}"
        return [
            data(**exact.entries(self, "warnings")),
            field("by Annex A", f"{self.beta:.4f}"),
            field("by EN 1990, Annex D", f"{self.annex_d_beta:.4f}"),
            field("by FORM", form),
            field("exact", exact.index_text(self.exact_beta, self.error)),
        ]

    def document(self) -> Document:
        reached = exact.index_text(self.exact_beta, self.error)
        return Document(
            "The reliability that a partial factor gives",
            [f"γ = {self.gamma_m:.4f} gives β = {reached}; Annex A estimates {self.beta:.4f}."],
            [*self._fields(), Section("Assumptions", [Paragraph(_SCALE_OF_BETA)])],
            self.warnings,
            [_SOURCE],
            "β = ln(γ·μ_R) / (αR·V_R)",
        )


@dataclass(frozen=True)
class AnnexA(Result):
    """An adjusted partial factor, beside the exact one.

    Attributes
    ----------
    gamma_m : float
        exp(αR·β·V_R) / μ_R (equation 1).
    exact_gamma_m, error : float or None
        The factor that puts the product's design value at the fractile Φ(−αR·β), and its error.
        They are None, with a warning, if that fractile is not above 0.
    cov, bias : float
        V_R and μ_R (equations 2 to 7).
    terms : tuple of Term
        The variables, with the distributions that the exact values assume.
    material, depth : str, float or None
        As in `annex_a`; None for any other product.
    checked_gamma_m : float or None
        The factor whose β is shown, if it is not the adjusted one.
    """

    gamma_m: float
    exact_gamma_m: float | None
    error: float | None
    cov: float
    bias: float
    alpha: float
    beta: float
    terms: tuple[Term, ...]
    _resistance: Distribution = dataclasses.field(repr=False, compare=False)
    checked_gamma_m: float | None = None
    warnings: tuple[str, ...] = ()
    _sources: tuple[Source, ...] = dataclasses.field(default=(), repr=False)
    material: str | None = None
    depth: float | None = None
    _assumptions: tuple[str, ...] = dataclasses.field(default=(), repr=False)

    def reliability(self, gamma_m: float | None = None) -> AnnexAReliability:
        """Return the β that `gamma_m` gives; by default, that the adjusted factor really gives."""
        gamma_m = self.gamma_m if gamma_m is None else checks.positive("gamma_m", gamma_m)
        beta = math.log(gamma_m * self.bias) / (self.alpha * self.cov)
        reached = failure_probability(1 / gamma_m, self._resistance)
        try:
            form = find_design_point(1 / gamma_m, self._resistance).beta / self.alpha
        except AccuracyError:
            form = None
        return AnnexAReliability(
            gamma_m,
            beta,
            beta - 0.5 * self.cov / self.alpha,
            form,
            reached.beta / self.alpha,
            reached.beta_error / self.alpha,
            (*self.warnings, *rough_index(reached.beta, reached.beta_error / self.alpha, None)),
        )

    @cached_property
    def _checked(self) -> AnnexAReliability:
        return self.reliability(self.checked_gamma_m)

    def document(self) -> Document:
        symbol, unadjusted = _REFERENCE_FACTORS.get(self.material or "", ("γM", None))
        reached = self._checked
        methods = (
            ("Annex A", self.gamma_m, reached.beta),
            ("Annex D", None, reached.annex_d_beta),
            ("FORM", None, reached.form_beta),
            ("exact", self.exact_gamma_m, reached.exact_beta),
        )
        rows = [
            {"method": name, "gamma_m": factor, "checked_gamma_m": reached.gamma_m, "beta": beta}
            for name, factor, beta in methods
        ]
        beside = exact.comparison(self.gamma_m, self.exact_gamma_m, self.error)
        usual = f"{unadjusted} (persistent and transient situations)"
        inputs = [
            field("target", f"β = {self.beta:g}, αR = {self.alpha:g}"),
            field("effective depth", f"{self.depth:g} mm") if self.depth else None,
            Table(_TERM_COLUMNS, [vars(term) for term in self.terms]),
        ]
        assumptions = (
            *self._assumptions,
            "Annex A names no distributions. The exact values and FORM take the variables as "
            "independent, with the distributions of the table.",
            _SCALE_OF_BETA,
        )
        return Document(
            "Adjusted partial factor by EN 1992-1-1:2023, Annex A",
            [f"{symbol} = {self.gamma_m:.4f} by Annex A. {beside}"],
            [
                data(**exact.entries(self, "warnings")),
                field("V_R", f"{self.cov:.4f}"),
                field("μ_R", f"{self.bias:.4f}"),
                field(f"{symbol} unadjusted", usual) if unadjusted else None,
                Section(
                    f"The β that {symbol} = {reached.gamma_m:.5g} gives",
                    reached._fields(),
                    key="reliability",
                ),
                Table((), rows, csv=list(rows[0])),
                Section("Inputs", inputs),
                Section("Assumptions", [Paragraph(text) for text in assumptions]),
            ],
            self.warnings,
            [_SOURCE, *self._sources],
            "γ = exp(αR·β·V_R) / μ_R, with V_R² = Σ (e·V)² and μ_R = Π μ^e",
        )


def named_variables(
    variables: Mapping[str, Variable] | Sequence[Variable],
) -> dict[str, Distribution]:
    """Return independent variables by name. Those of a list are called X1, X2, and so on."""
    if isinstance(variables, list | tuple):
        variables = {f"X{number}": each for number, each in enumerate(variables, 1)}
    if not isinstance(variables, Mapping) or not variables:
        raise InputError.must_be("variables", variables, "a list or dict of distributions")
    named = {name: as_variable(name, each) for name, each in variables.items()}
    require_independent(named)
    return named


def _term(name: str, variable: Distribution, exponent: float) -> Term:
    if not (0 < variable.mean < math.inf and variable.std < math.inf):
        raise InputError.of(
            name, f"is {describe(variable)}, but must have a mean above 0 and a finite deviation"
        )
    exponent = _exponent(f"the exponent of {name}", exponent)
    bias, cov = variable.mean, variable.cov
    plain = not variable.node.operands and variable.node.text is None
    description = variable.node.kind if plain else describe(variable)
    # A root of a negative value is not real, and an even power would make it a resistance.
    if exponent != 1 and variable.support[0] < 0:
        variable, description = variable.truncated(lower=0.0), f"{description}, truncated at 0"
    return Term(name, bias, cov, exponent, variable, description)


def annex_a_product(
    variables: Mapping[str, Variable] | Sequence[Variable],
    *,
    exponents: Sequence[float] | None = None,
    beta: exact.Beta = 3.8,
    alpha: float = 0.8,
    gamma_m: float | None = None,
) -> AnnexA:
    """Return Annex A's factor for the resistance X1^e1 · X2^e2 · …, and the exact one.

    V_R² = Σ (e·V)² and μ_R = Π μ^e. From V_R = 0.20 up, where the method is not valid, it warns.

    Parameters
    ----------
    variables : list or dict of Distribution
        Each divided by its characteristic or nominal value, so that its mean is its bias.
    exponents : sequence of float
        One for each variable; 1 by default. A variable under any other is truncated at 0.
    beta, alpha : float
        The target, which may be a `Target` or a name, and the sensitivity factor αR.
    gamma_m : float
        A factor whose β the result shows. The default is the adjusted factor.
    """
    (beta, target), alpha = exact.read_beta(beta), check_resistance_alpha("alpha", alpha)
    checked = None if gamma_m is None else checks.positive("gamma_m", gamma_m)
    named = named_variables(variables)
    powers = [1.0] * len(named) if exponents is None else list(exponents)
    if len(powers) != len(named):
        raise InputError.of("exponents", f"has {len(powers)} entries, but must have {len(named)}")
    terms = tuple(_term(*item, power) for item, power in zip(named.items(), powers, strict=True))
    cov = math.hypot(*(term.exponent * term.cov for term in terms))
    bias = math.prod(term.bias**term.exponent for term in terms)
    if not 0 < cov < 2:
        raise InputError(
            f"the variables give V_R = {cov:.4g}, but it must be above 0 and below 2",
            path="variables",
        )
    if not 0.1 <= bias <= 10:
        raise InputError(
            f"the variables give μ_R = {bias:.4g}, but it must be from 0.1 to 10: divide each "
            "variable by its characteristic or nominal value",
            path="variables",
        )
    notes = []
    if round(cov, 12) >= _COV_LIMIT:
        notes.append(
            f"V_R is {cov:.3f}, but Annex A holds only below {_COV_LIMIT:.2f}. "
            "Use the exact factor."
        )
    parts = [t.distribution if t.exponent == 1 else t.distribution**t.exponent for t in terms]
    resistance = math.prod(parts[1:], start=parts[0])
    value, error = exact.exact_factor(1.0, resistance, alpha * beta, notes)
    exact.raise_warnings(notes)
    warnings = (*notes, *exact.target_warnings(target), *warnings_of(*named.values(), design=True))
    return AnnexA(
        math.exp(alpha * beta * cov) / bias, value, error, cov, bias, alpha, beta, terms,
        resistance, checked, warnings, sources_of(*named.values(), target, design=True),
    )  # fmt: skip
