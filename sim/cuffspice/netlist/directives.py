"""Read the dot cards that are not blocks or includes."""

import re

from cuffspice.errors import suggest
from cuffspice.netlist.cards import Card
from cuffspice.netlist.circuit import Hint
from cuffspice.netlist.dialects.registry import DIALECTS
from cuffspice.netlist.elements.models import declare_model
from cuffspice.netlist.scope import Definition, Scope
from cuffspice.netlist.syntax import split_assignments, words

_FUNCTION = re.compile(r"([^\W\d]\w*)\s*\(([^()]*)\)\s*=?\s*(.+)")
_WITHOUT_EQUALS = re.compile(r"^(\w+)\s++(?=[^=]*$)")
_HINT = re.compile(r"\bv\s*\(\s*([^()\s]+)\s*\)\s*=", re.IGNORECASE)
_OPTION = re.compile(r"(\w+)(?:\s*=\s*(\{[^}]*\}|'[^']*'|[^\s,]+))?")
_DEFINING = (".param", ".params", ".parameter", ".func", ".model", ".global")
_ANALYSES = (".step", *(card for dialect in DIALECTS for card in dialect.analysis_cards))
_IDLE = tuple(card for dialect in DIALECTS for card in dialect.idle_cards)
_STRUCTURE = (".options", ".nodeset", ".ic", ".subckt", ".ends", ".include", ".lib", ".end")
NUMERIC_OPTIONS = (
    "abstol", "chgtol", "cshunt", "defad", "defas", "defl", "defw", "gmin", "gminsteps", "itl1", "itl2", "itl4", "maxord",
    "pivrel", "pivtol", "reltol", "rshunt", "scale", "srcsteps", "tnom", "trtol", "vntol", "wnflag",
)  # fmt: skip
OPTION_CARDS = (".option", ".options", ".opt", ".optio")
_METHODS = ("gear", "trap", "trapezoidal")
_NOT_READ = {
    ".step": "values are stepped by the design's [corners], or by `cuffspice sweep`",
    ".temp": "the design's temperature holds",
}


def define(card: Card, scope: Scope) -> bool:
    """Record a card that defines a name, and return whether it was one. Raises ValueError."""
    keyword = card.keyword
    if keyword not in _DEFINING:
        return False
    if keyword == ".model":
        declare_model(card, scope)
    elif keyword == ".global":
        scope.shared.nodes.update(words(card.rest.lower()))
    elif function := _FUNCTION.fullmatch(card.rest):
        scope.functions[function[1].lower()] = Definition(function[3], card, tuple(words(function[2].lower())))
    else:
        head, assignments = split_assignments(_WITHOUT_EQUALS.sub(r"\1=", card.rest))
        if head or keyword == ".func":
            raise ValueError("write a parameter as .param name=value, and a function as .func name(x) {formula}")
        for name, text in assignments:
            if scope.parent is None and card in scope.shared.overridable and name.lower() in scope.definitions:
                continue
            if scope.parent is None:
                _redefine(name.lower(), text, card, scope)
            scope.definitions[name.lower()] = Definition(text, card)
            if scope.parent is None:
                scope.shared.spelling.setdefault(name.lower(), name)
    return True


def _redefine(name: str, text: str, card: Card, top: Scope) -> None:
    """Let a netlist's own value for a kit's .param hold, or say where it cannot."""
    shared, earlier = top.shared, top.definitions.get(name)
    if card.path in shared.library_files or card in shared.overridable:
        return
    if earlier and earlier.card.path in shared.library_files:
        shared.redefined.add(name)
    if not (switch := shared.kit_switches.get(name)):
        return
    if switch.gives_way:
        shared.given.pop(name, None)
    if switch.is_statistical:
        remark = f"{name} is set aside: the kit's statistics are on in Monte Carlo, and off elsewhere"
        shared.note(card, "overridden", f"{remark}. Remove it, and choose the draws with --vary")
    elif others := [corner for corner, value in switch.corners.items() if value != top.parse(text)]:
        shared.note(card, "overridden", f"{name} is set aside at {', '.join(others)}, where the corner gives its value")


def read_setting(card: Card, scope: Scope) -> None:
    """Record the options or initial voltages of a dot card that defines no name, or set it aside. Raises ValueError."""
    keyword, note = card.keyword, scope.shared.note
    if keyword in OPTION_CARDS:
        _read_options(card, scope)
    elif keyword in (".nodeset", ".ic"):
        head, *pairs = _HINT.split(card.rest)
        if head.strip() or re.search(r"\bi\s*\(", card.rest, re.IGNORECASE):
            raise ValueError(f"write {keyword} v(node)=value. A current cannot be given")
        for node, text in zip(pairs[::2], pairs[1::2], strict=True):
            volts = scope.value(text.strip(" ,"), card)
            scope.nominal(volts)  # refuses a value that is not finite
            scope.shared.hints.append((card, Hint(keyword, scope.node(node), volts)))
    elif keyword in _NOT_READ:
        note(card, "not-read", f"{keyword} is set aside: {_NOT_READ[keyword]}")
    elif keyword in _ANALYSES:
        note(card, "set-aside", f"{keyword} is set aside: the design's measures decide the analyses")
    elif keyword == ".control":
        note(card, "set-aside", "a .control block or *# command is set aside: a netlist runs no commands")
    elif keyword not in _IDLE:
        raise ValueError(f"unknown card '{keyword}'. {suggest(keyword, (*_DEFINING, *_ANALYSES, *_STRUCTURE))}")


def _read_options(card: Card, scope: Scope) -> None:
    for name, text in _OPTION.findall(card.rest.lower()):
        if name in NUMERIC_OPTIONS and text:
            scope.shared.options[name] = scope.constant(text)
        elif name == "method" and text in _METHODS:
            scope.shared.options[name] = text
        else:
            reason = f": {_NOT_READ['.temp']}" if name == "temp" else ""
            scope.shared.note(card, "set-aside", f"the option {name} is set aside{reason}")
