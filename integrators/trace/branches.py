"""Traces a function that uses Python's `if`, by running it once for each path."""

from collections.abc import Callable
from typing import Any

from integrators.trace.algebra import where
from integrators.trace.expr import decide
from integrators.trace.graph import Expr, TraceError
from particles.types import Value

MOST_PATHS = 256


def merge_branches(function: Callable[..., Value], *arguments: Any) -> Value:
    """`function(*arguments)`, with the results of all its paths joined by `where`."""
    paths = 0

    def follow(answers: tuple[bool, ...]) -> Value:
        """The result when the first conditions come out as `answers`."""
        nonlocal paths
        paths += 1
        conditions: list[Expr] = []

        def answer(condition: Expr) -> bool:
            conditions.append(condition)
            if max(paths, len(conditions)) > MOST_PATHS:
                raise TraceError(
                    f"more than {MOST_PATHS} paths; is there a loop that depends on the state?"
                )
            return answers[len(conditions) - 1] if len(conditions) <= len(answers) else True

        token = decide.set(answer)
        try:
            result = function(*arguments)
        finally:
            decide.reset(token)
        for depth in reversed(range(len(answers), len(conditions))):
            other = follow((*answers, *[True] * (depth - len(answers)), False))
            result = where(conditions[depth], result, other)
        return result

    return follow(())
