"""The `bd` command. Each subcommand is one file, which imports what is heavy only when it runs."""

import importlib
import sys
import warnings
from typing import Any

import typer

from bd.errors import InputError, PhysicsWarning, SimulationError, StoreError

COMMANDS = (
    "run",
    "info",
    "check",
    "mobility",
    "msd",
    "orientation",
    "distributions",
    "ewdls",
    "predict",
    "fit",
    "report",
    "sweep",
    "export",
)


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Brownian dynamics of rods, spheroids and discs near a no-slip wall.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)
    for name in COMMANDS:
        app.command(name)(importlib.import_module(f"bd.cli.{name}").command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and exit with 2 for bad input or 1 for a run or a file that failed."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", PhysicsWarning)
        warnings.showwarning = _show_warning
        try:
            build_app()(arguments, prog_name="bd")
        except (InputError, SimulationError, StoreError, OSError, MemoryError) as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2 if isinstance(error, InputError) else 1)
