"""The load combinations of EN 1990:2023, formulae 8.12 to 8.14, for one variable load."""

import re
from typing import Any

import numpy as np

from convsf.errors import InputError

# Each rule's expressions, as the multipliers of γG·Gk and of γQ·Qk. The largest sum governs.
EXPRESSIONS = {
    "8.12": (("1", "1"),),
    "8.13": (("1", "ψ0"), ("ξ", "1")),
    "8.14": (("1", "0"), ("ξ", "1")),
}
RULES = tuple(EXPRESSIONS)
_NAMES = {
    **{rule: rule for rule in RULES},
    **{f"{rule}ab": rule for rule in RULES[1:]},
    **{f"{rule}a{rule}b": rule for rule in RULES[1:]},
    "6.10": "8.12",
    "6.10ab": "8.13",
    "6.10a6.10b": "8.13",
    "6.10abawithoutq": "8.14",
    "6.10abmod": "8.14",
    "6.10amodb": "8.14",
}


def rule_name(text: Any) -> str:
    """Return "8.12", "8.13" or "8.14", from that name, "8.13a,b", or the one in EN 1990:2002."""
    typed = f"{text:.2f}" if isinstance(text, float) and round(text, 2) == text else str(text)
    # A spreadsheet takes 8.12 and 6.10 for numbers, and saves them as 8,12 or 6.1.
    typed = re.sub(r"^6\.1$", "6.10", re.sub(r"(?<=\b[68]),(?=1)", ".", typed.strip().lower()))
    key = re.sub(r"\band\b|[\s/,;&+_()-]", "", typed)
    if key not in _NAMES:
        raise InputError.must_be(
            "rule",
            text,
            "8.12, 8.13 or 8.14, or by their 2002 names "
            "6.10, 6.10a/b or 6.10a/b-mod (6.10a without Q)",
        )
    return _NAMES[key]


def branches(rule: str, psi0: Any, xi: Any) -> tuple[tuple[Any, Any], ...]:
    """Return the values of the multipliers in each of the `EXPRESSIONS`."""
    values = {"0": 0.0, "1": 1.0, "ψ0": psi0, "ξ": xi}
    return tuple((values[g], values[q]) for g, q in EXPRESSIONS[rule])


def rule_text(rule: str) -> str:
    """Write a rule's design load: "max(γG·Gk, ξ·γG·Gk + γQ·Qk)"."""
    sums = [f"{g}·γG·Gk" + ("" if q == "0" else f" + {q}·γQ·Qk") for g, q in EXPRESSIONS[rule]]
    return (sums[0] if len(sums) == 1 else f"max({', '.join(sums)})").replace("1·", "")


def design_load(rule: str, gk: Any, qk: Any, gamma_g: Any, gamma_q: Any, psi0: Any, xi: Any) -> Any:
    """Return the design load Ed. The numbers may be arrays."""
    sums = [g * gamma_g * gk + q * gamma_q * qk for g, q in branches(rule, psi0, xi)]
    return sums[0] if len(sums) == 1 else np.maximum(*sums)
