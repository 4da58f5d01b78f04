"""Describe derived expressions, for the terminal and for a notebook."""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING

from cuffspice.design.phrases import first_few

if TYPE_CHECKING:  # the records' own methods call these functions
    from cuffspice.commands.derive.record import Derivation, DerivedMeasure, ExpressionSpread


def measure_lines(measure: "DerivedMeasure", latex: bool) -> Iterator[str]:
    """Yield the expression, its caveats, its values, and how it was checked."""
    written = attrgetter("latex" if latex else "expression")
    expression, *definitions = measure.formulas
    yield written(expression)
    yield from (f"where {written(definition)}" for definition in definitions)
    yield from _caveats(measure)
    yield from _values(measure)
    for name, roots in measure.nulls.items():
        found = " or ".join(f"{name} = {written(root)}" for root in roots)
        yield f"null at {found}" if found else f"no value of {name} was found that nulls it"
    if measure.spread:
        yield _spread(measure.spread, is_rejection=measure.quantity != "transfer function")
    if (check := measure.checked) and (check.ngspice or check.linear_model):
        against = {"ngspice": check.ngspice, "the linear model": check.linear_model}
        counts = " and ".join(f"{len(names)} against {what}" for what, names in against.items() if names)
        yield f"checked with each symbol moved, {counts}: within {max(100 * check.error, 0.001):.2g}%"


def _caveats(measure: "DerivedMeasure") -> Iterator[str]:
    yield from measure.held_lines()
    if measure.approximation:
        yield str(measure.approximation)
    if measure.absolute:
        yield f"in SI units, as their symbols' values are 0: {', '.join(measure.absolute)}"
    if measure.left_out:
        yield f"left out as too small to matter, unless you keep them: {first_few(measure.left_out)}"
    if measure.linearised:
        yield "linearised: the operating point is held still, and does not follow the symbols"


def _values(measure: "DerivedMeasure") -> Iterator[str]:
    if measure.symbols and not measure.first_order:
        yield "with " + ", ".join(f"{name} = {value:.6g}" for name, value in measure.printed(measure.symbols).items())
    if measure.magnitude is not None:
        yield f"magnitude at {measure.at:g} Hz: {measure.magnitude:.7g}"
    elif measure.at is not None:
        yield f"magnitude at {measure.at:g} Hz: infinite, with these values"
    whose = " of the approximation" if measure.approximation else ""
    for label, roots in (("zeros", measure.zeros), ("poles", measure.poles)):
        if roots:
            yield f"{label}{whose} (rad/s): " + ", ".join(f"{complex(x, y) if y else x:.6g}" for x, y in roots)
    if slopes := measure.printed(measure.sensitivities):
        yield "sensitivity (% per %): " + ", ".join(f"{name} {slope:+.4g}" for name, slope in slopes.items())


def _spread(spread: "ExpressionSpread", is_rejection: bool) -> str:
    def sigma(value: float) -> str:
        return f"{value:.3g} ({-20 * math.log10(value or 1e-15):.1f} dB)" if is_rejection else f"{value:.3g}"

    failed = f", and {spread.failed:,} that failed" if spread.failed else ""
    return (
        f"{'sigma of its reciprocal' if is_rejection else 'sigma'}: {sigma(spread.sigma)} from these symbols, "
        f"and {sigma(spread.monte_carlo_sigma)} by Monte Carlo of everything ({spread.samples:,} samples{failed})"
    )


def plain_text(derivation: "Derivation", latex: bool) -> str:
    """Return a paragraph for each measure."""
    measures = derivation.measures.items()
    blocks = [
        "\n  ".join([f"{name}: {measure.quantity}", *measure_lines(measure, latex)]) for name, measure in measures
    ]
    return "\n\n".join([*blocks, *(f"{name}: not derived: {why}" for name, why in derivation.not_derived.items())])


def markdown(derivation: "Derivation") -> str:
    """Return the warnings, and each expression for a notebook to typeset."""
    blocks = [f"    warning: {each}" for each in derivation.warnings]
    for name, measure in derivation.measures.items():
        remark = f" ({measure.approximation})" if measure.approximation else ""
        blocks.append(f"`{name}`{remark}: {measure._repr_latex_()}")
        blocks += [f"Null at `{x}` = {root._repr_latex_()}" for x, roots in measure.nulls.items() for root in roots]
    return "\n\n".join([*blocks, *(f"    {name}: not derived: {why}" for name, why in derivation.not_derived.items())])
