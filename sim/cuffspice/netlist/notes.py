"""What a user should know about how a netlist was read."""

from collections.abc import Iterator
from pathlib import Path

from cuffspice.design.phrases import first_few
from cuffspice.netlist.cards import Card

_MOST_LINES_LISTED = 10


class Notes:
    """Remarks on cards. Those of one file on one topic make one note, since a vendor's model may earn hundreds."""

    def __init__(self) -> None:
        self._topics: dict[tuple[Path, str], tuple[str, dict[int, None]]] = {}

    def add(self, card: Card, remark: str, topic: str | None = None) -> None:
        """Record a remark, which is its own topic by default."""
        _, lines = self._topics.setdefault((card.path, topic or remark), (f"{card}: {remark}.", {}))
        lines[card.line] = None

    def __iter__(self) -> Iterator[str]:
        for note, (_, *others) in self._topics.values():
            lines = "lines" if len(others) > 1 else "line"
            yield f"{note} Likewise at {lines} {first_few(sorted(others), _MOST_LINES_LISTED)}." if others else note
