"""What the user should know of a sample and of its fit before relying on them."""

from collections.abc import Iterator

import numpy as np

from convsf.document import listed
from convsf.fitting.estimators import Sample
from convsf.fitting.trend import MaximaTrend
from convsf.model import GEV, Distribution, Gumbel

_SHORT = {"maxima": 30, "strengths": 20}
# The Anderson–Darling statistic passes about 1 in a hundredth of the samples that do fit.
_POOR_FIT = 1.5


def _anderson_darling(body: Sample, variable: Distribution) -> float:
    ordered, weights = np.sort(body), 2 * np.arange(body.size) + 1
    logs = np.asarray(variable.logcdf(ordered)) + np.asarray(variable.logsf(ordered))[::-1]
    return float(-body.size - np.mean(weights * logs))


def of_sample(body: Sample, zeros: int, kind: str, trend: MaximaTrend | None) -> Iterator[str]:
    """Yield the warnings about a sample; `body` is what it holds beside `zeros`."""
    if body.size < _SHORT[kind]:
        counted = "results" if kind == "strengths" else "years above zero" if zeros else "years"
        yield (
            f"A short record was fitted: {body.size} {counted}, where {_SHORT[kind]} or more are "
            "advisable. The fitted distribution is therefore uncertain."
        )
    if trend and trend.significant:
        yield (
            f"The maxima {'rise' if trend.slope > 0 else 'fall'} with time (Mann–Kendall p = "
            f"{trend.p_value:.2g}), but the fit assumes no trend. Check whether the station or its "
            "instrument changed, and compare a fit to the later years (`record_years`). If the "
            "change is real, fit those years, and give a proof load or a snow plan a `trend`: this "
            f"slope is {50 * trend.slope / float(np.mean(body)):+.2f} of the mean in 50 years."
        )


def of_outliers(
    named: list[str], chance: float | None, without: float | None, rows: list[int]
) -> str:
    """Return the warning about outliers. `without` is the characteristic value of the others."""
    it, values, lie = ("it", "value", "lies") if len(named) == 1 else ("them", "values", "lie")
    text = f"The {values} {listed(named)} {lie} far from the others"
    if chance is not None:
        odds = (
            f"1 in {float(f'{1 / chance:.1g}'):,.0f}" if chance > 1e-6 else "under 1 in a million"
        )
        text += f". The chance of such a value in a record of this length is {odds}"
    text += f". The fit includes {it}"
    if without is not None:
        text += f"; without {it}, the characteristic value would be {float(f'{without:.3g}'):g}"
    text += ". Check for a typing error, a code or a faulty reading."
    remedy = f"To leave {it} out, give `skip_rows='{','.join(map(str, rows))}'`."
    return f"{text} {remedy}" if rows else text


def of_fit(
    body: Sample,
    variable: Distribution,
    kind: str,
    characteristic: float,
    interval: tuple[float, float],
) -> Iterator[str]:
    """Yield the warnings about the `variable` that was fitted to `body`."""
    largest, (lower, upper) = body.max(), variable.support
    if upper - largest < largest - np.median(body):
        yield (
            f"The fitted upper bound {upper:.4g} is {'close to' if upper > largest else 'below'} "
            f"the largest value, {largest:.4g}. The fit takes any higher value as impossible, "
            "which is unsafe for design. Compare a Gumbel fit."
        )
    if kind == "strengths" and isinstance(variable, Gumbel | GEV):
        yield "This family is meant for maxima. Its lower tail is too short for strengths."
    if lower > body.min():
        yield f"The fitted lower bound {lower:.4g} is above the smallest value, {body.min():.4g}."
    if kind == "strengths" and characteristic <= 0 < body.min():
        yield "The characteristic strength is not above 0. Compare a lognormal fit."
    if (distance := _anderson_darling(body, variable)) > _POOR_FIT:
        yield (
            f"The values do not follow the fitted distribution (Anderson–Darling {distance:.1f}, "
            f"above {_POOR_FIT:g}). Look at the plot, and compare another family."
        )
    elif not interval[0] <= characteristic <= interval[1]:
        yield (
            "The estimate lies outside its confidence interval, which comes from the likelihood. "
            "The family may not suit the values."
        )
