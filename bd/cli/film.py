"""`bd film`: the tracks that a camera would record of a run."""

from pathlib import Path
from typing import Annotated

import typer

from bd.cli import options


def command(
    store: options.Store,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The CSV file. Default: beside the store.")
    ] = None,
    frame_rate: Annotated[
        str | None, typer.Option(metavar="RATE", help="Frames a second. Default: those saved.")
    ] = None,
    exposure: Annotated[str, typer.Option(metavar="TIME", help="Such as 5ms.")] = "0",
    noise: Annotated[
        str, typer.Option(metavar="LENGTH", help="The localisation noise, such as 10nm.")
    ] = "0",
    noise_z: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="That of z. Default: --noise.")
    ] = None,
    angle_noise: Annotated[str, typer.Option(metavar="ANGLE", help="Of the axis, in rad.")] = "0",
    dimensions: Annotated[
        int, typer.Option(min=2, max=3, help="2 sees only x, y and the angle in the plane.")
    ] = 3,
    burn_in: options.BurnIn = "0",
    seed: Annotated[
        int | None, typer.Option(min=0, help="Of the noise. Default: the run's.")
    ] = None,
) -> None:
    """Film a run with a frame rate, an exposure and noise, into a CSV file of tracks."""
    from bd.io.files import beside, check_output, replacing, write_warnings
    from bd.tracks.camera import film

    target = output or beside(store, "_film.csv")
    check_output(target, [store], ".csv")
    tracks = film(
        store,
        frame_rate,
        exposure=exposure,
        noise=(noise, noise_z or noise),
        angle_noise=angle_noise,
        dimensions=dimensions,
        burn_in=burn_in,
        seed=seed,
    )
    written = options.announcement(target)
    with replacing(target, ".csv") as draft:
        tracks.to_dataframe(units=True).to_csv(draft, index=False, lineterminator="\n")
    write_warnings(target, tracks.warnings)
    print(written, repr(tracks).strip("<>").partition(": ")[2], sep="\n")
