"""`convsf example`: the study files that ship with the package."""

from typing import Annotated

import typer

from convsf.cli import output


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The example to print.")
    ] = None,
) -> None:
    """List the example studies, or print one to start from.

    \b
    Examples:
      convsf example
      convsf example eurocode > study.toml && convsf calibrate study.toml
    """
    from convsf.calibration.reading import EXAMPLES, example_text

    if name is not None:
        print(example_text(name.removesuffix(".toml")), end="")
        return
    # An example's first line says what it is.
    output.print_fields((each, example_text(each).split("\n")[0].lstrip("# ")) for each in EXAMPLES)
    print("\nSave one with, for example:  convsf example small > study.toml")
