"""A typed formula. It is read against short lists of operators and functions, and is never run.

The reader is recursive descent, with the usual precedence: −x^2 is −(x²), and a^b^c is a^(b^c).
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from convsf import checks
from convsf.document import counted, listed
from convsf.errors import InputError
from convsf.model.distribution import Distribution, apply
from convsf.model.graph import MAX_DEPTH
from convsf.model.operations import DERIVED, OPERATIONS, by_ranges
from convsf.model.text import shortened
from convsf.numerics.arrays import quiet

MAX_LENGTH = 10_000  # characters: a sum of 200 terms with long names fits
MAX_NESTING = 50  # brackets, signs and powers one inside another
MAX_EXPONENT = 100  # above this, the power of an ordinary quantity leaves the range of floats

_INTERNAL = ("negative", "power", "copy", "capped")
FUNCTIONS: dict[str, int | None] = {
    name: each.arity
    for name, each in OPERATIONS.items()
    if name.isalnum() and name not in _INTERNAL
} | {name: count for name, (count, _) in DERIVED.items()}
COMPARISONS = ("<", "<=", ">", ">=")
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_SPELLINGS = str.maketrans(
    {"−": "-", "–": "-", "·": "*", "⋅": "*", "×": "*", "²": "^2", "³": "^3", "⁴": "^4"}
    | {"≤": "<=", "≥": ">="}
)
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"\s*(?:(?P<number>{NUMBER})|(?P<name>{NAME})|(?P<sign>\*\*|[<>]=|\S))")
_ADVICE = {
    "%": "write a fraction in place of per cent",
    "=": "write the right-hand side alone",
    "[": "use round brackets",
    "{": "use round brackets",
    ",": "decimals are written with a point",
    ".": "write a function's name alone, as in sqrt(x)",
    ";": "separate a function's arguments by commas",
} | dict.fromkeys(
    COMPARISONS,
    "write a margin, resistance minus load, which is below 0 in failure. A condition belongs in "
    "where(condition, a, b)",
)


class _Step(NamedTuple):
    """One step in postfix order: a number, a name, or an operation on the last `arity` values."""

    item: float | str
    arity: int = 0


def _operate(kind: str, *operands: Any) -> Any:
    """Apply an operation. One on a refusal gives that refusal, unless `where` passes it by."""
    if kind.startswith("where "):  # its comparisons follow
        return by_ranges(_operate, kind.split()[1:], operands[:-2], *operands[-2:])
    if kind == "where" and isinstance(operands[0], float) and not math.isnan(operands[0]):
        return operands[1 if operands[0] < 0 else 2]
    if refusals := [each for each in operands if isinstance(each, InputError)]:
        return refusals[0]
    if any(isinstance(each, Distribution) for each in operands):
        return apply(kind, *operands)
    if kind in DERIVED:
        return DERIVED[kind][1](_operate, *operands)
    return OPERATIONS[kind].function(*operands)


@dataclass(frozen=True)
class Formula:
    """A formula that has been read.

    Attributes
    ----------
    label : str
        What messages call it.
    text : str
    names : tuple of str
        The names that need a value, in the order in which they appear.
    """

    label: str
    text: str
    names: tuple[str, ...]
    _steps: tuple[_Step, ...]

    def __str__(self) -> str:
        return self.text

    def require_known(self, known: Collection[str]) -> None:
        """Refuse a name that is not one of `known`, with a suggestion."""
        for name in self.names:
            if name not in known:
                hint = checks.near_miss(name, known) or _split_hint(name, known)
                if not hint and known:
                    hint = f"; the names are {shortened(listed(known), 200)}"
                raise InputError.of(self.label, f"uses {name!r}, which is not defined{hint}")

    @quiet
    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """Return its value. The `values` are numbers, arrays or variables, by name."""
        self.require_known(values)
        stack: list[Any] = []
        for item, count in self._steps:
            if count:
                try:
                    stack[-count:] = [_operate(str(item), *stack[-count:])]
                except InputError as error:
                    stack[-count:] = [error]
                continue
            value = values.get(item, _CONSTANTS.get(item)) if isinstance(item, str) else item
            stack.append(float(value) if isinstance(value, int | np.integer) else value)
        if isinstance(stack[0], InputError):
            raise InputError.of(self.label, f": {stack[0]}")
        return stack[0]


def _split_hint(name: str, known: Collection[str]) -> str:
    for cut in range(1, len(name)):
        if name[:cut] in known and name[cut:] in known:
            return f" (did you mean '{name[:cut]} * {name[cut:]}'?)"
    return ""


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.tokens = text, list(_TOKEN.finditer(text))
        self.position = self.nesting = 0
        self.steps: list[_Step] = []
        self.depths: list[int] = []  # of the values that the steps so far leave

    def peek(self) -> str:
        return self.tokens[self.position][0].strip() if self.position < len(self.tokens) else ""

    def take(self, *signs: str) -> str | None:
        if (found := self.peek()) not in signs:
            return None
        self.position += 1
        return found

    def expected(self, what: str) -> InputError:
        if not self.peek():
            return InputError(f"it ends where {what} should follow")
        token = self.tokens[self.position]
        advice = _ADVICE.get(self.peek())
        if self.position and (token["sign"] in (None, "(")):
            advice = "write * for a product"
        rest = shortened(self.text[token.start() :].strip(), 24)
        return InputError(f"expected {what} at {rest!r}" + (f"; {advice}" if advice else ""))

    def push(self, item: float | str) -> None:
        self.steps.append(_Step(item))
        self.depths.append(1)

    def operate(self, kind: str, count: int) -> None:
        last = [step.item for step in self.steps[-count:]]
        if kind == "**" and isinstance(last[-1], float) and abs(last[-1]) > MAX_EXPONENT:
            raise InputError(f"it has the power {last[-1]:g}, but the limit is {MAX_EXPONENT}")
        if kind == "/" and last[-1] == 0:
            raise InputError("it divides by 0")
        if all(isinstance(item, float) for item in last):
            value = float(_operate(kind, *last))
            if not math.isfinite(value):
                raise InputError(
                    f"{kind} of {listed(f'{x:g}' for x in last)} is not a finite number"
                )
            self.steps[-count:] = [_Step(value)]
            self.depths[-count:] = [1]
            return
        self.steps.append(_Step(kind, count))
        self.depths[-count:] = [1 + max(self.depths[-count:])]
        if self.depths[-1] > MAX_DEPTH:
            raise InputError(f"it has more than {MAX_DEPTH} operations in one chain")

    def sum(self) -> None:
        self.product()
        while sign := self.take("+", "-"):
            self.product()
            self.operate(sign, 2)

    def product(self) -> None:
        self.signed()
        while sign := self.take("*", "/"):
            self.signed()
            self.operate(sign, 2)

    def signed(self) -> None:
        self.nesting += 1
        if self.nesting > MAX_NESTING + 1:
            raise InputError(f"it has more than {MAX_NESTING} brackets or powers inside each other")
        if sign := self.take("+", "-"):
            self.signed()
            if sign == "-":
                self.operate("negative", 1)
        else:
            self.operand()
            if self.take("^", "**"):
                self.signed()
                self.operate("**", 2)
        self.nesting -= 1

    def operand(self) -> None:
        if self.take("("):
            self.sum()
            return self.close()
        if not self.peek() or self.tokens[self.position]["sign"]:
            raise self.expected("a number, a name or '('")
        token = self.tokens[self.position]
        self.position += 1
        if token["number"]:
            self.push(checks.finite(f"the number {token['number']:.20}", float(token["number"])))
        elif self.take("("):
            self.call(token["name"])
        else:
            self.push(token["name"])

    def close(self) -> None:
        if not self.take(")"):
            raise self.expected("an operator or ')'")

    def call(self, name: str) -> None:
        if name not in FUNCTIONS:
            hint = checks.near_miss(name, FUNCTIONS)
            hint = hint or f"; write * for a product, or use one of {', '.join(FUNCTIONS)}"
            raise InputError(f"there is no function {name!r:.40}{hint}")
        count, tight, signs = 1, None, list[str]()
        self.sum()
        while name == "where" and (sign := self.take(*COMPARISONS)):
            signs.append(sign)
            self.sum()
        if name == "where" and not (signs and self.peek() == ","):
            raise InputError.of(
                "where",
                "needs a condition with <, <=, > or >=, and then two values, as in "
                "where(x <= 0.75, 1, 1.56 - 0.75 * x). For a range write where(1 < x <= 2, a, b), "
                "and for other conditions put one where inside another",
            )
        while self.take(","):
            start = self.tokens[self.position - 1].end()
            tight = tight or re.compile(r"(?<![\w.])\d+,\d+(?![\d.])").search(
                self.text, self.tokens[self.position - 2].start(), start + 20
            )
            self.sum()
            count += 1
        self.close()
        wanted = FUNCTIONS[name]
        if tight and count > (wanted or 2):
            raise InputError(
                f"{tight[0]!r} could be one number or two: write decimals with a point, and put "
                "a space after a comma between arguments"
            )
        if count != wanted and (wanted or count < 2):
            takes = counted(wanted, "argument") if wanted else "2 or more arguments"
            raise InputError(f"{name} takes {takes}, but has {count}")
        self.operate(" ".join([name, *signs]), count + len(signs))


@quiet
def parse_formula(name: str, text: str) -> Formula:
    """Read a formula such as "R - theta * (G + Q)". Messages call it `name`."""
    if not isinstance(text, str):
        raise InputError.of(name, f"is {text!r:.60}, but must be a formula, written as text")
    if len(text) > MAX_LENGTH:
        raise InputError.of(name, f"has {len(text):,} characters, but the limit is {MAX_LENGTH:,}")
    reader = _Reader(text.translate(_SPELLINGS).strip())
    try:
        reader.sum()
        if reader.peek():
            raise reader.expected("an operator")
    except InputError as error:
        raise InputError.of(name, f"is not a valid formula: {error}") from None
    used = (item for item, count in reader.steps if isinstance(item, str) and not count)
    names = tuple(dict.fromkeys(each for each in used if each not in _CONSTANTS))
    return Formula(name, " ".join(text.split()), names, tuple(reader.steps))
