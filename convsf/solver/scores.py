"""A limit state as the general routes see it: a function of independent standard normal scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from convsf.numerics.arrays import Array

Function = Callable[[Array], Array]  # rows of scores, (points, dimension), to a margin for each


@dataclass(frozen=True)
class ScoreModel:
    """Pf = P(margin < 0 | given > 0). A margin is NaN where it is not defined.

    Attributes
    ----------
    margin : function
    dimension : int
    describe : function
        Writes one row of scores as the variables' names and values, for a message.
    given : function or None
    modes : sequence of function
        If the margin is known to be the smallest ("series") or the largest ("parallel") of
        several, those.
    smooth : bool or None
        True if the margin, or each mode, is known to have no corner or step; False if it may have
        one; None for a Python function, of which nothing is known.
    stepped : bool
        The margin is known to jump, so that a line could pass over a short part of the event.
    """

    margin: Function
    dimension: int
    describe: Callable[[Array], str]
    given: Function | None = None
    modes: Sequence[Function] = ()
    system: Literal["series", "parallel"] = "series"
    smooth: bool | None = None
    stepped: bool = False
