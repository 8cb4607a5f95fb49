"""`convsf annex-d`: design assisted by testing, by EN 1990 Annex D, beside the exact values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from convsf.cli import options, output
from convsf.cli.records import Given, read_record_options
from convsf.cli.specimens import Specimens, read_specimens
from convsf.codes import PropertyValues, ResistanceModel, annex_d_model, annex_d_property
from convsf.codes.resistance_model import MANY_TESTS
from convsf.errors import InputError
from convsf.numerics.digits import supported

Result = PropertyValues | ResistanceModel
Fields = list[tuple[str, str]]

_LABELS = {
    "characteristic": "characteristic value",
    "design": "design value",
    "gamma_m": "partial factor",
    "corrected_gamma_m": "factor on the nominal value",
}


def _option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=False)


def _number(value: float | None) -> str:
    return "none" if value is None else supported(value, most=5)


def _values(result: Result) -> list[tuple[str, float | None, float | None]]:
    """Return each quantity by Annex D, and exactly."""
    if isinstance(result, PropertyValues):
        # k_n is the exact fractile already.
        return [
            ("characteristic", result.characteristic, result.characteristic),
            ("design", result.design, result.exact_design),
            ("gamma_m", result.gamma_m, result.exact_gamma_m),
        ]
    keys = [key for key in _LABELS if result.nominal or key != "corrected_gamma_m"]
    return [(key, getattr(result, key), getattr(result.exact, key)) for key in keys]


def _of_property(result: PropertyValues, given: Given) -> tuple[Fields, Fields]:
    basis = "known beforehand" if result.cov_known else "from the tests"
    if "least_cov" in given:
        basis += f", and at least {given['least_cov']:g}"
    elif not result.cov_known:
        basis += ", with no floor; see --least-cov"
    statistics = [("mean", _number(result.mean)), ("CoV", f"{result.cov:.4f} ({basis})")]
    return statistics, [
        ("distribution", result.distribution),
        ("conversion ηd", f"{given.get('conversion', 1):g}, in the design value only"),
        ("exact", "the fractiles of one more result, given the tests"),
    ]


def _of_model(result: ResistanceModel, given: Given) -> tuple[Fields, Fields]:
    alone = " (no --covs: the results cover the model's error alone)" * (not result.v_rt)
    statistics = [
        ("b", _number(result.b)),
        ("mean of δ", f"{result.mean_delta:.4f} (Annex D takes it as 1)"),
        ("V_δ", f"{result.v_delta:.4f}"),
        ("V_rt", f"{result.v_rt:.4f}{alone}"),
        ("V_r", f"{result.v_r:.4f}"),
    ]
    if result.k_c:
        statistics.append(("k_c", f"{_number(result.k_c)} (nominal over characteristic)"))
    scale = "multiples of the model's resistance at the means (see --mean-resistance)"
    if "mean_resistance" in given:
        scale = f"for a resistance of {result.mean_resistance:g} at the means"
    size = f"many tests ({MANY_TESTS} or more)" if result.n >= MANY_TESTS else "few tests"
    exact = "lognormal variables, and the error of one more specimen like those tested"
    return statistics, [
        ("values", scale),
        ("equations", f"for {size}"),
        ("exact", f"none, since {result.exact.reason}" if result.exact.reason else exact),
    ]


def _explain_difference(result: ResistanceModel) -> None:
    """Keep apart what comes from Annex D's estimate of the mean, and from its approximations."""
    if result.design and result.exact.design:
        ratio = result.exact.design / result.design
        print(
            f"\nThe exact design value is {ratio:.3f} times Annex D's: {result.mean_delta:.3f} "
            f"from the mean of δ, {ratio / result.mean_delta:.3f} from all else."
        )
        if abs(result.mean_delta - 1) > 0.02:
            print("Annex D's b follows the largest specimens; the exact values weigh all alike.")


def _print(result: Result, tests: Specimens, given: Given) -> None:
    statistics, assumptions = (
        _of_property(result, given)
        if isinstance(result, PropertyValues)
        else _of_model(result, given)
    )
    factors = (f"{k:.3f}" if k else "none" for k in (result.k_n, result.k_dn))
    checked = "check of the errors" if isinstance(result, ResistanceModel) else "check of the fit"
    check = str(result.normality or "none: it needs 4 tests that differ")
    statistics += [("k_n, k_d,n", ", ".join(factors)), (checked, check)]
    if isinstance(result, ResistanceModel) and result.trend:
        statistics.append(("check for a trend", str(result.trend)))
    output.print_fields(tests.account() + statistics)
    print()
    rows = [(_LABELS[key], *map(_number, pair)) for key, *pair in _values(result)]
    output.print_table(("", "Annex D", "exact"), rows)
    if isinstance(result, ResistanceModel):
        _explain_difference(result)
    target = f"β = {given.get('beta', 3.8):g}, αR = {given.get('alpha', 0.8):g}"
    target += "; k_d,n as in Table D2" * ("beta" not in given)
    output.print_fields([("target", target), *assumptions], "Assumptions")


