"""Lets `python -m ktstream.adapters.cli` stand in for the `ktstream` command."""

from . import main

if __name__ == "__main__":
    main(prog_name="ktstream")
