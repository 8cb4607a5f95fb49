"""A variable in words, and where it comes from."""

import math
from collections.abc import Mapping
from typing import Any

from convsf.document import Field, Source, field
from convsf.model.distribution import Distribution
from convsf.model.graph import in_order
from convsf.model.target import Target
from convsf.model.text import TIGHTEST, Text, as_python, bracketed, written

_LOOSEST = 0  # words have commas, so within a formula they need brackets
_TITLES = {"frechet": "Fréchet", "gev": "GEV"}


def _family(variable: Distribution) -> str:
    kind, numbers = variable.node.kind, variable.node.numbers
    title = _TITLES.get(kind, kind.title())
    if kind == "uniform":
        return f"Uniform from {numbers['lower']:.6g} to {numbers['upper']:.6g}"
    if kind == "gev" or not math.isfinite(variable.std):
        names = (key.replace("loc", "location") for key in numbers)
        return ", ".join([title, *map("{} {:.4g}".format, names, numbers.values())])
    digits = 6 if "mean" in numbers else 3  # as it was typed, or no more than a reader needs
    words = [title, f"mean {variable.mean:.{digits if variable.mean < 1e3 else 6}g}"]
    if "std" in numbers or variable.mean <= 0 or variable.cov >= 2:
        words.append(f"standard deviation {variable.std:.4g}")
    else:
        words.append(f"CoV {numbers.get('cov', float(f'{variable.cov:.3g}')):.6g}")
    if "fractile" in numbers:
        words.append(f"{100 * numbers['fractile']:g} % fractile {numbers['value']:.6g}")
    if "lower" in numbers:
        words.append(f"lower bound {numbers['lower']:.6g}")
    return ", ".join(words)


def _changed(kind: str, operand: str, numbers: dict[str, float]) -> str:
    if kind == "maximum":
        return f"the largest of {numbers['n']:.6g} values of {operand}"
    if kind == "with_zeros":
        return f"{operand}, but 0 with probability {numbers['p']:.4g}"
    if kind == "capped":
        missed = numbers["missed"]
        rest = f" except with probability {missed:.4g}" if missed else ""
        return f"{operand}, capped at {numbers['at']:.6g}{rest}"
    sides = zip(("below", "above"), numbers.values(), strict=True)
    cuts = [f"{side} {bound:.6g}" for side, bound in sides if math.isfinite(bound)]
    return f"{operand}, truncated {' and '.join(cuts)}" if cuts else operand


def _in_words(variable: Distribution, operands: list[Text]) -> Text:
    kind, parts, numbers, text, _ = variable.node
    if variable.words:
        return variable.words, _LOOSEST
    if kind == "constant":
        return f"{numbers['value']:.6g}", as_python(variable, operands)[1]
    if not operands:
        return (_family(variable), _LOOSEST) if text is None else (text, TIGHTEST)
    if kind == "copy":
        return (f"a variable like {parts[0].name}", _LOOSEST) if parts[0].name else operands[0]
    if kind in ("maximum", "with_zeros", "capped", "truncated"):
        return _changed(kind, bracketed(operands[0], TIGHTEST), numbers), _LOOSEST
    enclosed = [(bracketed(each, 1), each[1] or TIGHTEST) for each in operands]
    if kind == "dependent_sum":
        return " + ".join(text for text, _ in enclosed) + ", fully dependent", _LOOSEST
    if kind in ("min", "max"):
        return f"{kind}({', '.join(text for text, _ in enclosed)})", TIGHTEST
    return as_python(variable, enclosed if kind in "+-*/**" or len(parts) > 1 else operands)


def _everything(variables: list[Distribution]) -> list[Distribution]:
    """Return the variables with all of their parts, each name and source that they go by too."""
    distinct = in_order(variables, lambda _: False)
    return [*variables, *(part for each in distinct for part in each.node.operands)]


def describe(variable: Distribution) -> str:
    """Write a variable for people: "Gumbel, mean 1.09, CoV 0.4". Named parts are explained."""
    named = {part.name: part for part in _everything([variable])[:0:-1] if part.name}
    parts = [f"{name} is {written(part, _in_words)}" for name, part in reversed(named.items())]
    text = written(variable, _in_words)
    return f"{text}, where {'; '.join(parts)}" if parts else text


def input_fields(inputs: Mapping[str, Any]) -> list[Field]:
    """Return a line for each input: a variable in words, and in the JSON as its Python."""
    fields = []
    for name, value in inputs.items():
        if isinstance(value, Distribution):
            text = describe(value)
        else:
            text = f"{value:.12g}" if isinstance(value, float) else str(value)
        fields.append(
            Field(None, "", {name: None}) if value is None else field(name, text, **{name: value})
        )
    return fields


def sources_of(*inputs: object, design: bool = False) -> tuple[Source, ...]:
    """Return the sources of variables, of their parts and of targets. Others are passed over.

    `design` says that the result is a partial factor, or the β of a member designed with one.
    """
    variables = _everything([each for each in inputs if isinstance(each, Distribution)])
    targets = [each for each in inputs if isinstance(each, Target)]
    cited = [*(each.source for each in variables), *(each.source for each in targets)]
    sources = (source for source in cited if source is not None)
    return tuple(dict.fromkeys(each.in_design() if design else each for each in sources))


def _is_cited(variable: Distribution) -> bool:
    operands = variable.node.operands
    whole = variable.source is not None or not variable.basics
    return whole or (bool(operands) and all(map(_is_cited, operands)))


def warnings_of(*inputs: object, design: bool = False) -> tuple[str, ...]:
    """Return the warnings that the sources of `inputs` bring, each alone and all together."""
    if not (sources := sources_of(*inputs, design=design)):
        return ()
    all_cited = all(_is_cited(each) for each in inputs if isinstance(each, Distribution))
    found = (text for each in sources for text in each.warnings_among(sources, all_cited))
    return tuple(dict.fromkeys(found))
