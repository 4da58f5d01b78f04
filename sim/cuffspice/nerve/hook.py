"""The one way in which the nerve reaches the circuit verifier: it gives a design the parameters of its [tissue] table."""

from cuffspice.design.design import Design
from cuffspice.design.formula import Formula


def tissue_parameters(design: Design) -> dict[str, Formula]:
    """Return the parameters that the cuff's geometry gives, as formulas of the design's other parameters."""
    if not design.file.tissue:
        return {}
    from cuffspice.nerve.tissue.link import linked_formulas  # late: it brings in scipy

    return linked_formulas(design)
