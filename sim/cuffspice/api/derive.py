"""`derive`."""

from collections.abc import Sequence

from cuffspice.api.arguments import DesignLike, PathLike, Settings
from cuffspice.design.design import load
from cuffspice.limits import DEFAULT_TIMEOUT
from cuffspice.results.derivation import Derivation
from cuffspice.studies.derive import derive_design


def derive(
    design: DesignLike,
    *,
    measure: str | None = None,
    set: Settings | None = None,
    process: PathLike | None = None,
    keep: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    null: str | None = None,
    timeout: float = DEFAULT_TIMEOUT,
) -> Derivation:
    """The small-signal measures of a linear design, as factored expressions.

    `keep` and `fix` are names or globs: the symbols that stay symbolic (all by default), and those that take their
    values. `null` is a symbol to solve for, so that the output is 0. `timeout` bounds the whole, in seconds.
    """
    kept = None if keep is None else _names(keep)
    return derive_design(load(design, set=set, process=process), measure, kept, _names(fix), null, timeout)


def _names(given: Sequence[str]) -> list[str]:
    joined = given if isinstance(given, str) else ",".join(given)
    return [name.strip() for name in joined.split(",") if name.strip()]
