"""`convsf snow`: the load at which to clear a roof, or the reliability with a given threshold."""

from pathlib import Path
from typing import Annotated

import typer

from convsf.assessment import snow_removal, snow_removal_reliability
from convsf.assessment.snow import characteristic_snow
from convsf.cli import measures, options
from convsf.cli.measures import Given, structure_options, text_option, variable_option
from convsf.cli.records import record_options
from convsf.cli.show import shows_result
from convsf.cli.target import target_options
from convsf.document import Result
from convsf.errors import InputError
from convsf.fitting import fit_snow
from convsf.model import Target
from convsf.records.units import stated_unit


def _read_snow(data: Path, reading: Given) -> Given:
    """Fit the record. If it holds loads or water, a density is for the depths of the plan alone."""
    try:
        return {"snow": fit_snow(data, **reading)}
    except InputError as refusal:
        if "density" not in reading:
            raise
        density = reading.pop("density")
        try:
            snow = fit_snow(data, **reading)
        except InputError:
            raise refusal from None
        # A column without a unit may hold depths, which must not be taken as loads.
        if "unit" not in reading and not (snow.record and stated_unit(snow.record.column, None)):
            raise
        return {"snow": snow, "density": density}


@shows_result(csv=True, plot=True)
@options.file_options
@record_options
@target_options
@structure_options
def command(
    *,
    structure: Given,
    snow: Annotated[str | None, variable_option("The largest ground load of one winter.")] = None,
    characteristic: Annotated[
        float | None,
        text_option("X", "In place of --snow: the 0.98 fractile of a Gumbel ground load."),
    ] = None,
    snow_cov: Annotated[
        float | None, text_option("X", "The CoV that goes with --characteristic.")
    ] = None,
    data: Annotated[
        Path | None, text_option("FILE", "In place of --snow: a record to fit, as `fit` does.")
    ] = None,
    roof_factor: Annotated[
        str | None, variable_option("Roof load over ground load: shape and exposure. Default: 1.")
    ] = None,
    missed: Annotated[
        float, text_option("X", "Chance that a winter's removal is missed. Default: 0.")
    ] = 0,
    overshoot: Annotated[
        str,
        text_option("X", "Ground load, or depth (10cm), added before clearing. Default: 0."),
    ] = "0",
    threshold: Annotated[
        str | None, text_option("X", "Give β for clearing at this ground load, or depth (40cm).")
    ] = None,
    clearing_density: Annotated[
        float | None,
        text_option("KG/M3", "The density for depths in the plan, if it is not that of --density."),
    ] = None,
    target: Target,
    by_year: measures.ByYear = False,
    record: Given,
    file_format: Given,
    rtol: measures.Rtol = None,
    context: typer.Context,
) -> Result:
    """Snow load at which a roof must be cleared.

    Give all loads and the resistance in one unit; with --data that is kN/m². With --density the
    answer is a depth too. The plan runs for --target-years. A DIST is a number, a distribution
    such as lognormal:mean=3.2,cov=0.15, or a name from `convsf models`.

    \b
    Examples:
      convsf snow --snow gumbel:mean=0.9,cov=0.45 --beta 3.8 --plot plan.png \\
          --resistance lognormal:mean=3.2,cov=0.15 --permanent normal:mean=0.8,cov=0.1
      convsf snow --data station.csv --column depth --unit cm --density 250 \\
          --resistance glulam:characteristic=2.6 --permanent 0.8 --overshoot 10cm
      convsf snow --characteristic 2.0 --snow-cov 0.45 --threshold 1.0 --missed 0.01 \\
          --resistance lognormal:mean=3.2,cov=0.15 --permanent 0.8
    """
    if "resistance" not in structure:
        raise InputError(
            "give the roof's --resistance, as in lognormal:mean=3.2,cov=0.15, or --tests"
        )
    if sum(source is not None for source in (snow, characteristic, data)) != 1:
        raise InputError(
            "give the snow in one way: --data FILE, or --characteristic with --snow-cov, or "
            "--snow gumbel:mean=0.9,cov=0.45"
        )
    if (characteristic is None) != (snow_cov is None):
        raise InputError("--characteristic and --snow-cov go together: give both, or neither")
    measures.announce_if_slow(context)
    model = structure | measures.typed(
        snow=snow,
        roof_factor=roof_factor,
        missed=missed,
        overshoot=overshoot,
        target=target,
        rtol=rtol,
    )
    if data is not None:
        model |= _read_snow(data, record | file_format)
    else:
        model["density"] = record.pop("density", None)
        measures.require_file(record | file_format, "--data")
    if characteristic is not None and snow_cov is not None:
        model["snow"] = characteristic_snow(characteristic, snow_cov)
    model |= measures.typed(density=clearing_density)
    result = (
        snow_removal(**model) if threshold is None else snow_removal_reliability(threshold, **model)
    )
    return result.remaining_life if by_year else result
