"""The function `derive`."""

from collections.abc import Sequence

from cuffspice.commands.derive.options import DeriveOptions
from cuffspice.commands.derive.record import Derivation
from cuffspice.commands.derive.request import DEFAULT_TOLERANCE, DeriveRequest
from cuffspice.commands.derive.run import derive_design
from cuffspice.commands.option import takes
from cuffspice.design.table import parse_band, parse_option


@takes(DeriveOptions)
def derive(options: DeriveOptions) -> Derivation:
    """Give the small-signal measures of a design as expressions, each checked against ngspice.

    Returns:
        Each measure's expressions, and why any other has none.

    Example:
        >>> cuffspice.derive("true-tripole", measure="residual_emg").measures["residual_emg"].compact.expression
        'i_emg*z0*(g2*zt2 - g1*zt1)/(z0 + zt1 + zt2)'
    """
    approximate, band = options.approximate, options.band
    tolerance = None if approximate is None else parse_option(approximate, "%", "--approximate")
    if band is not None and tolerance is None and not (options.null or options.first_order):
        tolerance = DEFAULT_TOLERANCE
    request = DeriveRequest(
        keep=None if options.keep is None else _names(options.keep),
        fix=_names(options.fix),
        null=options.null,
        approximate=tolerance,
        is_asked=approximate is not None,
        first_order=options.first_order,
        samples=options.samples,
        seed=options.seed,
        band=None if band is None else parse_band(band, "--band"),
    )
    return derive_design(options.load(options.design), options.measure, request, options.timeout)


def _names(given: Sequence[str]) -> list[str]:
    joined = given if isinstance(given, str) else ",".join(given)
    return [name.strip() for name in joined.split(",") if name.strip()]
