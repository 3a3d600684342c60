"""`bd distributions`: height and inclination, and diffusion coefficients against height."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bd.cli import options

_SHOWN_ROWS = 5


def command(
    store: options.Store,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The start of the three CSV files' names."),
    ] = None,
    plot: options.Plot = None,
    burn_in: options.BurnIn = "0",
    bins: Annotated[int, typer.Option(min=1, help="Bins of the height distribution.")] = 100,
    diffusion_bins: Annotated[int, typer.Option(min=1, help="Bins of the diffusion profile.")] = 20,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Height and inclination beside Boltzmann, and diffusion against height beside kT mu."""
    from bd.analysis import diffusion_profile, height_distribution, inclination_distribution
    from bd.parallel import connect
    from bd.plots.distributions import plot_distributions
    from bd.trajectory import open_trajectory

    stem, plot = options.result_paths(store, "distributions", output, plot)
    trajectory = open_trajectory(store)
    with connect(scheduler) as client:
        common: dict[str, Any] = {"burn_in": burn_in, "client": client, "threads": threads}
        results = {
            "height": height_distribution(trajectory, bins=bins, **common),
            "inclination": inclination_distribution(trajectory, **common),
            "diffusion": diffusion_profile(trajectory, bins=diffusion_bins, **common),
        }
    print(_summary(**results), end="\n\n")
    figure = plot_distributions(**results)
    for name, result in results.items():
        table = stem.with_name(f"{stem.stem}_{name}{stem.suffix}")
        options.write_results(result, figure if name == "diffusion" else None, (table, plot))


def _summary(height: Any, inclination: Any, diffusion: Any) -> str:
    import numpy as np

    from bd.analysis.describe import table

    def some_rows(result: Any, names: list[str], share: float = 1.0) -> str:
        last = share * (len(result.lower) - 1)
        rows = np.unique(np.linspace(0, last, _SHOWN_ROWS).astype(int)).tolist()
        return table(result, [name for name in names if name in result], rows)

    parts = [
        "Samples of the tables; ± is one standard error",
        some_rows(height, ["density", "boltzmann"], share=0.4),
        some_rows(inclination, ["density", "boltzmann"]),
        *(some_rows(diffusion, [n, f"{n}_theory"]) for n in ("parallel", "normal", "rotation")),
        height.note,
    ]
    return "\n\n".join(filter(None, parts))
