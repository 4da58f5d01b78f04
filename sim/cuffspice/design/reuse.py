"""How a design file says a thing once: it extends other files, and a measure is like an earlier one."""

from typing import Any, TypeVar

from cuffspice.errors import suggest

_T = TypeVar("_T")
_NOT_INHERITED = ("min", "max", "max_3sigma", "published", "about")


def overlaid(under: dict[str, _T], over: dict[str, _T]) -> dict[str, _T]:
    """Both tables, with the keys of `over` last. Letter case does not count."""
    replaced = {key.lower() for key in over}
    return {key: value for key, value in under.items() if key.lower() not in replaced} | over


def expand_likes(measures: Any) -> Any:
    """The [measures] as written, with each `like` replaced by the keys that it stands for."""
    if not isinstance(measures, dict):
        return measures
    expanded: dict[str, Any] = {}
    for name, table in measures.items():
        key = next((key for key in table if key.strip().lower() == "like"), None) if isinstance(table, dict) else None
        if key is None:
            expanded[name] = table
            continue
        wanted = str(table[key])
        model = next((keys for other, keys in expanded.items() if other.lower() == wanted.lower()), None)
        if not isinstance(model, dict):
            raise ValueError(f"{name}.like: no measure above this one is named '{wanted}'. {suggest(wanted, expanded)}")
        inherited = {
            its_key: value for its_key, value in model.items() if its_key.strip().lower() not in _NOT_INHERITED
        }
        expanded[name] = overlaid(inherited, {own: value for own, value in table.items() if own != key})
    return expanded
