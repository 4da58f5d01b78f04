"""`derive`."""

from collections.abc import Sequence

from cuffspice.commands.arguments import DesignLike, PathLike, Settings
from cuffspice.commands.derive.record import Derivation
from cuffspice.commands.derive.request import DEFAULT_TOLERANCE, DeriveRequest
from cuffspice.commands.derive.run import derive_design
from cuffspice.commands.documented import documented
from cuffspice.commands.load.command import load
from cuffspice.design.table import parse_band, parse_option
from cuffspice.limits import DEFAULT_TIMEOUT


@documented
def derive(
    design: DesignLike,
    *,
    measure: str | None = None,
    set: Settings | None = None,
    process: PathLike | None = None,
    keep: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    null: str | None = None,
    approximate: float | str | None = None,
    band: Sequence[float | str] | str | None = None,
    first_order: bool = False,
    samples: int = 200,
    seed: int = 1,
    timeout: float = DEFAULT_TIMEOUT,
) -> Derivation:
    """The small-signal measures of a design as expressions, each checked against ngspice.

    Args:
        measure: Only this one. By default, all that have an expression.
        keep: Names or globs of the symbols that stay symbolic. By default, all.
        fix: Names or globs of the symbols that take their values.
        null: A symbol to solve for, so that the output is 0.
        approximate: A relative tolerance, such as "5%", for the dominant terms alone. 0 insists on the exact expression.
        band: Two frequencies in Hz, between which the dominant terms must hold. Alone, it asks for them to 1%.
        first_order: Give the response to first order in each symbol's deviation.
        samples: How many Monte Carlo samples, for the sigma of a balanced or a first-order expression; 0 for none.
        timeout: The time in seconds that the algebra may take.

    Example:
        >>> cuffspice.derive("true-tripole", measure="residual_emg").measures["residual_emg"].compact.expression
        'i_emg*z0*(g2*zt2 - g1*zt1)/(z0 + zt1 + zt2)'
    """
    tolerance = None if approximate is None else parse_option(approximate, "%", "--approximate")
    if band is not None and tolerance is None and not (null or first_order):
        tolerance = DEFAULT_TOLERANCE
    request = DeriveRequest(
        keep=None if keep is None else _names(keep),
        fix=_names(fix),
        null=null,
        approximate=tolerance,
        is_asked=approximate is not None,
        first_order=first_order,
        samples=samples,
        seed=seed,
        band=None if band is None else parse_band(band, "--band"),
    )
    return derive_design(load(design, set=set, process=process), measure, request, timeout)


def _names(given: Sequence[str]) -> list[str]:
    joined = given if isinstance(given, str) else ",".join(given)
    return [name.strip() for name in joined.split(",") if name.strip()]
