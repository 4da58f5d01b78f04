"""The arguments that functions share are described once, here, and added to each one's docstring."""

import inspect
import re
from collections.abc import Callable
from typing import TypeVar

_FunctionT = TypeVar("_FunctionT", bound=Callable[..., object])
_SHARED = {
    "design": "A built-in's name, a design file's path, a mapping with a design file's keys, or what `load` gave.",
    "set": 'Parameter values by name: numbers in SI units, or quantities such as "4.7k". `temperature` is in °C.',
    "process": "A built-in process's name or a description file, in place of the design's own.",
    "corner": 'The corner to work at, as in {"process": "ss", "temperature": 85}.',
    "sample": "The number of one Monte Carlo sample of `verify`, from 0. By default, the nominal circuit.",
    "seed": "A whole number that decides all draws. With it, a sample's number decides that sample.",
    "vary": 'Which draws to make: "all", "mismatch" or "process".',
    "corners": "Whether to run the design's corners.",
    "fibre": 'The model of fibre, in place of the design\'s: "thesis", "mrg", "thin" or "unmyelinated".',
    "diameters": "A CSV file with a row for each fibre's diameter, in µm.",
    "workers": "How many ngspice processes: one for each core by default.",
    "scheduler": "A Dask scheduler's address, or a `distributed.Client`, to simulate on.",
    "timeout": "The time in seconds that one simulation may take.",
    "out": "A folder for the report and its data.",
    "progress": "Called with a stage's name, how many of its items are done, and how many there are.",
}


def documented(function: _FunctionT) -> _FunctionT:
    """Give its `Args:` every argument, in order: as it describes them, or else as all functions do."""
    head, _, rest = inspect.cleandoc(function.__doc__ or "").partition("\nArgs:\n")
    listed, _, tail = rest.partition("\n\n")
    own = dict(re.findall(r"(?ms)^    (\w+): (.*?)(?=\n    \w+: |\Z)", listed))
    lines = (f"    {name}: {own.get(name) or _SHARED[name]}" for name in inspect.signature(function).parameters)
    if rest:  # python -OO leaves no docstring
        function.__doc__ = "\n".join([head, "Args:", *lines, "", tail])
    return function
