"""Say where a run came from: its fingerprint, and how to reproduce a sample."""

import hashlib
import shlex
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from importlib import metadata
from pathlib import Path

import numpy as np
from pydantic import BaseModel
from pydantic_core import from_json, to_json

from cuffspice.design.design import Design
from cuffspice.measures.measure import Measure
from cuffspice.measures.plan import Plan
from cuffspice.netlist.circuit import Circuit, Element, Model
from cuffspice.store.verdict import Origin
from cuffspice.variation.draws import Variation

# Whatever is not listed here counts, so that a field added later can only make the fingerprint stricter.
_DECIDES_NO_SAMPLE: dict[type, set[str]] = {
    Circuit: {"title", "library", "files", "own_files", "notes", "macro_models"},
    Element: {"where", "ac"},
    Model: {"where", "in_library"},
    Variation: {"notes"},
    Plan: {"criteria", "traits", "labels"},
}


def origin_of(
    design: Design, variation: Variation, plan: Plan, *, seed: int, vary: str, engine: str, ngspice: str
) -> Origin:
    """Return the origin of a run with these options, on this version of ngspice."""
    # The first row stands for numpy's generator, whose streams may change between its releases.
    numbers = variation.normals(seed, 0, 1)
    deciding = (
        variation,
        plan,
        [(name, plan.labels[name].conversion) for name in plan.measures],
        numbers,
        int(seed),
        vary,
        engine,
        ngspice,
        metadata.version("cuffspice"),
    )
    return Origin(
        fingerprint=hashlib.sha256("\n".join(_tokens(deciding)).encode()).hexdigest(),
        sample_command=_sample_command(design, seed, vary),
        setups={
            name: from_json(
                to_json(measure.keys_shown(variation.circuit) | _unconverted(name, plan, variation.circuit))
            )
            for name, measure in plan.measures.items()
        },
    )


def _unconverted(name: str, plan: Plan, circuit: Circuit) -> dict[str, object]:
    """Return the way back from a converted unit. A plot needs it, since it shows the curve as it was simulated."""
    conversion = plan.labels[name].conversion
    return {"unconverted": (plan.measures[name].traits(circuit).unit, conversion)} if conversion else {}


def _tokens(value: object) -> Iterator[str]:
    """Yield a value's content as text that is the same in every process and wherever the design's files are."""
    if isinstance(value, float | int | str | None):
        yield ascii(value)
    elif isinstance(value, tuple | list):
        yield f"{type(value).__name__} of {len(value)}"
        for part in value:
            yield from _tokens(part)
    elif isinstance(value, Mapping):
        yield from _tokens([(key, value[key]) for key in sorted(value)])  # some are filled in a set's order
    elif isinstance(value, Set):
        yield from _tokens(sorted(value))
    elif isinstance(value, np.ndarray):
        yield from _tokens(value.tolist())
    elif isinstance(value, Path):
        yield hashlib.sha256(value.read_bytes()).hexdigest()
    elif isinstance(value, BaseModel) or is_dataclass(value):
        names = list(type(value).model_fields) if isinstance(value, BaseModel) else [f.name for f in fields(value)]
        idle = value.idle_keys if isinstance(value, Measure) else _DECIDES_NO_SAMPLE.get(type(value), set())
        yield from _tokens({name: getattr(value, name) for name in names if name not in idle})
    else:
        raise TypeError(f"A {type(value).__name__} has no fingerprint.")


def _sample_command(design: Design, seed: int, vary: str) -> str:
    words = ["cuffspice", "netlist", design.source]
    if design.process and design.process.source != design.file.process:
        words += ["--process", design.process.source]
    for name, setting in design.settings.items():
        words += ["--set", f"{name}={setting}"]
    if design.process_corner:
        words += ["--corner", f"process={design.process_corner}"]
    if vary != "all":
        words += ["--vary", vary]
    return shlex.join([*words, "--seed", str(seed), "--sample"])
