"""What a user should know about how a netlist was read."""

from collections.abc import Collection, Iterator
from pathlib import Path

from cuffspice.design.phrases import first_few
from cuffspice.findings import Code, Finding
from cuffspice.netlist.cards import Card

_MOST_LINES_LISTED = 10


class Notes:
    """Remarks on cards. Those of one file on one topic make one note, since a vendor's model may earn hundreds."""

    def __init__(self) -> None:
        self._topics: dict[tuple[Path, str], tuple[Finding, dict[int, None]]] = {}

    def add(self, card: Card, code: Code, remark: str, topic: str | None = None) -> None:
        """Record a remark, which is its own topic by default."""
        _, lines = self._topics.setdefault((card.path, topic or remark), (Finding(code, f"{card}: {remark}."), {}))
        lines[card.line] = None

    def findings(self, vendors_files: Collection[str]) -> Iterator[Finding]:
        """Those in the files of macro-models say so."""
        for (path, _), (note, (_, *others)) in self._topics.items():
            lines = "lines" if len(others) > 1 else "line"
            more = f" Likewise at {lines} {first_few(sorted(others), _MOST_LINES_LISTED)}." * bool(others)
            yield Finding(note.code, note + more, str(path) * (str(path) in vendors_files))
