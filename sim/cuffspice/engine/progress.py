"""A command tells its caller how far it has come through these functions."""

from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

_T = TypeVar("_T")

Progress: TypeAlias = Callable[[str, int, int], None]
"""A function that is called with a stage's name, the steps done and the steps in all."""


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""


def in_order(finished: Iterable[tuple[int, _T]], total: int, stage: str, progress: Progress) -> list[_T]:
    """Return the results of `Pool.map` in the order of their items, and report progress as each comes in."""
    results: dict[int, _T] = {}
    for index, result in finished:
        results[index] = result
        progress(stage, len(results), total)
    return [results[index] for index in range(total)]