def _draw(result: Result, names: list[str], path: Path) -> None:
    from convsf.report.canvas import save_figure
    from convsf.report.codes import plot_annex_d_model, plot_annex_d_property

    if isinstance(result, PropertyValues):
        save_figure(plot_annex_d_property(result, name=names[0]), path)
    else:
        save_figure(plot_annex_d_model(result, measured=names[0], predicted=names[1]), path)


@options.file_options
def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV, text or .xlsx file.")],
    *,
    measured: Annotated[
        str | None,
        typer.Option("--measured", "--column", metavar="NAME", help="Column of the test results."),
    ] = None,
    predicted: Annotated[
        str | None, _option("NAME", "Column of a model's resistances. Without it: one property.")
    ] = None,
    distribution: Annotated[
        str | None, _option("NAME", "Property: lognormal (the default) or normal.")
    ] = None,
    cov: Annotated[float | None, _option("X", "Property: its CoV, if known beforehand.")] = None,
    least_cov: Annotated[float | None, _option("X", "Property: a floor under its CoV.")] = None,
    conversion: Annotated[
        float | None, _option("X", "Property: ηd, from test to structure. Default: 1.")
    ] = None,
    covs: Annotated[
        list[str] | None, _option("X[,X...]", "Model: CoVs of the variables of its product.")
    ] = None,
    combine: Annotated[
        str | None, _option("HOW", "Model: sum (the default) of V², or product of 1 + V².")
    ] = None,
    mean_resistance: Annotated[
        float | None, _option("X", "Model: its value at the variables' means. Default: 1.")
    ] = None,
    nominal: Annotated[
        float | None, _option("X", "Model: its value at the nominal values, in the same unit.")
    ] = None,
    beta: Annotated[float | None, _option("X", "Target. Default: Table D2, for 3.8.")] = None,
    alpha: Annotated[float | None, _option("X", "αR, with --beta. Default: 0.8.")] = None,
    missing: Annotated[
        list[str] | None, _option("TEXT", "Marks a gap, as blanks, NA and -999 do; or none.")
    ] = None,
    where: Annotated[
        list[str] | None, _option("NAME=TEXT", "Use only such rows, as in series=B.")
    ] = None,
    file_format: Given,
    json: options.Json = False,
    csv: options.Csv = False,
    plot: options.Plot = None,
) -> None:
    """Characteristic and design values from tests, by EN 1990 Annex D, beside the exact ones.

    With --measured alone, of a single property (D7). With --predicted too, of a resistance model
    (D8): b, V_δ, γM and the check of the errors. The file is read as `convsf fit` reads it.

    \b
    Examples:
      convsf annex-d cores.csv --measured strength --distribution normal --cov 0.12
      convsf annex-d tests.xlsx --measured V_test --predicted V_model --plot model.png
      convsf annex-d tests.csv --measured test --predicted model --covs 0.07,0.03 \\
          --mean-resistance 410 --nominal 355
    """
    options.check_outputs(json, csv, plot, file)
    of_property = {
        "distribution": distribution, "cov": cov, "least_cov": least_cov, "conversion": conversion
    }  # fmt: skip
    of_model = {
        "covs": options.number_list("covs", covs) if covs else None,
        "combine": combine, "mean_resistance": mean_resistance, "nominal": nominal,
    }  # fmt: skip
    own, other = (of_property, of_model) if predicted is None else (of_model, of_property)
    for name in (name for name, value in other.items() if value is not None):
        use = "a model: give --predicted" if predicted is None else "a property, not --predicted"
        raise InputError(f"{options.flag(name)} goes with {use}")
    offered = own | {"beta": beta, "alpha": alpha}
    given: Given = {name: value for name, value in offered.items() if value is not None}
    columns = [name for name in (measured, predicted) if name is not None] if measured else []
    selection = read_record_options(missing=missing, where=where)
    tests = read_specimens(file, columns, file_format, **selection)
    result: Result
    if predicted is None:
        result = annex_d_property(tests.values[0], rows=tests.rows, **given)
    else:
        result = annex_d_model(tests.values[0], tests.values[1], rows=tests.rows, **given)
    if plot:
        _draw(result, tests.names, plot)
    if json:
        lists = ("results", "measured", "predicted")
        shown = {name: value for name, value in vars(result).items() if name not in lists}
        read = {"file": tests.source, "columns": tests.names, "left_out": tests.left_out}
        output.print_json(shown | read | {"inputs": given})
    elif csv:
        keys = ("n", "mean", "cov", "b", "mean_delta", "v_delta", "v_rt", "v_r", "k_n", "k_dn")
        rows = [(key, getattr(result, key), None) for key in keys if hasattr(result, key)]
        output.print_csv(("quantity", "annex_d", "exact"), [*rows, *_values(result)])
    else:
        _print(result, tests, given)
