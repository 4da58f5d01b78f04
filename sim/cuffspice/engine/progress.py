"""How a study tells its caller how far it is."""

from collections.abc import Callable, Iterable
from typing import TypeAlias, TypeVar

_T = TypeVar("_T")

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a stage's name, the steps done and the steps in all."""


def silent(stage: str, done: int, total: int) -> None:
    """Show no progress."""


def in_order(finished: Iterable[tuple[int, _T]], total: int, stage: str, progress: Progress) -> list[_T]:
    """The results of `Pool.map` in the order of their items, with progress told as each comes in."""
    results: dict[int, _T] = {}
    for index, result in finished:
        results[index] = result
        progress(stage, len(results), total)
    return [results[index] for index in range(total)]
