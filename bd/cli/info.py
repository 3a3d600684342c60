"""`bd info`."""

from typing import Annotated

import typer

from bd.cli.options import Store
from bd.errors import warn_of


def command(
    store: Store,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Read every checksum, even of a store larger than 1 GB."),
    ] = False,
) -> None:
    """Summarise a store, finished or not, and check that no chunk is missing or damaged."""
    from bd.report.summary import summary
    from bd.trajectory import open_trajectory

    trajectory = open_trajectory(store)
    trajectory.verify(checksums=verify or None)
    print(summary(trajectory, with_warnings=False), flush=True)
    warn_of(trajectory.warnings)
    if verify:
        print("\nEvery chunk is intact.")
