"""How a row of `models.toml` becomes published models: one function for each form."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any

from convsf.document import years_text
from convsf.errors import InputError
from convsf.library.conditions import Conditions
from convsf.library.entry import Parameter, PublishedModel
from convsf.library.timber import with_kmod
from convsf.model.distribution import Distribution
from convsf.model.families import Gamma, Gumbel, Lognormal, Normal, Weibull
from convsf.model.target import Target

Row = Mapping[str, Any]
Models = Iterator[PublishedModel]

_FAMILIES: dict[str, Any] = {"normal": Normal, "lognormal": Lognormal, "weibull": Weibull}
_STRENGTHS = ("resistance", "material")
_CHARACTERISTIC = Parameter("characteristic", "the characteristic value")
_MEAN = Parameter("mean", "the mean")
_EITHER = (_CHARACTERISTIC, replace(_MEAN, required=False, instead_of="characteristic"))
_YEARS = Parameter("years", "the number of years over which the largest load is taken")
_NOMINAL_EFFECT = Parameter(
    "nominal", "the factor that it multiplies, such as a roof's shape factor", required=False
)
_AREA = Parameter("area", "the loaded area", "m²")
_EVENT_MEAN = Parameter(
    "event_mean",
    "the mean of one intermittent load; by default the larger of its published mean and deviation",
    "kN/m²",
    required=False,
)
_KAPPA = Parameter(
    "kappa",
    "the shape of the influence surface: 1 if it is uniform, 1.4 for a triangular line, 2 if it "
    "peaks in the middle, 2.4 if it peaks at an edge",
    required=False,
    default=2.0,
)


def _model(
    row: Row, definition: str, make: Callable[..., Any], *given: Parameter
) -> PublishedModel:
    shared = {key: row[key] for key in ("name", "kind", "title", "source")}
    optional = {key: row[key] for key in ("unit", "note") if key in row}
    conditions = {each.name: row[each.name] for each in fields(Conditions) if each.name in row}
    conditions["correlated"] = tuple(row.get("correlated", {}).items())
    model = PublishedModel(
        **shared,
        **optional,
        definition=definition,
        make=make,
        parameters=given,
        conditions=Conditions(**conditions),
        cautions=partial(_fixed_warning, row) if row.get("warning") else None,
    )
    return with_kmod(model) if row.get("kmod") and row["kind"] in _STRENGTHS else model


def _fixed_warning(row: Row, **_: Any) -> list[str]:
    return [row["warning"].format_map(row)]


def _part(row: Row, suffix: str, kind: str, title: str, **more: Any) -> dict[str, Any]:
    """Return the row of one of the several models that a row holds."""
    name, title = row["name"] + suffix, title.format(row["title"])
    conditions = row.get("parts", {}).get(suffix.lstrip("_") or "whole", {})
    if row.get("kmod") and kind in _STRENGTHS:
        conditions = {**conditions, "leaves_out": f"kmod, {conditions['leaves_out']}"}
    return {**row, **conditions, "name": name, "kind": kind, "title": title, **more}


def _one_cov(row: Row) -> Row:
    """Where the source gives a range of CoVs, take the largest, and say so."""
    if not isinstance(row["cov"], list):
        return row
    low, high = row["cov"]
    note = f"The source gives a CoV from {low:g} to {high:g}; the largest is taken."
    return {**row, "cov": high, "note": note}


def _mean_over_characteristic(row: Row) -> float:
    if "ratio" in row:
        return 1 / row["ratio"]
    return _FAMILIES[row["family"]].from_fractile(1, row["fractile"], cov=row["cov"]).mean


def scaled(row: Row) -> Models:
    """A variable with a published CoV, scaled to the user's characteristic value or mean."""
    row = _one_cov(row)

    def make(characteristic: float = 0, mean: float = 0) -> Distribution:
        mean = mean or characteristic * _mean_over_characteristic(row)
        return _FAMILIES[row["family"]](mean, cov=row["cov"])

    point = f"{row['ratio']:g} times the mean" if "ratio" in row else "the 5 % fractile"
    words = f"{row['family'].title()}, CoV {row['cov']:g}; the characteristic value is {point}"
    yield _model(row, words, make, *_EITHER)


