"""Run the command line as ``python -m convsf``."""

from convsf.cli.main import main

if __name__ == "__main__":
    main()
