"""A design file can say a thing once: it may extend other files, and a measure may be `like` an earlier one."""

from typing import Any, TypeVar

from cuffspice.errors import suggest

_T = TypeVar("_T")
_NOT_INHERITED = ("min", "max", "max_3sigma", "published", "about")


def overlaid(under: dict[str, _T], over: dict[str, _T]) -> dict[str, _T]:
    """Return both tables as one, with the keys of `over` last. Letter case does not count."""
    replaced = {key.lower() for key in over}
    return {key: value for key, value in under.items() if key.lower() not in replaced} | over


def expand_likes(measures: Any) -> Any:
    """Return [measures] with each `like` replaced by the keys that it stands for."""
    if not isinstance(measures, dict):
        return measures
    expanded: dict[str, Any] = {}
    for name, table in measures.items():
        like = next((key for key in table if key.strip().lower() == "like"), None) if isinstance(table, dict) else None
        if like is None:
            expanded[name] = table
            continue
        wanted = str(table[like])
        model = next((keys for other, keys in expanded.items() if other.lower() == wanted.lower()), None)
        if not isinstance(model, dict):
            raise ValueError(f"{name}.like: no measure above this one is named '{wanted}'. {suggest(wanted, expanded)}")
        inherited = {key: value for key, value in model.items() if key.strip().lower() not in _NOT_INHERITED}
        expanded[name] = overlaid(inherited, {key: value for key, value in table.items() if key != like})
    return expanded
