"""Warnings, each with a stable code by which a design can waive it. docs/warnings.md gives each code's meaning and cure."""

from typing import Literal, Self, TypeAlias

Code: TypeAlias = Literal[
    "unstable", "second-point", "saturation", "backward", "overvoltage", "size", "loose-limit", "bypassed", "stimulus",
    "slope", "gmin", "tolerance", "step", "convergence", "first-guess", "ngspice", "not-cross-checked", "not-checked",
    "clocked", "noiseless", "impossible-noise", "unit", "no-value", "empty",
    "no-effect", "waveform", "glob", "fraction", "no-spread", "off-centre", "mismatch", "structural",
    "failed-samples", "not-judged", "yield-unproven", "corner-yield", "trim-range",
    "measures-left-out", "nonlinear", "budget", "not-simulated",
    "set-aside", "not-read", "title", "suffix", "duplicate", "dialect", "include", "floating", "loose-end", "vendor-model",
    "overridden", "unlike", "clipping", "recording", "scaled",
]  # fmt: skip


class Finding(str):
    """A warning's text, which knows its code, and the macro-model that it comes from inside, if any."""

    code: Code
    inside: str

    def __new__(cls, code: Code, text: str, inside: str = "") -> Self:
        finding = super().__new__(cls, text)
        finding.code, finding.inside = code, inside
        return finding

    def __reduce__(self) -> tuple[type[Self], tuple[Code, str, str]]:
        return type(self), (self.code, str(self), self.inside)


def with_code(warning: str) -> str:
    """Return a warning as it is shown. Warnings about a run's folder, and those stored by release 0.2.0, have no code."""
    return f"{warning} [{warning.code}]" if isinstance(warning, Finding) else warning
