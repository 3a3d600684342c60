"""The `bd` command. Each subcommand is one file, which imports what is heavy only when it runs."""

import importlib
import sys
from typing import Any

import typer
from typer.core import TyperGroup

from bd.cli.console import console
from bd.cli.stopping import unwinding_on_sigterm
from bd.errors import InputError, SimulationError, StoreError

# Each name is a module here, with a function `command`. A summary fits one line of the help.
GROUPS = {
    "Simulate": {
        "init": "Write a commented run file for a real sample.",
        "run": "Simulate a run file into a store, and summarise it.",
        "sweep": "Run a grid of parameters, and tabulate the averages.",
        "check": "Measure the bias of a run's time step.",
        "mobility": "The particle's mobility against height.",
    },
    "Look at a store, or at measured tracks": {
        "info": "Summarise a store, and check it for damage.",
        "report": "One web page with every analysis.",
        "msd": "Mean squared displacements.",
        "orientation": "Orientational correlations.",
        "distributions": "Heights, inclinations, and diffusion against height.",
        "flow": "Velocity against height, dispersion and alignment.",
        "film": "The tracks that a camera would record of a store.",
        "export": "Write a store as GSD for OVITO, or as CSV for trackpy.",
    },
    "Evanescent-wave light scattering": {
        "predict": "Correlation functions from a run file.",
        "ewdls": "Correlation functions from a store.",
    },
    "Fit a run file to measurements": {
        "fit": "Fit correlograms, or a scan of them.",
        "fit-tracks": "Fit particle tracks from a microscope.",
    },
}
COMMANDS = tuple(name for group in GROUPS.values() for name in group)


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for title, group in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), line) for name, line in group.items()])


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Grouped,
        help="Brownian dynamics of rods, spheroids and discs near a wall.",
        epilog="Begin with `bd init`. `bd COMMAND --help` gives a command's options.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"bd.cli.{name.replace('-', '_')}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 2 for bad input or 1 for a run or a file that failed."""
    with console(), unwinding_on_sigterm():
        try:
            build_app()(arguments, prog_name="bd")
        except (InputError, SimulationError, StoreError, OSError, MemoryError) as error:
            print(f"error: {_message(error)}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)


def _message(error: Exception) -> str:
    """Never empty, as the system's own errors may be."""
    if isinstance(error, MemoryError):
        detail = f" ({error})" if str(error) else ""
        return f"out of memory{detail}: use a smaller input, or fewer threads"
    return str(error) or type(error).__name__
