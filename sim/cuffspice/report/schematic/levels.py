"""Split a circuit's hierarchy into levels: the top, and each distinct subcircuit once."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

from cuffspice.design.formula import Formula, evaluate, symbols
from cuffspice.netlist.circuit import GROUND, Circuit, Element, Instance


@dataclass
class Level:
    """What one instance holds directly. The top level is an instance with no name."""

    circuit: Circuit
    instance: Instance
    elements: list[Element] = field(default_factory=list)
    children: list[Instance] = field(default_factory=list)
    alike: list["Level"] = field(default_factory=list)
    """Other instances that are wired as this one is."""

    @property
    def prefix(self) -> str:
        return f"{self.instance.name}." if self.instance.name else ""

    def local(self, name: str) -> str:
        return name.removeprefix(self.prefix)

    def name_of(self, key: str) -> str:
        """Return an element's name as written at this level, given its key."""
        return self.local(self.circuit.by_key[key].name) if key in self.circuit.by_key else key

    def node(self, name: str) -> str:
        """Return the circuit's node for a name written at this level."""
        inner = self.prefix.lower() + name
        return self.instance.ports.get(name, inner if inner in self.circuit.nodes else name)

    def label(self, node: str) -> str:
        """Return a node's name at this level."""
        ports = (port for port, outer in self.instance.ports.items() if outer == node != GROUND)
        return next(ports, node.removeprefix(self.prefix.lower()))

    def number(self, formula: Formula) -> float | None:
        """Return a formula's nominal value. A parameter that is passed but never used may have none."""
        known = self.circuit.nominal
        return float(evaluate(formula, known)) if all(name in known for name in symbols(formula)) else None

    @cached_property
    def members(self) -> dict[tuple[str, str | None], tuple[str, ...]]:
        """Return the nodes of each element and instance, by its name and its model or subcircuit."""
        members = {(self.local(each.name), each.model): each.nodes for each in self.elements}
        return members | {(self.local(each.name), each.subcircuit): (*each.ports.values(),) for each in self.children}

    def shows(self, other: "Level") -> bool:
        """Return whether this sheet is true of another instance with the same members, which may tie more ports together."""

        def there(node: str) -> str | None:
            if node.startswith(self.prefix.lower()):
                return other.prefix.lower() + self.label(node)
            return other.instance.ports.get(self.label(node), node)

        return all(tuple(map(there, nodes)) == other.members[key] for key, nodes in self.members.items())

    def values(self) -> list[float | None]:
        """Return the nominal values that this instance was given, and those of its elements."""
        tables = (self.instance.passed, *(element.values for element in self.elements))
        return [self.number(table[key]) for table in tables for key in sorted(table)]


def distinct_levels(circuit: Circuit) -> list[Level]:
    """Return the levels to draw, shallow ones first."""
    shallow_first = sorted(circuit.instances, key=lambda instance: instance.name.count("."))
    levels = {each.name: Level(circuit, each) for each in (Instance("", "", {}, {}), *shallow_first)}

    def holder(name: str) -> Level:
        outer = name.rpartition(".")[0]
        while outer not in levels:
            outer = outer.rpartition(".")[0]
        return levels[outer]

    for element in circuit.elements:
        holder(element.name).elements.append(element)
    for instance in circuit.instances:
        holder(instance.name).children.append(instance)
    drawn: dict[object, list[Level]] = defaultdict(list)
    for level in sorted(levels.values(), key=lambda level: -len({*level.instance.ports.values(), GROUND})):
        similar = drawn[level.instance.subcircuit, *level.members]
        if first := next((each for each in similar if each.shows(level)), None):
            first.alike.append(level)
        else:
            similar.append(level)
    chosen = {level.prefix for similar in drawn.values() for level in similar}
    return [level for level in levels.values() if level.prefix in chosen]
