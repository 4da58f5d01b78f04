"""Write a file so that it appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4


@contextmanager
def replacing(path: Path, *, shared: bool = False) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` if no error is raised.

    Say `shared` where other processes may be writing the same file. Otherwise the name is fixed, so that the next
    run writes over what a killed one left.
    """
    partial = path.with_name(f".{path.name}.{uuid4().hex if shared else 'partial'}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