def factor(row: Row) -> Models:
    """A lognormal model uncertainty."""
    row = {**_one_cov(row), "kind": "model uncertainty"}
    words = f"Lognormal, mean {row['mean']:g}, CoV {row['cov']:g}"
    given = [_NOMINAL_EFFECT] if row["factor_on"] == "load effect" else []
    yield _model(
        row, words, lambda nominal=1: Lognormal(nominal * row["mean"], cov=row["cov"]), *given
    )


def _model_uncertainty(row: Row) -> Models:
    mean, cov = row["model"]
    return factor(_part(row, "_model", "", "Model uncertainty for {}", mean=mean, cov=cov))


def failure_mode(row: Row) -> Models:
    """A resistance θR·R of the Eurocode study, its two factors, and its self-weight."""
    row = {**row, "family": "lognormal", "fractile": 0.05, "uncertainty": f"{row['name']}_model"}
    (strength,) = scaled(_part(row, "_strength", "material", "Strength of {}"))
    (uncertainty,) = _model_uncertainty(row)
    bias, model_cov = row["model"]
    cov = math.sqrt((1 + model_cov**2) * (1 + row["cov"] ** 2) - 1)

    def make(characteristic: float) -> Distribution:
        # A product of lognormal variables is lognormal.
        return Lognormal(bias * characteristic * _mean_over_characteristic(row), cov=cov)

    whole = _part(row, "", "resistance", "Resistance of {}, with its model uncertainty")
    words = f"Strength: {strength.definition}. Model uncertainty: {uncertainty.definition}"
    capacity = replace(_CHARACTERISTIC, meaning="the characteristic capacity, with no γM")
    yield from (_model(whole, words, make, capacity), strength, uncertainty)
    weight = {"family": "normal", "cov": row["weight_cov"], "ratio": row["weight_ratio"]}
    yield from scaled(_part(row, "_self_weight", "permanent load", "Self-weight for {}", **weight))


def variable_load(row: Row) -> Models:
    """A load θQ·Q of the Eurocode study, and its two factors."""
    (uncertainty,) = _model_uncertainty({**row, "basic_period": None})
    row = {**row, "subject": row["name"], "uncertainty": uncertainty.name}

    def largest(characteristic: float, years: float) -> Distribution:
        years = max(years, row["basic_period"])
        published = Gumbel(characteristic / row["ratio"], cov=row["cov"])
        if years == row["years"]:
            return published
        # The largest of independent Gumbel years is Gumbel, moved by its scale times ln(years).
        scale = published.std * math.sqrt(6) / math.pi
        return Gumbel(published.mean + scale * math.log(years / row["years"]), std=published.std)

    def whole(characteristic: float, years: float) -> Distribution:
        return uncertainty.make() * largest(characteristic, years)

    words = (
        f"Over {row['years']} years it is Gumbel, CoV {row['cov']:g}; the characteristic value is "
        f"{row['ratio']:.7g} times the mean"
    )
    title = row["title"].capitalize()
    yield _model(
        _part(row, "", "variable load", f"{title}, with its model uncertainty"),
        f"{words}. Model uncertainty: {uncertainty.definition}",
        whole,
        *(_CHARACTERISTIC, _YEARS),
    )
    part = _part(row, "_maximum", "variable load", f"{title}, without its model uncertainty")
    yield from (_model(part, words, largest, _CHARACTERISTIC, _YEARS), uncertainty)


def _variance_share(row: Row, area: float, kappa: float) -> float:
    """Return κ·A0/A, the share of the variance σU² that is left in the mean over an area."""
    if not 1 <= kappa <= 4:
        raise InputError.of("kappa", f"is {kappa:g}, but must be from 1 to 4")
    if area > 1e5:  # ten hectares: the area is in cm² or mm²
        raise InputError.of("area", f"is {area:g}, but must be in m²")
    return kappa * min(row["area"] / area, 1)


