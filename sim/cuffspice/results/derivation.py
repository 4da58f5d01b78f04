"""What `derive` finds."""

from collections.abc import Iterator
from typing import Any

from cuffspice.design.quantity import format_quantity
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


class Approximation(Record):
    """How far an expression of dominant terms is from the whole linear circuit, at the design's values."""

    error: float
    """The largest relative distance between the complex responses, or between the noise densities per root hertz."""
    band: tuple[float, float]

    def __str__(self) -> str:
        low, high = (format_quantity(edge, "Hz", 3) for edge in self.band)
        return f"dominant terms: within {100 * self.error:.2g}% " + (
            f"at {low}" if low == high else f"from {low} to {high}"
        )


class DerivedMeasure(Formula):
    """A measure's expression. Roots are real and imaginary parts in rad/s, at the values in `symbols`."""

    quantity: str
    symbols: dict[str, float]
    approximation: Approximation | None = None
    """Null if the expression is exact."""
    linearised: bool = False
    """Whether it holds at one operating point alone, which does not follow the symbols."""
    at: float | None = None
    magnitude: float | None = None
    zeros: list[tuple[float, float]] = []
    poles: list[tuple[float, float]] = []
    sensitivities: dict[str, float] = {}
    nulls: dict[str, list[Formula]] = {}
    sources: dict[str, Formula] = {}

    def lines(self) -> Iterator[str]:
        """What the terminal shows below the expression."""
        if self.approximation:
            yield str(self.approximation)
        if self.linearised:
            yield "linearised: the operating point is held still, and does not follow the symbols"
        if self.symbols:
            yield "with " + ", ".join(f"{name} = {value:.6g}" for name, value in self.symbols.items())
        if self.magnitude is not None:
            yield f"magnitude at {self.at:g} Hz: {self.magnitude:.7g}"
        elif self.at is not None:
            yield f"magnitude at {self.at:g} Hz: infinite, with these values"
        for label, roots in (("zeros", self.zeros), ("poles", self.poles)):
            if roots:
                whose = " of the approximation" if self.approximation else ""
                yield f"{label}{whose} (rad/s): " + ", ".join(f"{complex(x, y) if y else x:.6g}" for x, y in roots)
        if self.sensitivities:
            yield "sensitivity (% per %): " + ", ".join(f"{name} {x:+.4g}" for name, x in self.sensitivities.items())
        for name, roots_of_name in self.nulls.items():
            found = " or ".join(f"{name} = {root.expression}" for root in roots_of_name)
            yield f"null at {found}" if found else f"no value of {name} was found that nulls it"
        yield from (f"from {name}: {source.expression}" for name, source in self.sources.items() if source.latex != "0")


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

    def to_dict(self) -> dict[str, Any]:
        """What --json prints, parsed."""
        return self.model_dump(mode="json")

    def to_table(self) -> dict[str, list[Any]]:
        """A row for each measure, as `pandas.DataFrame` takes them."""
        columns = {key: [getattr(m, key) for m in self.measures.values()] for key in ("expression", "at", "magnitude")}
        return {"measure": list(self.measures), **columns}

    def _repr_markdown_(self) -> str:
        blocks = []
        for name, measure in self.measures.items():
            remark = f" ({measure.approximation})" if measure.approximation else ""
            blocks.append(f"`{name}`{remark}: {measure._repr_latex_()}")
            blocks += [f"Null at `{x}` = {root._repr_latex_()}" for x, roots in measure.nulls.items() for root in roots]
        return "\n\n".join([*blocks, *(f"    {name}: not derived: {why}" for name, why in self.not_derived.items())])
