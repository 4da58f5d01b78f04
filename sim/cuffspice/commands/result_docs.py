"""List a result's attributes in its docstring, each with its type and its meaning."""

import ast
import inspect
import re
from abc import ABCMeta
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any, get_args

_COMMON_MEANINGS = {
    "design": "The design's name.",
    "versions": "The versions of cuffspice, ngspice and the libraries that made the result.",
    "exit_status": "The status with which the command would exit.",
    "warnings": "The text of each warning that the design does not waive.",
}


class ListsAttributes(ABCMeta):
    # The docstring is made only when it is read, since reading the records' source would slow every command's start.
    @property
    def __doc__(cls) -> str:  # type: ignore[override]
        head, _, own = inspect.cleandoc(vars(cls)["__doc__"] or "").partition("\n\nAttributes:\n")
        records = [record for base in vars(cls).get("__orig_bases__", ()) for record in get_args(base)]
        meanings = _COMMON_MEANINGS | dict(chain(*map(_field_docstrings, records), re.findall(r"(\w+): (.*)", own)))
        lines = [head, "", "Attributes:"]
        for name, annotation in public_attributes(cls).items():
            short_type = re.sub(r"(\w+\.)+", "", inspect.formatannotation(annotation))
            lines.append(f"    {name} ({short_type}): {meanings.get(name, '')}")
        return "\n".join(lines)


def public_attributes(result: type) -> dict[str, Any]:
    """Return the types of the public attributes that a class and its bases declare, by name."""
    declared = (item for owner in result.__mro__ for item in inspect.get_annotations(owner).items())
    return {name: annotation for name, annotation in declared if not name.startswith("_")}


def _field_docstrings(record: type) -> Iterator[tuple[str, str]]:
    for owner in reversed(getattr(record, "__mro__", ())):
        if owner.__module__.startswith("cuffspice"):
            definition: Any = ast.parse(inspect.getsource(owner)).body[0]
            for field, after in pairwise(definition.body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    yield ast.unparse(field.target), ast.literal_eval(after.value)
