"""A study's inputs and assumptions, as the parts that all of its results share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.definition import (
    OBJECTIVES,
    Mode,
    StudyDefinition,
    has_built_in,
    load_period,
    loads_of,
    of_kind,
    title_of,
)
from convsf.calibration.inputs.equations import EQUALS
from convsf.calibration.inputs.formula_mode import FormulaMode
from convsf.calibration.inputs.modes_and_loads import (
    FailureMode,
    Fractile,
    LoadPair,
    VariableLoad,
    Weights,
)
from convsf.calibration.results.wording import text_table
from convsf.calibration.situations.layout import Situations
from convsf.direct.rules import rule_text
from convsf.document import (
    Field,
    Paragraph,
    Part,
    Section,
    Source,
    counted,
    data,
    field,
    years_text,
)
from convsf.model import Distribution
from convsf.model.words import describe, sources_of
from convsf.numerics.digits import error_text
from convsf.version import __version__

_FORM = (
    "FORM, unless a figure is called exact. Each variable and model uncertainty is a basic "
    "variable; so is the largest sum of a pair of loads. FORM's own error is not in the next line"
)


def sources(study: StudyDefinition, *more: object) -> tuple[Source, ...]:
    """Return the study's file, and the sources of its target and variables."""
    parts = (study, *study.modes.values(), *study.loads.values())
    inputs = [value for part in parts for value in vars(part).values()]
    inputs += [x for y in of_kind(study.modes, FormulaMode).values() for x in y.variables.values()]
    return (*filter(None, [study.source]), *sources_of(*inputs, *more, design=True))


def equation(study: StudyDefinition) -> str:
    """Return the limit state and the design equation."""
    if not has_built_in(study):
        return "Pf = P(margin < 0) and β = −Φ⁻¹(Pf), with z from the mode's design equation."
    return (
        "A situation fails when z·θR·R < θE·[(1 − aQ)·(aG·G + (1 − aG)·P) + aQ·θQ·Q]. It is "
        "designed with z = γM·kF·Ed / rk, where Gk = (1 − aQ)·(aG·gk + (1 − aG)·pk) and Qk = aQ·qk."
    )


def settings(study: StudyDefinition) -> dict[str, Any]:
    """Return the JSON entries of what an alternative may change."""
    return {
        "target": study.target,
        "load_years": load_period(study),
        "rule": study.rule,
        "objective": study.objective,
        "asymmetry": study.asymmetry if study.objective == "asymmetric" else None,
        "min_beta": study.min_beta,
        "round_to": study.round_to,
        "free": study.free,
    }


def changes(title: str, alternative: Alternative | None) -> Iterator[Field]:
    """Yield the formulas that an alternative puts in place of the study's."""
    if alternative and alternative.rule:
        yield field(f"{title}: rule", f"{alternative.rule}: Ed = {rule_text(alternative.rule)}")
    for name, text in alternative.design.items() if alternative else ():
        yield field(f"{title}: design of {name}", text)
    for name, texts in alternative.combinations.items() if alternative else ():
        yield field(f"{title}: combinations of {name}", "; ".join(texts))


def _variable(variable: Distribution | None) -> str:
    return "1" if variable is None else describe(variable)


def _characteristic(value: float, given: float | Fractile | None, product: str = "") -> str:
    if given is None:
        return f"{value:.7g} (by default)"
    if not isinstance(given, Fractile):
        return f"{value:.7g}"
    period = f"{given.years:g}-year " if given.years else ""
    of = f" of {given.of or product}" if given.with_model or given.of else ""
    return f"{value:.6g} ({period}{given.p:g} fractile{of})"


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)


def _grid(values: Sequence[float], weights: Weights | None) -> str:
    if len(values) > 3 and np.ptp(np.diff(values)) < 1e-12:
        text = f"{len(values):,} from {values[0]:g} to {values[-1]:g}"
    else:
        text = _numbers(values)
    if isinstance(weights, Mapping):
        return (
            f"{text} (weights for {'; '.join(f'{x}: {_numbers(y)}' for x, y in weights.items())})"
        )
    return f"{text} (weights {_numbers(weights)})" if weights else text


def _loads(study: StudyDefinition, mode: Mode) -> str:
    weights = loads_of(study, mode).items()
    return ", ".join(f"{title_of(study.loads, name)} (weight {x:g})" for name, x in weights)


def _built_in_inputs(situations: Situations) -> Iterator[Part]:
    study, found = situations.study, situations.characteristic
    yield field("load-effect uncertainty θE", _variable(study.load_model))
    if study.other_permanent is not None:
        yield field("other permanent load P", _variable(study.other_permanent))
        yield field("its characteristic value pk", _characteristic(found["pk"], study.pk))
    shares = _grid(study.self_weight_shares, study.self_weight_share_weights)
    yield field("self-weight shares aG", shares)
    resistances, structures = [], []
    for name, mode in of_kind(study.modes, FailureMode).items():
        title = title_of(study.modes, name)
        if mode.load_model is not None:
            yield field(f"θE of {title}", _variable(mode.load_model))
        if mode.loads is not None:
            yield field(f"loads on {title}", _loads(study, mode))
        resistances.append(
            {
                "mode": title,
                "resistance R": _variable(mode.resistance),
                "uncertainty θR": _variable(mode.resistance_model),
                "rk": _characteristic(found[f"modes.{name}.rk"], mode.rk, "θR·R"),
            }
        )
        structures.append(
            {
                "mode": title,
                "self-weight G": _variable(mode.self_weight),
                "gk": _characteristic(found[f"modes.{name}.gk"], mode.gk),
                "load ratios aQ": _grid(mode.load_ratios, mode.load_ratio_weights),
                "weight": f"{mode.weight:g}",
            }
        )
    yield text_table("Resistances", resistances, numeric=False)
    yield text_table("Structures", structures, numeric=False)


