"""Name the sums that an expression repeats, and those that keep it from fitting on a line."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import chain, count

import sympy

from cuffspice.design.phrases import without_kit_name
from cuffspice.engine.linear.parts import device_of, symbol_name
from cuffspice.netlist.circuit import Circuit
from cuffspice.symbolic.values import Expression

_LINE = 100
_WORTH_A_NAME = 7  # characters
_MOST_FOR_LENGTH = 4  # sums that are named only to make the expression fit
_LETTERS = "ABDFGHJKLMPRUW"  # those that sympy has no use for


class Namer:
    """A namer adds each name to `definitions`, after those that it uses. None is one of the `taken`, in any case.

    `length` gives the length of an expression as it will be printed.
    """

    def __init__(self, taken: Collection[str], length: Callable[[Expression], int]) -> None:
        self._length = length
        self._taken = {name.lower() for name in taken}
        self.definitions: dict[Expression, Expression] = {}

    def define(self, meaning: Expression, wanted: str = "", fallback: str = "") -> Expression:
        """Return a symbol for an expression: named as `wanted`, or `fallback` and a number, or else by a letter."""
        in_full = expanded(meaning, self.definitions)
        if known := [x for x, earlier in self.definitions.items() if expanded(earlier, self.definitions) == in_full]:
            return known[0]
        numbered = (f"{fallback or 'A'}{number}" for number in count(1))
        candidates = chain([wanted], () if fallback else _LETTERS, numbered)
        name = next(each for each in candidates if each and each.lower() not in self._taken)
        self._taken.add(name.lower())
        self.definitions[sympy.Symbol(name)] = meaning
        return sympy.Symbol(name)

    def shortened(self, expression: Expression, sums: Mapping[Expression, Expression]) -> Expression:
        """Return an expression with its sums named. `sums` defines its placeholders; one used once is written out."""
        uses = Counter(node for node in sympy.preorder_traversal(expression) if node in sums)
        whole = {placeholder: expanded(sums[placeholder], sums) for placeholder in uses}
        expression = expression.xreplace({x: self._sum(whole[x]) if uses[x] > 1 else whole[x] for x in uses})
        while repeated := [node for node, times in Counter(_sums_in(expression)).items() if times > 1]:
            longest = max(repeated, key=lambda node: len(str(node)))
            expression = expression.xreplace({longest: self._sum(longest)})
        trial, parts = expression, dict[Expression, Expression]()
        while self._length(trial) > _LINE and len(parts) < _MOST_FOR_LENGTH:
            if not (fitting := [node for node in _sums_in(trial) if self._length(node) <= _LINE]):
                break
            placeholder, longest = sympy.Dummy(), max(fitting, key=lambda node: len(str(node)))
            parts[placeholder] = longest
            trial = trial.xreplace({longest: placeholder})
        if self._length(trial) > _LINE:
            return expression
        names: dict[Expression, Expression] = {}
        for placeholder, part in parts.items():
            names[placeholder] = self._sum(part.xreplace(names))
        return trial.xreplace(names)

    def _sum(self, total: Expression) -> Expression:
        """Name a sum after the stem that its terms share, if they share one: zt1 + zt2 is zt."""
        stems = {re.sub(r"\d.*", "", term.name) if term.is_Symbol else "" for term in total.args}
        return self.define(total, stems.pop().rstrip("_") if len(stems) == 1 else "")


def expanded(expression: Expression, sums: Mapping[Expression, Expression]) -> Expression:
    """Return an expression with each of these names written out, and those within them."""
    while expression.free_symbols & sums.keys():
        expression = expression.xreplace(sums)
    return expression


def _sums_in(expression: Expression) -> Iterator[Expression]:
    inner = (node for node in sympy.preorder_traversal(expression) if node.is_Add and node is not expression)
    return (node for node in inner if sympy.count_ops(node) > 1 or len(str(node)) >= _WORTH_A_NAME)


def short_names(circuit: Circuit) -> dict[str, str]:
    """Map each symbol to as little of its path as tells its element from all others and from the parameters."""
    paths = {device_of(element): without_kit_name(device_of(element)).split(".") for element in circuit.elements}
    endings = Counter(".".join(path[start:]).lower() for path in paths.values() for start in range(len(path)))
    taken = {name.lower() for name in (*circuit.parameters, *(symbol_name(each.name) for each in circuit.elements))}
    short = {}
    for element in circuit.elements:
        prefix, _, device = element.name.rpartition(" ")
        for ending in (".".join(paths[device][start:]) for start in reversed(range(len(paths[device])))):
            name = symbol_name(f"{prefix} {ending}".strip())
            if endings[ending.lower()] == 1 and name.lower() not in taken:
                short[symbol_name(element.name)] = name
                taken.add(name.lower())
                break
    return short
