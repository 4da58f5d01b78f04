"""What `derive` finds."""

from collections.abc import Iterator
from typing import Any

from cuffspice.results.record import Record


class Formula(Record):
    """An expression, in which `s` is the Laplace variable."""

    expression: str
    latex: str

    @property
    def sympy(self) -> Any:
        """As a sympy object, whose symbols carry no assumptions."""
        from sympy import sympify

        return sympify(self.expression)

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


class DerivedMeasure(Formula):
    """A measure's expression. Roots are real and imaginary parts in rad/s, at the values in `symbols`."""

    quantity: str
    symbols: dict[str, float]
    at: float | None = None
    magnitude: float | None = None
    zeros: list[tuple[float, float]] = []
    poles: list[tuple[float, float]] = []
    sensitivities: dict[str, float] = {}
    nulls: dict[str, list[Formula]] = {}
    sources: dict[str, Formula] = {}

    def lines(self) -> Iterator[str]:
        """What the terminal shows below the expression."""
        if self.symbols:
            yield "with " + ", ".join(f"{name} = {value:.6g}" for name, value in self.symbols.items())
        if self.magnitude is not None:
            yield f"magnitude at {self.at:g} Hz: {self.magnitude:.7g}"
        for label, roots in (("zeros", self.zeros), ("poles", self.poles)):
            if roots:
                yield f"{label} (rad/s): " + ", ".join(f"{complex(x, y) if y else x:.6g}" for x, y in roots)
        if self.sensitivities:
            yield "sensitivity (% per %): " + ", ".join(f"{name} {x:+.4g}" for name, x in self.sensitivities.items())
        for name, roots_of_name in self.nulls.items():
            found = " or ".join(f"{name} = {root.expression}" for root in roots_of_name)
            yield f"null at {found}" if found else f"no value of {name} was found that nulls it"
        yield from (f"from {name}: {source.expression}" for name, source in self.sources.items())


class Derivation(Record):
    """The result of `derive`: expressions by measure, and the reason for each measure that has none."""

    format: int = 1
    measures: dict[str, DerivedMeasure]
    not_derived: dict[str, str]

    def __str__(self) -> str:
        blocks = [
            "\n  ".join([f"{name}: {measure.quantity}", measure.expression, *measure.lines()])
            for name, measure in self.measures.items()
        ]
        return "\n\n".join([*blocks, *(f"{name}: not derived: {why}" for name, why in self.not_derived.items())])

    def _repr_markdown_(self) -> str:
        return "\n\n".join(f"`{name}`: {measure._repr_latex_()}" for name, measure in self.measures.items())
