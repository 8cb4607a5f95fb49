"""The forms of the codes' closed forms, and the list of the published models."""

from convsf.web.controls import Control, Option, at, choice, only, rest, section
from convsf.web.forms import variables
from convsf.web.forms.layout import CODES, MODELS, by_moments, form


def _side(title: str, name: str, *first: str) -> Control:
    rarer = (f"{name}_{each}" for each in ("fractile", "characteristic", "alpha"))
    return section(title, at(name, bare=True), *first, *(at(x, width="half") for x in rarer))


_DESIGN_VALUE = (
    _side("Action", "action", "years", "load_model"),
    _side("Resistance", "resistance", "resistance_model"),
    section(
        "Target",
        *variables.index("β = 3.8", Option("class", "A reliability class")),
        at("reliability_class", hint=" ", needed=True, when=only(target="class")),
    ),
)
_ANNEX_A = (
    choice("product", "For", {"code": "A resistance of Annex A", "own": "A product of your own"}),
    section("", "material", "depth", section("Statistics", rest()), when=only(product="code")),
    section("", at("variable", needed=True), "exponents", when=only(product="own")),
    section("Target", *variables.index("β = 3.8"), "alpha", "gamma_m"),
)
_BUCKLING = (
    section("Member", at("slenderness", width="full"), "curve"),
    section(
        "Factors",
        choice("factors", "Taken from", {"proposed": "The proposal", "own": "Your own numbers"}),
        section(
            "", *(at(x, needed=True) for x in ("gamma_m0", "gamma_m1")), when=only(factors="own")
        ),
        section("", rest(), when=only(factors="proposed")),
    ),
    section(
        "Global load factor", "permanent", "variable", "psi0", "gamma_g", "gamma_q", folded=True
    ),
)
_FRAME = {
    "action": by_moments("gumbel", 1, 0.2),
    "resistance": by_moments("lognormal", 1, 0.1),
    "resistance_model": {"distribution": "steel-bending"},
}

PUBLISHED = form("models", MODELS, "Published models", ("word", "kind"), {"All of them": {}})
FORMS = (
    form(
        "design-value",
        CODES,
        "Design values",
        _DESIGN_VALUE,
        {"A steel beam (made-up data)": _FRAME},
    ),
    form(
        "annex-a", CODES, "Annex A", _ANNEX_A, {"Shear, with a depth of 300 mm": {"depth": "300"}}
    ),
    form("buckling", CODES, "Buckling", _BUCKLING, {"Buckling curve b": {"curve": "b"}}),
)