def _sustained(row: Row, area: float, kappa: float) -> Distribution:
    mean, between, within, _ = row["sustained"]
    return Gamma(mean, std=math.sqrt(between**2 + within**2 * _variance_share(row, area, kappa)))


def _event_mean(row: Row, area: float, kappa: float) -> float:
    """Choose the one parameter of the intermittent load, for which the source has two figures."""
    mean, within, _ = row["intermittent"]
    return max(mean, within * math.sqrt(_variance_share(row, area, kappa)))


def _largest_imposed(
    row: Row, area: float, years: float, kappa: float, event_mean: float = 0
) -> Distribution:
    """Return the largest of 1 + λT equally long occupancies, each with its largest event.

    The source's exp(−λT·(1 − F)) counts only the changes. It leaves out the load that is there at
    the start, and so gives an office no sustained load at all in four years out of five.
    """
    occupancies = 1 + years / row["sustained"][3] if "sustained" in row else 1
    parts = [_sustained(row, area, kappa)] if "sustained" in row else []
    if "intermittent" in row:
        event = Gamma.from_parameters(shape=1, scale=event_mean or _event_mean(row, area, kappa))
        parts.append(event.maximum(years / occupancies / row["intermittent"][2]))
    return sum(parts[1:], parts[0]).maximum(occupancies)


def _event_caution(
    row: Row, area: float, years: float, kappa: float, event_mean: float = 0
) -> list[str]:
    published, taken = row["intermittent"][0], _event_mean(row, area, kappa)
    if event_mean or taken == published:
        return []
    return [
        f"The source of {row['name']} gives its intermittent load a mean of {published:g} and, for "
        f"this area, a standard deviation of {taken:.3g} kN/m², but calls it exponential, for "
        "which the two are equal. The larger is used, which is on the safe side and can decide "
        f"the answer. To use the smaller, give the model event_mean={published:g}."
    ]


def imposed_load(row: Row) -> Models:
    """The JCSS load of one use: its largest value in a period, and its sustained part."""
    row = {**row, "unit": "kN/m²"}
    if "interval" in row:
        row["note"] = f"The source gives {row['interval']} years between changes."
    words, given, cautions = [], [_AREA, _YEARS, _KAPPA], None
    if "sustained" in row:
        mean, between, within, interval = row["sustained"]
        words.append(
            f"Sustained part: gamma, mean {mean:g}, σV {between:g}, σU {within:g}, "
            f"changing every {years_text(interval)}"
        )
        part = _part(row, "_sustained", "imposed load", "Sustained load of {} at any one time")
        own = f"{words[0]}. A0 is {row['area']} m²"
        yield _model(part, own, partial(_sustained, row), _AREA, _KAPPA)
    if "intermittent" in row:
        mean, within, interval = row["intermittent"]
        words.append(
            f"Intermittent part: exponential, mean {mean:g}, σU {within:g}, "
            f"every {years_text(interval)}"
        )
        given, cautions = [*given, _EVENT_MEAN], partial(_event_caution, row)
    lasting = row["sustained"][3] if "sustained" in row else row["intermittent"][2]
    whole = _part(row, "", "imposed load", "Imposed load of {}", basic_period=lasting)
    definition = ". ".join([*words, f"A0 is {row['area']} m²"])
    yield replace(
        _model(whole, definition, partial(_largest_imposed, row), *given), cautions=cautions
    )


def unit_weight(row: Row) -> Models:
    """A JCSS weight density. Where the source has no mean, the user gives it."""
    row = _part(_one_cov(row), "", "unit weight", "Unit weight of {}")
    if "mean" in row:
        words = f"Normal, mean {row['mean']:g}, CoV {row['cov']:g}"
        yield _model({**row, "unit": "kN/m³"}, words, lambda: Normal(row["mean"], cov=row["cov"]))
    else:
        words = f"Normal, CoV {row['cov']:g}"
        yield _model(row, words, lambda mean: Normal(mean, cov=row["cov"]), _MEAN)


