"""Numbers and formulas, written short."""

from cuffspice.design.formula import Call, Formula, Probe, probes
from cuffspice.design.quantity import format_quantity
from cuffspice.report.schematic.levels import Level


def number_text(value: float | None) -> str:
    """A number whose unit is not known or not shown, with an SI prefix where it is far from 1."""
    if value is None or 0.01 <= abs(value) < 1000:
        return format_quantity(value)
    return format_quantity(value, "V").removesuffix("V").replace(" ", "")


def formula_text(formula: Formula, level: Level) -> str:
    """A behavioural formula, with all that is constant worked out."""
    if isinstance(formula, Probe):
        target = level.label(formula.target) if formula.kind == "v" else level.name_of(formula.target)
        return f"{formula.kind}({target})" if target else formula.kind
    if not (isinstance(formula, Call) and probes(formula)):
        return number_text(level.number(formula))
    if not _is_infix(formula):
        arguments = ", ".join(formula_text(each, level) for each in formula.arguments)
        return f"{formula.function.replace('neg', '-')}({arguments})"
    operands = (("({})" if _is_infix(each) else "{}").format(formula_text(each, level)) for each in formula.arguments)
    return f" {formula.function} ".join(operands)


def _is_infix(formula: Formula) -> bool:
    is_operator = isinstance(formula, Call) and len(formula.arguments) == 2 and not formula.function[0].isalpha()
    return is_operator and bool(probes(formula))
