"""Collect the warnings about how a netlist was read."""

from collections.abc import Collection, Iterator
from pathlib import Path

from cuffspice.design.phrases import first_few
from cuffspice.findings import Code, Finding
from cuffspice.netlist.cards import Card

_MOST_LINES_LISTED = 10


class Notes:
    """Notes are remarks on cards. Those of one file on one topic make one warning, since a vendor's model may earn hundreds."""

    def __init__(self) -> None:
        self._topics: dict[tuple[Path, str], tuple[Finding, dict[int, None]]] = {}

    def add(self, card: Card, code: Code, remark: str, topic: str | None = None) -> None:
        """Record a remark, which is its own topic by default."""
        _, lines = self._topics.setdefault((card.path, topic or remark), (Finding(code, f"{card}: {remark}."), {}))
        lines[card.line] = None

    def findings(self, vendors_files: Collection[str]) -> Iterator[Finding]:
        """Yield the warnings. One from the file of a macro-model names that file as its `inside`."""
        for (path, _), (note, (_, *others)) in self._topics.items():
            lines = "lines" if len(others) > 1 else "line"
            more = f" Likewise at {lines} {first_few(sorted(others), _MOST_LINES_LISTED)}." if others else ""
            yield Finding(note.code, note + more, str(path) if str(path) in vendors_files else "")
