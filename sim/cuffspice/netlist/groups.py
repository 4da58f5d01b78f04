"""Find which things are joined, directly or through others."""

from collections.abc import Hashable


class Groups:
    """Disjoint sets, merged by union-find."""

    def __init__(self) -> None:
        self._parent: dict[Hashable, Hashable] = {}

    def root(self, member: Hashable) -> Hashable:
        while (parent := self._parent.get(member, member)) != member:
            self._parent[member] = self._parent.get(parent, parent)
            member = self._parent[member]
        return member

    def join(self, first: Hashable, second: Hashable) -> bool:
        """Merge two sets, and return whether they were apart."""
        first, second = self.root(first), self.root(second)
        if first != second:
            self._parent[first] = second
        return first != second
