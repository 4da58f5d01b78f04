"""Read a sheet as a person would, and compare what it shows with the netlist."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from itertools import combinations

from cuffspice.netlist.groups import Groups
from cuffspice.report.schematic.geometry import branches_of
from cuffspice.report.schematic.levels import Level
from cuffspice.report.schematic.sheet import Sheet


class MismatchError(Exception):
    """A placement cannot show this circuit truly. The message says why."""


def check(sheet: Sheet, level: Level) -> None:
    """Raise `MismatchError` unless two pins are joined in the picture exactly when they are on one node."""
    for one, other in combinations(sheet.placed, 2):
        if one.body.meets(other.body):
            raise MismatchError(f"it puts {one.part.name} on top of {other.part.name}")
    pins = [pin for each in sheet.placed for pin in each.pins]
    branches = branches_of(set(sheet.edges))
    for each in sheet.placed:
        if not each.body.cells(1).isdisjoint(branches):
            raise MismatchError(f"it runs a wire through {each.part.name}")

    named = [tag.pin for tag in sheet.tags + sheet.labels]
    crossings = {point for point, count in branches.items() if count == 4} - sheet.dots - {pin.at for pin in pins}
    pieces = Groups()
    for pin in named:
        pieces.join(pin.at, pin.net)
    for start, end in sheet.edges:
        # At a crossing, the wire that runs down is kept apart from the one that runs across.
        runs_down = start[0] == end[0]
        first, second = ((point, "down") if runs_down and point in crossings else point for point in (start, end))
        pieces.join(first, second)

    nets_of: dict[Hashable, set[str]] = defaultdict(set)
    for pin in pins + named:
        nets_of[pieces.root(pin.at)].add(pin.net)
    for nets in nets_of.values():
        if len(nets) > 1:
            raise MismatchError("it joins {} to {}".format(*sorted(map(level.label, nets))))
    for net, count in Counter(net for nets in nets_of.values() for net in nets).items():
        if count > 1:
            raise MismatchError(f"it leaves {level.label(net)} in {count} pieces")
