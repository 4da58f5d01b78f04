"""One Monte Carlo sample of `verify`, chosen by its number."""

from cuffspice.design.design import Design
from cuffspice.errors import InputError
from cuffspice.limits import MAX_SAMPLES
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit
from cuffspice.run.counts import check_count
from cuffspice.variation.build import Vary, build_variation
from cuffspice.variation.draws import Variation
from cuffspice.variation.sampling import check_couplings


def chosen_sample(
    design: Design, circuit: Circuit, plan: Plan, sample: int, seed: int, vary: Vary
) -> tuple[Variation, dict[str, float]]:
    """The varied circuit, and the parameter values that put it in the sample's state."""
    check_count("--sample", sample, 0, MAX_SAMPLES - 1)
    variation = build_variation(design, circuit, vary)
    if not variation.variables:
        raise InputError(f"--sample: nothing varies in {design.path}. See [vary] and --vary.")
    check_couplings(variation, plan, seed, sample, sample + 1)
    return variation, variation.given(variation.normals(seed, sample, sample + 1)[0])