def _from_nominal(row: Row, words: str, make: Callable[[float], Distribution]) -> PublishedModel:
    def checked(nominal: float) -> Distribution:
        low, high = row.get("within", (0, math.inf))
        if not low <= nominal <= high:
            raise InputError.of(
                "nominal",
                f"is {nominal:g}, but {row['name']} holds from {low:g} to {high:g} {row['unit']}",
            )
        return make(nominal)

    return _model(row, words, checked, Parameter("nominal", "the nominal value", row.get("unit")))


def _linear_text(constant: float, slope: float) -> str:
    terms = {f"{constant:g}": constant, "nominal" if slope == 1 else f"{slope:g} · nominal": slope}
    return " + ".join(text for text, number in terms.items() if number)


def nominal(row: Row) -> Models:
    """A dimension or a property whose mean and deviation are linear in its nominal value."""
    (shift, slope), (least, growth) = row["mean"], row["std"]

    def make(nominal: float) -> Distribution:
        size = min(nominal, row.get("linear_to", math.inf))
        mean = nominal + shift + (slope - 1) * size
        return _FAMILIES[row["family"]](mean, std=least + growth * size)

    words = (
        f"{row['family'].title()}, mean {_linear_text(shift, slope)}, "
        f"standard deviation {_linear_text(least, growth)}"
    )
    if "linear_to" in row:
        words += f"; the deviations do not grow beyond {row['linear_to']} {row['unit']}"
    yield _from_nominal(row, words, make)


def section_yield(row: Row) -> Models:
    """The JCSS yield stress of a steel section, with the mean f·α·exp(−u·V) − C."""
    slope, cov = row["position"] * math.exp(-row["u"] * row["cov"]), row["cov"]
    words = f"Lognormal, mean {slope:.5g} · nominal − {row['reduction']}, CoV {cov:g}"
    yield _from_nominal(
        {**row, "kind": "material"},
        words,
        lambda nominal: Lognormal(slope * nominal - row["reduction"], cov=cov),
    )


def effective_depth(row: Row) -> Models:
    """The effective depth of Annex A, whose bias and CoV both follow from 0.05·(200/d)^⅔."""

    def make(nominal: float) -> Distribution:
        cov = row["cov"] * (row["at"] / nominal) ** (2 / 3)
        return Lognormal(nominal * (1 - cov), cov=cov)

    words = f"Lognormal, CoV {row['cov']:g}·({row['at']}/nominal)^⅔, mean nominal·(1 − CoV)"
    yield _from_nominal(row, words, make)


def prior(row: Row) -> Models:
    """A JCSS prior for the cylinder strength of concrete."""
    numbers = {key: float(row[key]) for key in ("m", "n", "s", "nu")}
    words = "Of the logarithm: " + ", ".join(f"{key} {x:g}" for key, x in numbers.items())
    row = _part(row, "", "prior", "Prior for the cylinder strength of {}", unit="MPa")
    yield _model(row, words, numbers.copy)


def target(row: Row) -> Models:
    """A target reliability index for its own period, or carried over to another."""
    beta, own = row["beta"], row["years"]
    period = Parameter("years", "another number of years to convert the target to", required=False)
    model = _model(
        {**row, "kind": "target"},
        f"β = {beta:g} over {years_text(own)}",
        lambda years=own: Target(beta=beta, years=own).over(years),
        period,
    )
    yield replace(model, years=own)


FORMS: dict[str, Callable[[Row], Models]] = {
    form.__name__: form
    for form in (
        scaled, factor, failure_mode, variable_load, imposed_load, unit_weight, nominal,
        section_yield, effective_depth, prior, target,
    )
}  # fmt: skip