def _periods(load: VariableLoad) -> str:
    lasts = f"; basic period {years_text(load._lasts)}" if load._lasts else ""
    return years_text(load.years) + lasts


def _load_inputs(situations: Situations) -> Iterator[Part]:
    study = situations.study
    rows = [
        {
            "load": title_of(study.loads, name),
            "maximum Q": f"{_variable(load.maximum)} ({_periods(load)})",
            "uncertainty θQ": _variable(load.model),
            "qk": _characteristic(situations.characteristic[f"loads.{name}.qk"], load.qk, "θQ·Q"),
            "ψ0": "" if load.psi0 is None else f"{load.psi0:g}",
            "weight": f"{load.weight:g}",
        }
        for name, load in of_kind(study.loads, VariableLoad).items()
    ]
    if rows:
        yield text_table("Variable loads", rows, numeric=False)
    for name, pair in of_kind(study.loads, LoadPair).items():
        first, second = (title_of(study.loads, x) for x in (pair.first, pair.second))
        parts = [
            field("first load", f"{first}, drawn afresh every {years_text(pair.interval)}"),
            field("second load", f"{second}, its largest value in each of those intervals"),
            field("second load's shares", _grid(pair.second_shares, pair.second_share_weights)),
            field("uncertainty θQ", _variable(pair.model)),
            field("weight", f"{pair.weight:g}"),
        ]
        yield Section(f"Two loads: {title_of(study.loads, name)}", parts)


def _formula_inputs(situations: Situations, name: str, mode: FormulaMode) -> Iterator[Field]:
    yield field("margin", mode.margin)
    yield field(
        "design equation", mode.design if EQUALS.search(mode.design) else f"z = {mode.design}"
    )
    for index, text in enumerate(mode.combinations):
        yield field("" if index else "Ed, the largest of", text)
    yield from (field(key, text) for key, text in mode.formulas.items())
    yield from (field(key, _variable(variable)) for key, variable in mode.variables.items())
    for key, given in mode.constants.items():
        value: Any = situations.characteristic.get(f"modes.{name}.constants.{key}", given)
        yield field(key, _characteristic(value, given))
    yield from (field(key, _grid(x, mode.grid_weights.get(key))) for key, x in mode.grids.items())
    if mode.loads:
        yield field("loads", _loads(situations.study, mode))
    yield field("weight", f"{mode.weight:g}")


def _inputs(situations: Situations) -> Iterator[Part]:
    study = situations.study
    if study.description:
        yield Paragraph(study.description)
    if has_built_in(study):
        yield from _built_in_inputs(situations)
    yield from _load_inputs(situations)
    for name, mode in of_kind(study.modes, FormulaMode).items():
        yield Section(title_of(study.modes, name), list(_formula_inputs(situations, name, mode)))


def _assumptions(study: StudyDefinition) -> Iterator[Field]:
    counts = [counted(len(study.modes), "mode")]
    counts += [counted(len(study.loads), "load")] if study.loads else []
    yield field("situations", f"{study.size:,} ({', '.join(counts)})", situations=study.size)
    yield field("target", str(study.target))
    paired = any(isinstance(load, LoadPair) for load in study.loads.values())
    if study.loads:
        how = "pairs after Ferry Borges and Castanheta" if paired else "each acting alone"
        yield field("variable loads", f"{load_period(study):g}-year maxima, {how}")
    if any(isinstance(mode, FormulaMode) for mode in study.modes.values()):
        yield field(
            "variables of formulas",
            "used as they are written; a variable load must be the largest in the target's period",
        )
    if has_built_in(study):
        yield field("rule", f"{study.rule}: Ed = {rule_text(study.rule)}")
        if paired:
            yield field("two loads", "each is the leading load in turn, with ψ0 on the other")
        if study.gamma_g_other is not None or "gamma_g_other" in study.free:
            yield field("permanent loads", "γG acts on self-weight, and γG other on the rest")
        basis = {
            "variables": "as they are written",
            "characteristic": "divided by their characteristic values",
        }
        yield field("load ratios", f"aG and aQ multiply the loads {basis[study.ratio_basis]}")
    yield field(
        "penalty", "weighted mean of " + OBJECTIVES[study.objective].format(k=study.asymmetry)
    )
    if study.min_beta is not None:
        yield field("lowest allowed β", f"{study.min_beta:g}, in every situation")
    yield field(
        "required resistance",
        "weighted mean change of the design parameter z from the present code",
    )


def sections(
    situations: Situations, method: str, beta_error: float, factor_errors: Iterable[float] = ()
) -> list[Part]:
    """Return the assumptions and the inputs."""
    study = situations.study
    error = f"at most {error_text(beta_error)} in any β"
    if largest := max(factor_errors, default=0.0):
        error += f", and {error_text(largest)} in any factor"
    form = [field("method", _FORM)] if method == "form" else []
    return [
        data(title=study.title, **settings(study), ratio_basis=study.ratio_basis, method=method),
        Section("Assumptions", [*_assumptions(study), *form, field("numerical error", error)]),
        Section("Inputs", list(_inputs(situations))),
        data(convsf_version=__version__),
    ]
