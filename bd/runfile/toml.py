"""TOML as editors and word processors leave it, with syntax errors explained."""

import os
import re
import tomllib
from typing import Any

from bd.errors import InputError
from bd.fields.rules import TypedFloat
from bd.io.text import read_text
from particles.shapes.profile import MOST_POINTS

_LARGEST_FILE = 128_000_000  # bytes: a million given starts

# A run file holds no free text, so these stand-ins can be replaced everywhere.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("\u00a0\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f", "")
)
_HINTS = (
    (r"=\s*[+-]?[\d.]+,\s*\d", "write a decimal point, not a comma, and no thousands separator"),
    (r"=\s*[+-]?\d+([ .']\d{3})+\s*$", "write the number with no thousands separator"),
    (r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))", "a decimal point needs a digit on each side"),
    (
        r"[=\[,]\s*[+-]?[\d.]+([eE][+-]?\d+)?\s*(?![eE][+-]?\d)([^\W\d]|°)",
        "put a quantity with a unit in quotes",
    ),
    (r"(?i)=\s*[+-]?(nan|inf)", "a value must be finite"),
    (r"=\s*[^\W\d]", "put a word in quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The tables in a file."""
    text = read_text(path, _LARGEST_FILE)
    _refuse_long_profile(text, path)
    text = text.translate(_TYPOGRAPHY)
    text = re.sub(r"(?m)^```\w*$", "", text)  # fences, copied from a page along with the file
    try:
        tables = tomllib.loads(text, parse_float=TypedFloat.parse)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_culprit(text, error)}") from None
    if not tables:
        raise InputError(f"{path} is empty: a run file needs [particle] and [fluid]")
    return tables


def _refuse_long_profile(text: str, path: str | os.PathLike[str]) -> None:
    """Parsing one would take longer than anyone would wait for its refusal."""
    for numbers in re.findall(r"(?m)^ *[xr] *= *\[([^]]*)", text):
        if numbers.count(",") > MOST_POINTS:
            raise InputError(f"{path}: a profile may have at most {MOST_POINTS:,} points")


def _culprit(text: str, error: Exception) -> str:
    """The line at fault and, if it is a common slip, how to mend it."""
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line.partition("#")[0].strip()[:120]
    hint = next((f"\n{hint}" for slip, hint in _HINTS if re.search(slip, line)), "")
    return f"\n    {line}{hint}"
