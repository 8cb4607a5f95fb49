"""Draw every figure into `figures/`, each with its numbers beside it as CSV.

python scripts/make_figures.py [NAME ...] [--folder FOLDER]
"""

import argparse
from pathlib import Path

from drawing import codes, direct, publishing

FIGURES = {draw.__name__.replace("_", "-"): draw for draw in (*direct.FIGURES, *codes.FIGURES)}


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"default: all of {', '.join(FIGURES)}")
    parser.add_argument("--folder", type=Path, default=publishing.FOLDER, help="where to write")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in FIGURES]:
        parser.error(f"there is no figure {unknown[0]!r}; choose from {', '.join(FIGURES)}")
    publishing.FOLDER = options.folder
    for name in options.names or FIGURES:
        print(options.folder / name)
        FIGURES[name]()


if __name__ == "__main__":
    main()
