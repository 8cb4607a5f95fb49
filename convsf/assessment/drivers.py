"""What drives an answer: the β that a change to each input would give."""

from collections.abc import Sequence
from typing import NamedTuple

from convsf.assessment.structure import Structure
from convsf.assessment.target_search import resolved
from convsf.document import Column, Paragraph, Section, Table
from convsf.solver import Reliability

_HIGHEST_BETA = 10.0
_FAR_BETA = 8.0  # beyond this, no input is worth a closer look
_WORTH_SAYING = 0.05  # a smaller rise of β is no reason to measure anything


class Driver(NamedTuple):
    """The β that a change to one input would give, with the measure and all else unchanged."""

    input: str
    change: str
    beta: float
    gain: float


def find_drivers(model: Structure, measure: float | None, now: Reliability) -> tuple[Driver, ...]:
    """Return the drivers of the reliability `now`, the largest gain first."""
    if not resolved(now) or abs(now.beta) > _FAR_BETA:
        return ()
    found = []
    for argument, change, changed in model.variations():
        if measure is None or changed.survivable(measure):
            # The errors of the two estimates largely cancel.
            gain = changed.estimate(measure) - model.estimate(measure)
            beta = min(now.beta + gain, _HIGHEST_BETA)
            found.append(Driver(argument, change, beta, beta - now.beta))
    return tuple(sorted(found, key=lambda each: -each.gain))


def drivers_section(drivers: Sequence[Driver], now: str) -> Section:
    """Return the table of drivers. `now` is a sentence with the β that they are compared with."""
    if drivers[0].gain > _WORTH_SAYING:
        advice = f"It would rise most with {drivers[0].change}. Work on that input first."
    else:
        advice = "None of these changes alone would raise it much."
    columns = [
        Column("change", "change", numeric=False),
        Column(
            "approximate β",
            lambda row: f"{row['beta']:.1f}" if row["beta"] < _HIGHEST_BETA else "over 10",
        ),
    ]
    table = Table(columns, [each._asdict() for each in drivers], key="drivers")
    return Section("What drives the answer", [Paragraph(f"{now} {advice}"), table])
