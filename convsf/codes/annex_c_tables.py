"""Tabulated inputs of the design-value method, as Jacinto et al. (RPEE III-14, 2020) give them."""

from dataclasses import dataclass
from types import MappingProxyType

from convsf import checks
from convsf.codes.exact import entries
from convsf.document import Column, Document, Result, Source, Table, data
from convsf.errors import InputError
from convsf.library.catalogue import published_target
from convsf.model import Lognormal, Target

SOURCE = Source("The method: EN 1990:2002, Annex C, as Jacinto et al. (2020) give it", True)
STANDARD_RANGE = (0.16, 7.6)  # of σE/σR, ends excluded (equation 8)


def reliability_class(name: str, *, years: float = 50) -> Target:
    """Return the target of class "RC1", "RC2" or "RC3" (EN 1990:2002), for 1 or 50 `years`.

    Jacinto et al. apply the 50-year β to the whole working life, however long it is.
    `Target.over` instead keeps the yearly failure probability.
    """
    number = checks.choice("reliability_class", name, ("RC1", "RC2", "RC3"))[-1]
    years = checks.Domain("1 or 50; convert with .over(years)", lambda x: x in (1, 50))(
        "years", years
    )
    return published_target(f"en1990_cc{number}_annual" if years == 1 else f"en1990_cc{number}")


@dataclass(frozen=True)
class SensitivityFactors(Result):
    """The result of `sensitivity_factors`.

    Attributes
    ----------
    action, resistance : float
        The sensitivity factor α of the dominant action, and that of the dominant resistance.
    other_actions, other_resistances : float
        The α of every other variable on each side.
    """

    action: float
    other_actions: float
    resistance: float
    other_resistances: float

    warnings = ()

    def document(self) -> Document:
        text = (
            f"α = {self.action:g} for the dominant action ({self.other_actions:g} for others), "
            f"{self.resistance:g} for the dominant resistance ({self.other_resistances:g})"
        )
        return Document("Sensitivity factors", [text], [data(**entries(self))], sources=[SOURCE])


STANDARD_ALPHAS = SensitivityFactors(-0.7, -0.28, 0.8, 0.32)


def sensitivity_factors(load_std: float, resistance_std: float) -> SensitivityFactors:
    """Return the sensitivity factors of EN 1990:2002, C7, for two standard deviations in one unit.

    The standard values −0.7, −0.28, 0.8 and 0.32 hold for 0.16 < σE/σR < 7.6. Outside that
    range the variable with the larger deviation takes ±1.0, and all others ±0.4.
    """
    load_std = checks.non_negative("load_std", load_std)
    resistance_std = checks.non_negative("resistance_std", resistance_std)
    if load_std == resistance_std == 0:
        raise InputError(
            "load_std and resistance_std are both 0, but one must be above 0", path="load_std"
        )
    least, most = STANDARD_RANGE
    if resistance_std == 0 or load_std / resistance_std >= most:
        return SensitivityFactors(-1.0, -0.4, 0.4, 0.4)
    if load_std / resistance_std <= least:
        return SensitivityFactors(-0.4, -0.4, 1.0, 0.4)
    return STANDARD_ALPHAS


@dataclass(frozen=True)
class ModelPreset:
    """A published lognormal model uncertainty, of the "load" or the "resistance" `side`."""

    side: str
    mean: float
    cov: float
    description: str
    source: str

    def __str__(self) -> str:
        return f"{self.description}: lognormal, mean {self.mean:g}, CoV {self.cov:g}; {self.source}"


def _table(
    side: str, source: str, rows: dict[str, tuple[float, float, str]]
) -> dict[str, ModelPreset]:
    return {name: ModelPreset(side, *row, source) for name, row in rows.items()}


MODEL_UNCERTAINTIES = MappingProxyType(
    _table(
        "load",
        "JCSS Probabilistic Model Code (2001), in Jacinto et al. (2020), Table 5",
        {
            "frame-moment": (1.00, 0.10, "Moments in frames"),
            "frame-axial": (1.00, 0.05, "Axial forces in frames"),
            "frame-shear": (1.00, 0.10, "Shear forces in frames"),
            "shell-moment": (1.00, 0.20, "Moments in shells"),
            "shell-force": (1.00, 0.10, "Forces in shells"),
        },
    )
    | _table(
        "resistance",
        "JCSS Probabilistic Model Code (2001), in Jacinto et al. (2020), Table 9",
        {
            "steel-bending": (1.00, 0.05, "Steel, bending"),
            "steel-shear": (1.00, 0.05, "Steel, shear"),
            "welded-connection": (1.15, 0.15, "Welded connection"),
            "bolted-connection": (1.25, 0.15, "Bolted connection"),
            "concrete-bending": (1.20, 0.15, "Reinforced concrete, bending"),
            "concrete-shear": (1.40, 0.25, "Reinforced concrete, shear"),
        },
    )
    | _table(
        "resistance",
        "Sýkora et al. (2015), sound concrete to EN 1992-1-1, in Jacinto et al. (2020), Table 10",
        {
            "ec2-compression": (1.00, 0.05, "Compression without buckling"),
            "ec2-bending": (1.075, 0.075, "Bending"),
            "ec2-shear-no-stirrups": (1.00, 0.20, "Shear, no shear reinforcement"),
            "ec2-shear-light-stirrups": (1.825, 0.25, "Shear, ρw·fyw below 1 MPa"),
            "ec2-shear-moderate-stirrups": (1.275, 0.20, "Shear, ρw·fyw from 1 to 2 MPa"),
        },
    )
)


def model_uncertainty(name: str) -> Lognormal:
    """Return a new lognormal θ for a `name` in `MODEL_UNCERTAINTIES`, such as "frame-moment"."""
    name = checks.choice("model uncertainty", name, MODEL_UNCERTAINTIES)
    preset = MODEL_UNCERTAINTIES[name]
    text, warnings = f"{name}: {preset}", []
    if preset.source.startswith("JCSS"):
        text += ". It belongs to a standard finite-element model"
        if preset.mean > 1:
            warnings.append(
                f"{name} belongs to a finite-element model. Its mean of {preset.mean:g} is not "
                "known to hold for a code's formula, and may then overstate the resistance."
            )
    source = Source(text, second_hand=True, warnings=tuple(warnings))
    return Lognormal(preset.mean, cov=preset.cov, name=name).with_source(source)


class PresetList(Result):
    """`MODEL_UNCERTAINTIES` as a table."""

    warnings = ()
    rows = tuple({"name": name, **entries(each)} for name, each in MODEL_UNCERTAINTIES.items())

    def document(self) -> Document:
        keys = ("name", "side", "description", "mean", "cov", "source")
        columns = [Column(key, key, numeric=key in ("mean", "cov")) for key in keys[:-1]]
        tables = [
            Table(columns, [row for row in self.rows if row["source"] == source], source)
            for source in dict.fromkeys(row["source"] for row in self.rows)
        ]
        whole = Table((), self.rows, key="presets", csv=keys)
        return Document("Model uncertainties", ["All of these are lognormal."], [*tables, whole])
