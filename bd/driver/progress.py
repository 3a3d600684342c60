"""Telling how far a run has come, in particle-steps, and what it is warned of."""

from collections.abc import Iterable
from typing import Any, Self

from bd.errors import warn_of
from particles.progress import new_bar


class Progress:
    """Passes on warnings, and nothing else."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def begin(self, done: int, total: int) -> None:
        pass

    def add(self, steps: int) -> None:
        pass

    def warn(self, messages: Iterable[str]) -> None:
        warn_of(messages)


class ProgressBar(Progress):
    """A bar on standard error. It appears once the run is set up, so below any warnings."""

    _bar: Any = None

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def begin(self, done: int, total: int) -> None:
        layout = "{l_bar}{bar}| {elapsed}<{remaining}, {rate_noinv_fmt}"
        self._bar = new_bar(
            initial=done, total=total, unit=" particle-steps", unit_scale=True, bar_format=layout
        )

    def add(self, steps: int) -> None:
        self._bar.update(steps)
