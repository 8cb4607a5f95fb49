"""`convsf buckling`: the slenderness-dependent partial factor of a steel member."""

from pathlib import Path
from typing import Annotated, Any

import typer

from convsf import checks
from convsf.cli import options, output
from convsf.codes import buckling
from convsf.errors import InputError

_SLENDERNESS = (0.2, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
_MOST_SLENDER = 10  # beyond this, the number is more likely L/i
_KEYS = ("curve", "slenderness", "chi_k", "chi_d", "gamma_m", "chi_k_over_gamma_m1")


def _numbers(help: str) -> Any:
    return typer.Option(metavar="X[,X...]", help=help)


def _factors(
    gamma_m0: float | None, gamma_m1: float | None, live_to_dead: float | None, **section: Any
) -> tuple[float, float, str]:
    """Return γM0, γM1, and where they come from."""
    section = {name: value for name, value in section.items() if value is not None}
    if gamma_m0 is not None and gamma_m1 is not None and live_to_dead is None and not section:
        return gamma_m0, gamma_m1, "as given"
    if gamma_m0 is not None or gamma_m1 is not None:
        raise InputError(
            "give both --gamma-m0 and --gamma-m1, or neither: without them, --live-to-dead and "
            "--section-class choose the proposed factors"
        )
    proposed = buckling.proposed_steel_factors(live_to_dead or 0.0, **section)
    ratio = "up to 0.6" if live_to_dead is None else f"{live_to_dead:g}"
    kind = f"class {section.get('section_class', '1 or 2')}"
    if section.get("section_class", 1) > 2:
        kind += f", {'slender' if section.get('slender_supports', True) else 'stocky'} supports"
    source = f"proposed by Stachura and Giżejowski: live to dead {ratio}, {kind}"
    return proposed.gamma_m0, proposed.gamma_m1, source


def _load_factor(
    permanent: float | None, variable: list[str] | None, psi0: list[str] | None, **factors: Any
) -> dict[str, Any] | None:
    factors = {name: value for name, value in factors.items() if value is not None}
    if permanent is None and not variable:
        if psi0 or factors:
            raise InputError("--psi0, --gamma-g and --gamma-q need --permanent and --variable")
        return None
    if permanent is None or not variable:
        raise InputError("give both --permanent and --variable; either may be 0")
    leading, *others = options.number_list("variable", variable)
    shares = options.number_list("psi0", psi0 or ["0.7"])
    used: dict[str, Any] = {"gamma_g": 1.35, "gamma_q": 1.5, "psi0": shares} | factors
    return used | {"value": buckling.global_load_factor(permanent, leading, others, **used)}


def command(
    slenderness: Annotated[
        list[str] | None, _numbers("Relative slenderness λ, not L/i. Default: 0.2 to 3.")
    ] = None,
    curve: Annotated[
        list[str] | None, _numbers("Buckling curve: a0, a, b, c or d. Default: all.")
    ] = None,
    gamma_m0: Annotated[float | None, typer.Option(help="Factor of the section.")] = None,
    gamma_m1: Annotated[float | None, typer.Option(help="Factor of a very slender member.")] = None,
    live_to_dead: Annotated[
        float | None, typer.Option(help="Load ratio that chooses the proposed factors.")
    ] = None,
    section_class: Annotated[
        int | None, typer.Option(help="1 to 4, for the proposed factors. Default: 1.")
    ] = None,
    slender_supports: Annotated[
        bool | None,
        typer.Option(
            "--slender-supports/--stocky-supports",
            help="Classes 3 and 4: the walls that support the slender ones. Default: slender.",
        ),
    ] = None,
    towards_class_4: Annotated[
        float | None, typer.Option(help="Class 3: from 0 (limit of class 2) to 1 (of class 4).")
    ] = None,
    permanent: Annotated[
        float | None, typer.Option(help="Permanent load effect, for the global load factor.")
    ] = None,
    variable: Annotated[
        list[str] | None, _numbers("Variable load effects, the leading one first.")
    ] = None,
    psi0: Annotated[list[str] | None, _numbers("ψ0 of accompanying loads. Default: 0.7.")] = None,
    gamma_g: Annotated[float | None, typer.Option(help="γG. Default: 1.35.")] = None,
    gamma_q: Annotated[float | None, typer.Option(help="γQ. Default: 1.5.")] = None,
    json: options.Json = False,
    csv: options.Csv = False,
    plot: options.Plot = None,
) -> None:
    """Slenderness-dependent partial factor of a steel member.

    After Stachura and Giżejowski (2015). The table sets their design buckling factor χd beside
    χk/γM1, which EN 1993-1-1 would give with the same γM1.

    \b
    Examples:
      convsf buckling --slenderness 1.0 --curve b --gamma-m0 1.10 --gamma-m1 1.25
      convsf buckling --curve c --live-to-dead 1.0 --section-class 4 --plot buckling.png
      convsf buckling --slenderness 1.0 --curve b --permanent 100 --variable 80,30
    """
    options.check_outputs(json, csv, plot)
    names = [part for text in curve or buckling.IMPERFECTIONS for part in text.split(",")]
    curves = [checks.choice("curve", name, buckling.IMPERFECTIONS) for name in names]
    values = options.number_list("slenderness", slenderness) if slenderness else _SLENDERNESS
    gamma_m0, gamma_m1, source = _factors(
        gamma_m0,
        gamma_m1,
        live_to_dead,
        section_class=section_class,
        slender_supports=slender_supports,
        towards_class_4=towards_class_4,
    )
    load = _load_factor(permanent, variable, psi0, gamma_g=gamma_g, gamma_q=gamma_q)
    factors = {"gamma_m0": gamma_m0, "gamma_m1": gamma_m1}
    rows = []
    for name in curves:
        for value in values:
            plain = buckling.buckling_reduction(value, curve=name)
            design = buckling.buckling_reduction(value, curve=name, **factors)
            factor = buckling.buckling_factor(value, curve=name, **factors)
            rows.append((name, value, plain, design, factor, plain / gamma_m1))
    if max(values) > _MOST_SLENDER:
        output.warn(f"--slenderness is {max(values):g}, but means √(Npl/Ncr), and not L/i")
    if plot:
        _draw(plot, gamma_m0, gamma_m1, curves, max(3.0, *values))
    if json:
        records = [dict(zip(_KEYS, row, strict=True)) for row in rows]
        alone = records[0] if len(rows) == 1 else {}
        output.print_json(alone | factors | {"rows": records, "global_load_factor": load})
    elif csv:
        extra = factors | ({"global_load_factor": load["value"]} if load else {})
        output.print_csv([*_KEYS, *extra], [(*row, *extra.values()) for row in rows])
    else:
        cells = [(row[0], f"{row[1]:g}", *(f"{x:#.5g}" for x in row[2:])) for row in rows]
        output.print_table(("curve", "λ", "χk", "χd", "γM = χk/χd", "χk/γM1"), cells)
        fields = [("γM0, γM1", f"{gamma_m0:.4g}, {gamma_m1:.4g} ({source})")]
        output.print_fields(fields, "Assumptions")
        if load:
            shares = ", ".join(f"{share:g}" for share in load["psi0"])
            used = f"γG {load['gamma_g']:g}, γQ {load['gamma_q']:g}, ψ0 {shares}"
            output.print_fields([("γF", f"{load['value']:.4f} ({used})")], "Global load factor")


def _draw(path: Path, gamma_m0: float, gamma_m1: float, curves: list[str], up_to: float) -> None:
    from convsf.report.canvas import save_figure
    from convsf.report.codes import plot_buckling

    figure = plot_buckling(gamma_m0=gamma_m0, gamma_m1=gamma_m1, curves=curves, up_to=up_to)
    save_figure(figure, path)
