"""The kinds of value in a run file. Each rule is `Annotated` metadata that reads one kind."""

import difflib
import math
import numbers
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic_core import core_schema

from bd.errors import InputError
from bd.fields.units import parse_quantity, shown
from particles.types import Array


def closest(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown `word`: the likely meaning, or else the choices."""
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.65)
    near = near or [name for name in by_lower if len(word) > 2 and word.lower() in name]
    return f"did you mean {by_lower[near[0]]!r}?" if near else f"expected {', '.join(known)}"


def is_list(value: Any) -> bool:
    """Whether `value` is a list, a tuple or an array with at least one axis."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return getattr(value, "ndim", 0) > 0


class Rule(ABC):
    """Reads a value as typed, or raises InputError."""

    @abstractmethod
    def read(self, value: Any) -> Any: ...

    def __get_pydantic_core_schema__(self, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read)


@dataclass(frozen=True)
class Quantity(Rule):
    """One number in the SI unit `unit`. A magnitude above `usual` draws a warning."""

    unit: str = ""
    sign: Literal["any", "positive", "zero or positive"] = "any"
    usual: float = math.inf

    def read(self, value: Any) -> Any:
        number = parse_quantity(value, self.unit)
        if self.sign != "any" and (number < 0 or (number == 0 and self.sign == "positive")):
            raise InputError(f"must be {self.sign}, not {shown(value)}")
        return number

    def unit_warning(self, value: Any) -> str | None:
        """Why `value` looks like a forgotten unit, if it does."""
        largest = 0.0 if value is None else np.max(np.abs(value))
        if largest <= self.usual:
            return None
        return f"is {largest:g} {self.unit}: is a unit missing? A bare number is SI"


@dataclass(frozen=True)
class Triple(Quantity):
    """[x, y, z], read into a tuple."""

    def read(self, value: Any) -> Any:
        if not is_list(value) or len(value) != 3:
            hint = " (write decimals with a point)" if is_list(value) and len(value) > 3 else ""
            raise InputError(f"must be a list of three, [x, y, z], not {shown(value)}{hint}")
        return tuple(Quantity.read(self, component) for component in value)


@dataclass(frozen=True)
class Direction(Triple):
    """A vector of any length but zero. It is kept as typed; `unit_vector` normalises it."""

    def read(self, value: Any) -> Any:
        vector = super().read(value)
        if not any(vector):
            raise InputError("must not be zero, since it gives a direction")
        return vector


def unit_vector(vector: tuple[float, float, float]) -> tuple[float, float, float]:
    """`vector`, normalised."""
    length = math.hypot(*vector)
    return vector[0] / length, vector[1] / length, vector[2] / length


@dataclass(frozen=True)
class Quantities(Quantity):
    """A number, a list or a list of lists, read into a read-only array."""

    def read(self, value: Any) -> Array:
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiu":
            array = np.array(value, dtype=float)
        else:
            entries = self._entries(value, depth=2)
            try:
                array = np.array(entries)
            except ValueError:
                raise InputError("has rows of unequal length") from None
        if array.size == 0:
            raise InputError("must not be empty")
        if not np.isfinite(array).all():
            raise InputError("must be finite, but holds NaN or infinity")
        array.flags.writeable = False
        return array

    def _entries(self, value: Any, depth: int) -> Any:
        if type(value) is float:
            return value
        if depth and is_list(value):
            return [self._entries(entry, depth - 1) for entry in value]
        return parse_quantity(value, self.unit)


class TypedFloat(float):
    """A float from a file that remembers how it was written."""

    text: str

    @classmethod
    def parse(cls, text: str) -> "TypedFloat":
        number = cls(text)
        number.text = text
        return number


@dataclass(frozen=True)
class Whole(Rule):
    """An integer in [least, 2**bits). 1e6 counts as one."""

    least: int = 1
    bits: int = 63

    def read(self, value: Any) -> int:
        text = value.strip() if isinstance(value, str) else getattr(value, "text", "")
        if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
            raise InputError(
                f"the point in {text} could mark decimals or thousands: write digits only"
            )
        if re.fullmatch(r"[0-9]{1,30}", text):
            number = int(text)
        elif isinstance(value, numbers.Integral) and not isinstance(value, bool):
            number = int(value)
        else:
            real = parse_quantity(value, "")
            if not real.is_integer():
                raise InputError(f"must be a whole number, not {shown(value)}")
            if 2**53 < real < 2**self.bits:
                raise InputError(f"{real:g} has lost its last digits: write it as an integer")
            number = int(real)
        if number < self.least:
            raise InputError(f"must be at least {self.least}, not {shown(value)}")
        if number >= 2**self.bits:
            raise InputError(f"must be less than 2**{self.bits}")
        return number


@dataclass(frozen=True)
class Choice(Rule):
    """One of a few words, in any letter case."""

    words: tuple[str, ...]

    def read(self, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"must be one of {', '.join(self.words)}, not {shown(value)}")
        word = plain_key(value)
        if word not in self.words:
            raise InputError(f"unknown value {shown(value)}; {closest(word, self.words)}")
        return word


@dataclass(frozen=True)
class Flag(Rule):
    """True or false, also as a word."""

    def read(self, value: Any) -> bool:
        word = plain_key(value)
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise InputError(f"must be true or false, not {shown(value)}")
        return word in ("true", "yes", "on", "1")


def plain_key(key: Any) -> str:
    """`key` with no regard for letter case, or for what separates its words."""
    return re.sub("[- ]", "_", unicodedata.normalize("NFKC", str(key)).strip().lower())


# A colloid is far smaller than a millimetre, and its cell smaller than a few centimetres.
SIZE = Quantity("m", "positive", usual=1e-3)
CELL_SIZE = 0.05
