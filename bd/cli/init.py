"""`bd init`: a first run file."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from bd.errors import InputError

_DEFAULT = "silica_rod"


def command(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help=f"A sample. Default: {_DEFAULT}.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The run file. Default: EXAMPLE.toml.")
    ] = None,
    listing: Annotated[bool, typer.Option("--list", help="Only list the samples.")] = False,
) -> None:
    """Write a commented run file for a real sample, and say what to type next."""
    from bd.fields.rules import Choice
    from bd.io.files import check_output, replacing
    from bd.runfile.examples import description, examples

    known = examples()
    width = max(map(len, known))
    menu = "\n".join(f"  {name:{width}}  {description(path)}" for name, path in known.items())
    if listing:
        print(menu)
        return
    try:
        name = Choice(tuple(known)).read((example or _DEFAULT).removesuffix(".toml"))
    except InputError as error:
        raise InputError(f"{error}\nThe samples are:\n{menu}") from None
    target, text = output or Path(f"{name}.toml"), known[name].read_bytes()
    if target.is_dir():
        target /= f"{name}.toml"
    if not target.exists():
        check_output(target, [])
        with replacing(target) as draft:
            draft.write_bytes(text)
    elif target.read_bytes() != text:
        raise InputError(f"{target} exists already, and is left as it is: name a new file with -o")
    file, store = (shlex.quote(str(path)) for path in (target, target.with_suffix(".zarr")))
    print(f"wrote {target}: {description(known[name])}\n\nEdit it for your sample. Then:\n")
    print(f"  bd run {file} -o {store} --report    # simulate, and write a page of plots")
    print(f"  bd check {file}    # measure the bias of the time step")
    if example is None:
        print(f"\nThe samples, for `bd init EXAMPLE`:\n\n{menu}")
