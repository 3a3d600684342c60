"""The one place that decodes users' files."""

import codecs
import io
import os
import re
from collections.abc import Iterator

from bd.errors import InputError

LARGEST_TEXT = 16 * 10**6  # bytes

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK, _LONGEST_LINE = 2**20, 100_000_000  # characters
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_text(path: str | os.PathLike[str], limit: int = LARGEST_TEXT) -> str:
    """The text of a file, with no byte-order mark and with "\\n" for every kind of line end.

    Reads UTF-8, UTF-16 and marked UTF-32. Anything else is taken as Windows-1252: digits and ASCII
    letters are the same in every code page, so a wrong guess can garble a symbol but no number.
    A file of more than `limit` bytes is refused unread.
    """
    return "".join(text_blocks(path, limit))


def text_blocks(path: str | os.PathLike[str], limit: int) -> Iterator[str]:
    """`read_text` in pieces that end with a line, so that a large file is never held whole."""
    try:
        with open(path, "rb") as file:
            require_size(path, os.fstat(file.fileno()).st_size, limit)
            encoding = _encoding(file.peek(4096)[:4096])
            errors = "surrogateescape" if encoding == "utf-8" else "strict"
            text, length = io.TextIOWrapper(file, encoding, errors), 0
            while block := text.read(_BLOCK):
                rest = text.readline(min(limit, _LONGEST_LINE))
                length += len(block) + len(rest)
                if length > limit:  # a pipe or a device has no size to ask for
                    raise InputError(f"{path} goes on beyond the limit of {limit / 1e6:g} MB")
                if "\0" in block or "\0" in rest:
                    raise InputError(f"{path} is not a text file: save it as plain text, in UTF-8")
                if len(rest) == _LONGEST_LINE:
                    raise InputError(f"{path} has a line of over {_LONGEST_LINE:,} characters")
                yield _tidied(block + rest)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except UnicodeError as error:
        raise InputError(f"{path} is damaged or is not text: {error}") from None


def require_size(path: str | os.PathLike[str], size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{path} holds {size / 1e6:.4g} MB, and the limit for such a file is "
            f"{limit / 1e6:g} MB: is it the right file?"
        )


def first_bytes(path: str | os.PathLike[str]) -> bytes:
    """Enough of a file to tell its format; nothing of a pipe, which can be read only once."""
    try:
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(512)
    except OSError:  # the reader reports it
        pass
    return b""


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for high_bytes, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return "utf-8"


def _tidied(text: str) -> str:
    # Joined files carry marks midway, and DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    # Byte by byte, since a stray one should not garble the UTF-8 around it.
    return text if text.isascii() else _UNDECODED.sub(_as_cp1252, text)


def _as_cp1252(match: re.Match[str]) -> str:
    return match[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
