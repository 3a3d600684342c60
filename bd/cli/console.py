"""Printing that cannot end a command: not in a narrow encoding, nor into a closed pipe."""

import codecs
import contextlib
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterator
from typing import Any

from bd.errors import PhysicsWarning

_SPELLINGS = {
    **{"∥": "_par", "⊥": "_perp", "⟨": "<", "⟩": ">", "≥": ">=", "≤": "<=", "≈": "~", "−": "-"},
    **{"±": "+/-", "×": "x", "µ": "u", "°": " deg", "²": "^2", "³": "^3", "√": "sqrt", "·": "*"},
    **{"→": "->", "∞": "inf", "“": '"', "”": '"', "’": "'", "–": "-", "…": "...", "λ": "lambda"},
}


def _spelled(character: str) -> str:
    words = unicodedata.name(character, "?").split()
    if character not in _SPELLINGS and words[0] == "GREEK":
        return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character, plain or "?")


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error("bd.spell", _spell_out)


class _Stream:
    """Spells out what its stream cannot encode, and drops all output once a write has failed."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        encoding = getattr(self._stream, "encoding", None) or "utf-8"
        self._attempt("write", text.encode(encoding, "bd.spell").decode(encoding))
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: str) -> None:
        if self.failure or self._stream is None:
            return
        try:
            getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.failure = error
            # Or Python would fail on what is still buffered, as it exits.
            with contextlib.suppress(OSError, AttributeError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextlib.contextmanager
def console() -> Iterator[None]:
    """Guard both standard streams, and print each distinct warning once, on standard error."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    out, errors = _Stream(sys.stdout), _Stream(sys.stderr)
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(errors),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("always", PhysicsWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            out.flush()
            # A reader that has left, as `head` does, wanted no more.
            if out.failure and not isinstance(out.failure, BrokenPipeError):
                print(f"error: cannot print the result: {out.failure}", file=sys.stderr)
                sys.exit(1)
