"""`derive`."""

from collections.abc import Sequence

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.api.designs import load
from cuffspice.design.table import parse_band, parse_option
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.results.derivation import Derivation
from cuffspice.studies.derive.request import DeriveRequest
from cuffspice.studies.derive.run import derive_design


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
    timeout: float = DEFAULT_TIMEOUT,
) -> Derivation:
    """The small-signal measures of a design, as factored expressions.

    `keep` and `fix` are names or globs: the symbols that stay symbolic (all by default), and those that take their
    values. `null` is a symbol to solve for, so that the output is 0. `approximate` is a tolerance, such as "5%", for an
    expression of dominant terms alone over `band`; 0 asks for the exact one. `timeout` bounds the solve, in seconds.
    """
    request = DeriveRequest(
        keep=None if keep is None else _names(keep),
        fix=_names(fix),
        null=null,
        approximate=None if approximate is None else parse_option(approximate, "%", "--approximate"),
        band=None if band is None else parse_band(band, "--band"),
    )
    return derive_design(load(design, set=set, process=process), measure, request, timeout)


def _names(given: Sequence[str]) -> list[str]:
    joined = given if isinstance(given, str) else ",".join(given)
    return [name.strip() for name in joined.split(",") if name.strip()]
