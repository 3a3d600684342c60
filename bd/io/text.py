"""The one place that decodes users' files."""

import codecs
import os
from pathlib import Path

from bd.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str]) -> str:
    """The text of a file, with no byte-order mark and with "\\n" for every kind of line end.

    Reads UTF-8, UTF-16 and marked UTF-32. Anything else is taken as Windows-1252: digits and ASCII
    letters are the same in every code page, so a wrong guess can garble a symbol but no number.
    """
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is damaged or is not text: {error}") from None
    if "\0" in text:
        raise InputError(f"{path} is not a text file: save it as plain text, in UTF-8")
    # Joined files carry marks midway, and DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    for high_bytes, encoding in ((data[1::2], "utf-16-le"), (data[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return data.decode(encoding)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # TextLine by line, since one stray byte should not garble the UTF-8 elsewhere.
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        return "".join(map(_decode_line, lines))


def _decode_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")
