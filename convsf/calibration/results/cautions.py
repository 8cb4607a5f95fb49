"""What a reader must know about a study's inputs, and about its optimum."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from convsf.calibration.inputs.definition import (
    StudyDefinition,
    has_built_in,
    has_short_loads,
    load_period,
    of_kind,
    single_load,
    title_of,
)
from convsf.calibration.inputs.factors import present_factors, symbol
from convsf.calibration.inputs.fields import central_value
from convsf.calibration.inputs.formula_mode import FormulaMode
from convsf.calibration.inputs.modes_and_loads import (
    FailureMode,
    Fractile,
    LoadPair,
    VariableLoad,
    published_with_model,
)
from convsf.calibration.optimiser.optimum import FACTOR_TOLERANCE, Optimum
from convsf.calibration.results.evaluation import Evaluation
from convsf.calibration.results.wording import short_loads_text
from convsf.calibration.situations.layout import Situations
from convsf.document import counted, listed, years_text
from convsf.errors import InputError, Message
from convsf.library.catalogue import published_variable
from convsf.library.conditions import place_warnings
from convsf.model import Distribution
from convsf.model.periods import basic_period, short_period_warnings
from convsf.model.words import warnings_of
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.digits import with_error

_UNEQUAL_LOADS = 5.0  # loads on one scale differ by far less, and loads in two units by more
_ROUNDED = 0.005  # a value that is typed to three digits is the same value
_USUAL_BETA = 1.0, 8.0  # no code aims outside these, for any limit state
_ROLES = {
    "R": "resistance", "theta_R": "resistance_model", "theta_E": "load_model", "G": "self_weight",
    "P": "other_permanent", "Q": "the variable load",
}  # fmt: skip


@quiet
def check_margins(situations: Situations, z: Array) -> None:
    """Refuse a formula whose margin falls as z grows, since a larger design must be a safer one."""
    for block in situations.blocks:
        if isinstance(situations.study.modes[block.mode], FormulaMode):
            medians = {name: central_value(each) for name, each in block.variables.items()}
            low, high = (block.margin(x * z[block.rows], medians) for x in (0.99, 1.01))
            for row in np.flatnonzero(~(high > low))[:1]:
                fault = "is not defined" if np.isnan(high - low)[row] else "does not grow with z"
                raise InputError(
                    f"{situations.describe(block.rows.start + row)}: the margin {fault} at the "
                    "medians of the variables; it must be the resistance minus the load",
                    path=("modes", block.mode, "margin"),
                )


def _scales(situations: Situations) -> Iterator[str]:
    study, found = situations.study, situations.characteristic
    if not has_built_in(study) or study.ratio_basis != "variables":
        return
    values = [x for key, x in found.items() if key.endswith((".gk", ".qk"))]
    values.append(found.get("pk", 1.0))
    if max(values) > _UNEQUAL_LOADS * min(values):
        yield Message(
            f"The loads' characteristic values run from {min(values):.3g} to {max(values):.3g}, "
            "and the load ratios multiply the loads without scaling them. If a load ratio should "
            'mean Qk / (Gk + Qk), set ratio_basis = "characteristic".',
            "ratio_basis",
        )


def _characteristic_values(study: StudyDefinition) -> Iterator[str]:
    """Point out a fractile of the wrong side, and a number that a published model contradicts."""
    given: list[tuple[str, object, Distribution, int]] = [
        (f"loads.{x}.qk", y.qk, y.maximum, -1)
        for x, y in of_kind(study.loads, VariableLoad).items()
    ]
    for name, mode in of_kind(study.modes, FailureMode).items():
        given.append((f"modes.{name}.rk", mode.rk, mode.resistance, 1))
        given.append((f"modes.{name}.gk", mode.gk, mode.self_weight, 0))
    for key, value, variable, unsafe_side in given:
        scaled_to = getattr(variable.source, "characteristic", None)
        # Codes often quote the probability of the other side: 2 % a year, or exceeded by 95 %.
        if isinstance(value, Fractile) and unsafe_side * (value.p - 0.5) > 0:
            yield Message.of(
                key,
                f"is the {value.p:g} fractile, on the unsafe side of the median. A fractile is the "
                f"probability of not being exceeded. Did you mean {1 - value.p:.6g}?",
            )
        if isinstance(value, float) and scaled_to and abs(value / scaled_to - 1) > _ROUNDED:
            yield Message.of(
                key,
                f"is {value:g}, but its published model was scaled to the characteristic value "
                f"{scaled_to:g}. Give the same value in both places, unless they should differ.",
            )


def _periods(study: StudyDefinition) -> Iterator[str]:
    """Point out a load that is wanted for less than its basic period, or that may be."""
    wanted = [(x, load_period(study)) for x in of_kind(study.loads, VariableLoad)]
    for pair in of_kind(study.loads, LoadPair).values():
        wanted += [(pair.first, pair.interval), (pair.second, pair.interval)]
    for name, years in wanted:
        load = single_load(study, name)
        if not basic_period(load.maximum):  # a published load says so itself
            texts = short_period_warnings(f"loads.{name}", years, load._lasts)
            yield from (Message(text, ("loads", name)) for text in texts)
        if not load._lasts and years < load.years:
            yield Message.of(
                f"loads.{name}.basic_period",
                f"is not given, so the load is scaled down from {years_text(load.years)} to "
                f"{years_text(years)}. That is unsafe if it keeps its value for longer. Give 5 "
                "for an imposed load, or 1 for wind and snow.",
            )


def _conditions(situations: Situations) -> Iterator[str]:
    """Yield the conditions of use of published models that the study breaks."""
    study = situations.study
    places: dict[tuple[str, ...], dict] = {(): {"permanent": study.other_permanent}}
    for name, mode in of_kind(study.modes, FailureMode).items():
        places["modes", name] = {
            "resistance": mode.resistance,
            "resistance_model": mode.resistance_model,
            "permanent": mode.self_weight,
            "load_model": mode.load_model or study.load_model,
        }
    for name, load in of_kind(study.loads, VariableLoad).items():
        model = load.model
        if model is not None and (whole := published_with_model(load.maximum)):
            model = published_variable(f"{whole}_model")  # any model counts that one twice
        places["loads", name] = {"load": load.maximum, "load_model": model}
    placed = [(path, text) for path, given in places.items() for text in place_warnings(**given)]
    yield from (Message(text).after(".".join(x), *x) if x else text for x, text in placed)
    for block in situations.blocks:
        texts = warnings_of(*block.variables.values(), study.target, design=True)
        yield from (text for text in texts if all(text != x for _, x in placed))


def _dependence(situations: Situations) -> Iterator[str]:
    for block in situations.blocks:
        built_in = isinstance(situations.study.modes[block.mode], FailureMode)
        for (first, one), (second, other) in combinations(block.variables.items(), 2):
            if one.basics & other.basics:
                names = listed(_ROLES[x] if built_in else x for x in (first, second))
                yield (
                    f"In modes.{block.mode}, {names} share a random variable, so they are taken "
                    "as dependent. Use .independent_copy() if they are separate variables."
                )


def _load_factors_are_free(study: StudyDefinition) -> bool:
    names = [name for name in present_factors(study) if name.startswith(("gamma_g", "gamma_q"))]
    built_in = all(isinstance(mode, FailureMode) for mode in study.modes.values())
    return built_in and all(name in study.free for name in names)


def input_cautions(situations: Situations) -> Iterator[str]:
    """Yield the inputs that look mistaken, and the assumptions that decide the answer."""
    study = situations.study
    if has_short_loads(study):
        yield f"{short_loads_text(study)} Every β is therefore higher than over the full period."
    yield from _scales(situations)
    yield from _characteristic_values(study)
    yield from _dependence(situations)
    yield from _periods(study)
    yield from _conditions(situations)
    if study.k_f is not None or "k_f" in study.free:
        without = [x.mode for x in situations.blocks if "k_f" not in x.factors]
        for name in dict.fromkeys(without):
            yield f"kF does not act on modes.{name}, because its design equation does not use k_f."
    if study.k_f not in (None, 1) and "k_f" not in study.free and _load_factors_are_free(study):
        yield Message(
            f"kF is fixed at {study.k_f:g}, but the load factors are free and make up for it, as "
            "far as their bounds allow. To see the effect of kF, hold them fixed.",
            "k_f",
        )
    for name, load in of_kind(study.loads, LoadPair).items():
        own = [x for x in (load.first, load.second) if study.loads[x].model is not None]
        if own:
            yield f"The model uncertainty of loads.{name} replaces that of {listed(own)}."


def level_cautions(situations: Situations, beta: Array) -> Iterator[str]:
    """Yield the modes whose β with the present factors is far from that of any code."""
    study, (low, high) = situations.study, _USUAL_BETA
    means = np.bincount(situations.mode, situations.weight_in_mode * beta)
    for name, mean in zip(study.modes, means, strict=True):
        if not min(low, study.target.beta - 1) < mean < max(high, study.target.beta + 1):
            yield Message(
                f"The mean β of {title_of(study.modes, name)} is {mean:.2f}, far from what codes "
                "aim at. Check that its variables and characteristic values have the same units.",
                ("modes", name),
            )


def lowest_beta_cautions(evaluation: Evaluation, factors: str) -> Iterator[str]:
    """Yield the situations whose β is, or may be, under the lowest allowed with these `factors`."""
    if (lowest := evaluation._situations.study.min_beta) is None:
        return
    limit = f"below the lowest allowed, {lowest:g}"
    for name, each in (("β", evaluation), ("the exact β", evaluation.exact)):
        if each is None:
            continue
        if count := int((each.beta + each.beta_error < lowest).sum()):
            yield f"With {factors}, {name} is {limit}, in {counted(count, 'situation')}."
        elif each.min_beta - each.beta_error < lowest - FACTOR_TOLERANCE:
            yield f"With {factors}, the numerical error is so large that {name} may be {limit}."


def _undetermined(study: StudyDefinition, names: tuple[str, ...]) -> str:
    modes = {f"gamma_m.{name}" for name, mode in study.modes.items() if mode.weight}
    if len(names) == 1:
        what = f"{symbol(study, names[0])} has no effect on any situation with a weight above 0"
    elif modes <= set(names) and "gamma_g" in names:
        what = (
            "Every γM and the load factors are free, so only their products are determined: "
            "higher load factors with lower material factors give the same designs"
        )
    else:
        symbols = listed(symbol(study, name) for name in names)
        what = f"The situations determine only products or sums of {symbols}"
    return (
        f"{what}. Of the equally good sets, the one closest to the present factors is shown. "
        "To choose another set, hold one of these factors fixed."
    )


def optimum_cautions(
    situations: Situations, optimum: Optimum, ends: dict[str, str]
) -> Iterator[str]:
    """Yield whatever has chosen the factors, other than the objective."""
    study, (beta, beta_error, *_) = situations.study, optimum.indices
    if optimum.undetermined:
        yield _undetermined(study, optimum.undetermined)
    for name, end in ends.items():
        yield (
            f"{symbol(study, name)} ends on its {end} bound, {optimum.factors[name]:g}. A wider "
            "bound may give a better fit to the target."
        )
    for name, error in optimum.errors.items():
        steps, spread = optimum.factors[name] / study.round_to, error / study.round_to
        if error > FACTOR_TOLERANCE and round(steps - spread) != round(steps + spread):
            yield (
                f"{symbol(study, name)} is {with_error(optimum.factors[name], error)}. This "
                "numerical error could change its rounded value."
            )
    if optimum.on_kink:
        yield (
            "With the calibrated factors, two load combinations give the same design in at least "
            "one situation. The optimum lies at this kink, so it can move if the grids change."
        )
    if study.min_beta is not None and (beta - 3 * beta_error).min() < study.min_beta + 1e-6:
        yield (
            f"The factors are set by the lowest allowed β, {study.min_beta:g}, which is reached "
            f"in this situation: {situations.describe(int(beta.argmin()))}."
        )
