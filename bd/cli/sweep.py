"""`bd sweep`."""

import re
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from bd.cli.options import BurnIn, Scheduler, Threads, announcement
from bd.cli.stopping import stoppable
from bd.errors import InputError
from bd.io.files import beside, check_output

_SHOWN = ("mean_height", "mean_cos2", "diffusion_parallel", "diffusion_normal")
_EXAMPLE = "particle.length=1um,2um"
_DECIMAL_COMMA = re.compile(r"(?:^|,) *([+-]?\d+,\d+ ?(?![eE][+-]?\d)(?:[^\W\d]|°)[^,]*)")


def command(
    run_file: Annotated[Path, typer.Argument(metavar="RUN.toml", help="The run file.")],
    vary: Annotated[
        list[str],
        typer.Option(
            "--vary",
            metavar="KEY=A,B,...",
            help=f"A key and its values, such as {_EXAMPLE}. Repeat it for a grid.",
        ),
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="For the stores and the table, sweep.csv. Default: RUN_sweep, in this folder.",
        ),
    ] = None,
    burn_in: BurnIn = "0",
    threads: Threads = None,
    scheduler: Scheduler = None,
) -> None:
    """Run a grid over keys of a run file, skipping what is finished, and tabulate the averages."""
    grid: dict[str, list[Any]] = {}
    for key, values in map(_parse_axis, vary):
        if grid.setdefault(key, values) is not values:
            raise InputError(f"{key} is varied twice")
    folder = f"{run_file.stem}_sweep" if output is None else output
    with stoppable(lambda: "give the same command again to go on"):
        from bd.io.results import write_csv
        from bd.parallel import connect
        from bd.store.folder import LocalFolder, open_folder
        from bd.sweep import run_sweep

        place = open_folder(folder)
        is_local = isinstance(place, LocalFolder)
        path = Path(str(place), "sweep.csv") if is_local else beside(folder, ".csv")
        check_output(path, [run_file])
        with connect(scheduler) as client:
            table = run_sweep(
                run_file, grid, folder, threads, burn_in=burn_in, client=client, progress=True
            )
    line = announcement(path)
    write_csv(table, path)
    rows = table[list(_SHOWN)].to_dataframe().reset_index()
    print("In SI units; the table also has the errors and more averages.")
    print(rows.to_string(index=False, float_format="{:.4g}".format))
    if warned := int((table["warnings"] != "").sum()):
        print(f"{warned} of the runs have warnings: see the table's last column")
    print(line)


def _parse_axis(text: str) -> tuple[str, list[Any]]:
    key, _, listed = text.partition("=")
    items, depth = [""], 0
    for character in listed:
        depth += (character in "[{") - (character in "]}")
        if character == "," and depth == 0:
            items.append("")
        else:
            items[-1] += character
    if not key.strip() or not all(item.strip() for item in items):
        raise InputError(f"--vary needs a key and its values, such as {_EXAMPLE}, not {text!r}")
    values = [_parse_value(item.strip()) for item in items]
    if match := _DECIMAL_COMMA.search(listed):
        raise InputError(
            f"--vary {key}: the comma in {match[1]!r} could mark decimals: "
            "write a decimal point, and give each value its own unit"
        )
    return key.strip(), values


def _parse_value(text: str) -> Any:
    """A list, a table or a quoted string as in TOML. The run file's own rules read the rest."""
    if not text.startswith(("[", "{", '"', "'")):
        return {"true": True, "false": False}.get(text, text)
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"--vary cannot read {text!r}: write it as in a run file, with units in quotes"
        ) from None
