"""What the reader of each format hands back."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bd.errors import InputError
from bd.io import cells
from bd.io.cells import Row
from bd.tracks.headings import meaning, name_and_unit
from bd.tracks.time_grid import seconds

_STAMP = re.compile(r"(\d{4}-\d\d-\d\d[T ])?\d\d?:\d\d:\d\d([.,]\d+)?(Z|[+-]\d\d:?\d\d)?")

LARGEST_FILE = 4 * 10**9  # bytes
MOST_ROWS = 2 * 10**7
INDEX = "<index>"  # the heading of an index that has no name


@dataclass
class Columns:
    """Columns of equal length, as the source has them.

    `load(numbers, label)` gives the columns `numbers` as floats, and the column `label`, if there
    is one, as it is, with "" or NaN for a missing value. A text can be loaded only once.
    """

    headings: list[str]
    load: Callable[[Sequence[int], int | None], dict[int, NDArray[Any]]]
    where: Callable[[int], str] = "row {}".format
    interval: float | None = None  # between frames in s, if the source states it
    particle: NDArray[np.int64] | None = None  # of each row, if the source's shape tells
    notes: list[str] = field(default_factory=list)
    pairs: Sequence[tuple[str, Any]] = ()  # the columns themselves, if they are in memory
    text: bool = False  # unlike an array's, the columns of a text are expected to have names
    unnamed: str = ""  # why the columns have no names, if they should have had

    @classmethod
    def of(cls, pairs: Sequence[tuple[str, Any]]) -> Self:
        """From (heading, array) in memory."""

        def load(numbers: Sequence[int], label: int | None) -> dict[int, NDArray[Any]]:
            loaded = {index: _floats(*pairs[index]) for index in numbers}
            return loaded if label is None else loaded | {label: _labels(pairs[label][1])}

        return cls([_with_unit(*pair) for pair in pairs], load, pairs=pairs)

    @property
    def rows(self) -> int:
        """Of columns in memory."""
        return len(self.pairs[0][1])

    def joined(self, pairs: Sequence[tuple[str, Any]]) -> Self:
        """Columns in memory with further ones, which take the place of any in the same role."""
        for heading, values in pairs:
            if len(values) != self.rows:
                raise InputError(f"{heading} has {len(values)} rows, but the table has {self.rows}")
        roles = {found[0] for heading, _ in pairs if (found := meaning(heading))}
        own = zip(self.headings, (values for _, values in self.pairs), strict=True)
        kept = [pair for pair in own if not (found := meaning(pair[0])) or found[0] not in roles]
        return replace(self.of([*kept, *pairs]), interval=self.interval, particle=self.particle)


def require_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"there are more than {MOST_ROWS:,} rows, which is the limit")


def label_values(texts: Sequence[str]) -> NDArray[Any]:
    """Particles' names as numbers if they all are, so that 10 follows 9 and "1.0" is "1"."""
    names = ["" if cells.is_missing(text) else text for text in texts]
    if all(len(name) < 16 and (not name or cells.is_number(name)) for name in names):
        values = np.array([cells.to_float(name) for name in names])
        if len(np.unique(values)) == len(set(names)) or not np.any(values % 1 > 0):
            return values
    return np.array(names, dtype=object)


def is_stamp(cell: str) -> bool:
    return _STAMP.fullmatch(cell) is not None


def stamps(rows: Sequence[Row], column: int) -> NDArray[np.datetime64]:
    """Times of day, such as 14:05:09.250, with or without an ISO date before them."""
    import pandas as pd

    texts = [row.cells[column].replace(",", ".") for row in rows]
    dated = [text if "-" in text[:5] else f"2000-01-01 {text}" for text in texts]
    times = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
    for row, text, unread in zip(rows, texts, times.isna(), strict=True):
        if unread or not is_stamp(text):
            raise InputError(f"{text[:40]!r} on line {row.line} is not a time like 14:05:09.250")
    return times.tz_localize(None).to_numpy().astype("datetime64[us]")


def _with_unit(heading: str, values: Any) -> str:
    """Dates and durations are read in seconds, whatever their heading says."""
    if getattr(getattr(values, "dtype", None), "kind", "f") not in "mM":
        return heading
    return f"{'time' if heading == INDEX else name_and_unit(heading)[0]} [s]"


def _labels(values: Any) -> NDArray[Any]:
    import pandas as pd

    values = np.asarray(values)
    if values.dtype.kind in "fiu":
        return values
    codes, names = pd.factorize(values.astype(object))
    return label_values([*(str(name).strip() for name in names), ""])[codes]


def _floats(heading: str, values: Any) -> NDArray[Any]:
    import pandas as pd

    values = np.asarray(values)
    if values.dtype.kind in "mM":
        return seconds(values, len(values))
    if values.dtype.kind in "fiu":
        return np.where(np.isinf(values), np.nan, values).astype(float, copy=False)
    rows = [Row(i, ["" if pd.isna(v) else str(v).strip()]) for i, v in enumerate(values)]
    try:
        if rows and is_stamp(rows[0].cells[0]):
            return seconds(stamps(rows, 0), len(rows))
        return cells.numbers(rows, [0])[:, 0]
    except InputError as error:
        raise InputError(
            f"in the column {heading!r}, {error}".replace(" on line ", " in row ")
        ) from None
