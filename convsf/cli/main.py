"""The `convsf` command: finds the subcommand, and turns refusals into one line and an exit code.

Only the subcommand that is run is loaded, so the list of commands needs no NumPy.
"""

import gc
import inspect
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from convsf.calculations import CALCULATIONS, declared_class
from convsf.calculations.inputs import Input
from convsf.cli.output import spell_out_missing_characters, warn
from convsf.errors import AccuracyError, InputError
from convsf.version import __version__

# The class in `commands`, and what it does.
_OTHERS = {
    "run": ("run.Run", "Repeat a calculation from its sheet, or from inputs that the page saved."),
    "example": ("example.Example", "List the example studies and limit states, or print one."),
    "serve": ("serve.Serve", "Open a page with forms in your browser."),
}
COMMANDS = CALCULATIONS | _OTHERS
# Between searches for garbage. Python's 700 finds none in the imports, and only slows them.
_ALLOCATIONS = 50_000
_OVERVIEW = """\
usage: convsf [--version] COMMAND [OPTIONS]

Safety factors of structural codes by convolution, to a stated and checked accuracy.

Commands:
{commands}

Examples:
  convsf factor --material-cov 0.1 --load-ratio 0.5
  convsf beta --material-cov 0.15 --load-ratio 0.5 --gamma-m 1.15
  convsf check --material-cov 0.2 --load-ratio 0.5
  convsf curve --plot factors.png

Each command has its own --help. Exit code 2 is bad input; 1 is no solution, an accuracy that was
not reached, or a failed check."""


def _declaration(name: str) -> Any:
    if name not in COMMANDS:
        from convsf.checks import near_miss

        raise InputError(f"there is no command {name!r}{near_miss(name, COMMANDS)}; see --help")
    if name in _OTHERS:
        return declared_class(_OTHERS[name][0], "convsf.cli.commands")
    return declared_class(name)


def options_of(name: str) -> dict[str, Input]:
    """Return a command's inputs, and for a calculation its outputs too."""
    own = _declaration(name)
    if name in _OTHERS:
        return own.options()
    from convsf.cli.show import Outputs

    return own.options() | Outputs.of(own)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))


def _execute(name: str, words: Sequence[str], declared: dict[str, Input]) -> int:
    from convsf.cli import options, show

    own = _declaration(name)
    description = f"{COMMANDS[name][1]}\n\n{inspect.getdoc(own)}"
    values = options.parse(name, description, declared, words)
    if name in _OTHERS:
        return own.from_options(values).execute() or 0
    return show.run_and_show(own, values, [name, *words])


def run(arguments: Sequence[str]) -> int:
    """Run a command line, given without the program's name, and return its exit code."""
    name, *words = arguments or ["--help"]
    if name in ("-h", "--help", "--version"):
        lines = "\n".join(f"  {each:<13} {summary}" for each, (_, summary) in COMMANDS.items())
        print(f"convsf {__version__}" if name == "--version" else _OVERVIEW.format(commands=lines))
        return 0
    reword: Callable[[str], str] = str
    try:
        from convsf.cli.options import naming

        declared = options_of(name)
        reword = naming(declared).reword
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            return _execute(name, words, declared)
    except (InputError, AccuracyError) as error:
        warn(reword(error.message), "error")
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        warn("there is not enough memory for this input; try a smaller file or table", "error")
        return 1
    except KeyboardInterrupt:
        return 130
    except SystemExit:  # which is how argparse ends, after printing the help
        return 0


def main() -> None:
    """Run the command line of this process."""
    spell_out_missing_characters()
    gc.set_threshold(_ALLOCATIONS)
    try:
        code = run(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            warn(str(error), "error")
        # Python flushes once more on its way out, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    gc.freeze()  # or Python searches all modules for garbage once more before it ends
    sys.exit(code)
