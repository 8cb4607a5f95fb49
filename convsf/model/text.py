"""An expression as text: by default, as the Python that makes it."""

from collections.abc import Callable

from convsf.model.graph import E, Expression, in_order

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "power": 4, "**": 4}
TIGHTEST = 5
_METHODS = {"copy": "independent_copy"} | {
    kind: kind for kind in ("maximum", "truncated", "capped", "with_zeros")
}
_CALLS = {"min": "min_of", "max": "max_of"}
_LONGEST = 10_000  # parts that are used many times could make a text grow without end

Text = tuple[str, int]  # with how tightly it binds


def keywords(numbers: dict[str, float]) -> list[str]:
    """Write numbers as keyword arguments."""
    return [f"{key}={value:.12g}" for key, value in numbers.items()]


def bracketed(text: Text, binding: int) -> str:
    """Return the text of an operand, in brackets if it binds less tightly than this."""
    return f"({text[0]})" if text[1] < binding else text[0]


def _family(family: str, numbers: dict[str, float]) -> str:
    leading = [
        f"{numbers.pop(key):.12g}" for key in ("mean", "value", "fractile") if key in numbers
    ]
    if family not in ("Uniform", "GEV"):
        family += (".from_parameters", "", ".from_fractile")[len(leading)]
    return f"{family}({', '.join(leading + keywords(numbers))})"


def as_python(expression: Expression, operands: list[Text]) -> Text:
    """Write one node, given the texts of its operands."""
    kind, _, numbers, text, _ = expression.node
    binding = _BINDING.get(kind, TIGHTEST)
    if text is not None:
        return text, TIGHTEST
    if kind == "constant":
        return f"{numbers['value']:.12g}", TIGHTEST if numbers["value"] >= 0 else 3
    if not operands:
        return _family(type(expression).__name__, dict(numbers)), TIGHTEST
    first = operands[0]
    if kind == "negative":
        text = f"-{bracketed(first, binding)}"
    elif kind in ("power", "**"):
        last = f"{numbers['exponent']:.12g}" if numbers else bracketed(operands[1], TIGHTEST)
        text = f"{bracketed(first, TIGHTEST)} ** {last}"
    elif kind in _BINDING:
        text = f"{bracketed(first, binding)} {kind} {bracketed(operands[1], binding + 1)}"
    elif kind == "where":
        switch = expression.node.operands[0]
        condition = f"{first[0]} < 0"
        if switch.node.kind == "-" and not switch.name:
            condition = " < ".join(side.name or written(side) for side in switch.node.operands)
        text = f"where({condition}, {operands[1][0]}, {operands[2][0]})"
    elif kind in _METHODS:
        text = f"{bracketed(first, binding)}.{_METHODS[kind]}({', '.join(keywords(numbers))})"
    else:
        text = f"{_CALLS.get(kind, kind)}({', '.join(each for each, _ in operands)})"
    return text, binding


def written(root: E, write: Callable[[E, list[Text]], Text] = as_python) -> str:
    """Write an expression, with its named parts by their names."""
    texts: dict[bytes, Text] = {}

    def text_of(part: E) -> Text:
        if part.name:
            return part.name, TIGHTEST
        if part.key not in texts:  # it was met before, under a name
            for each in in_order([part], lambda each: each is not part and bool(each.name)):
                if not each.name and each.key not in texts:
                    text, binding = write(each, [text_of(one) for one in each.node.operands])
                    texts[each.key] = shortened(text, _LONGEST), binding
        return texts[part.key]

    return shortened(write(root, [text_of(part) for part in root.node.operands])[0], _LONGEST)


def shortened(text: str, most: int) -> str:
    """Cut a text to `most` characters."""
    return text if len(text) <= most else text[: most - 3] + "..."


def brief(expression: Expression) -> str:
    """Return the name of a variable, or its text cut short, for a message."""
    return shortened(expression.name or written(expression), 90)
