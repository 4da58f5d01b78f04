"""Chapters 4 and 5: the tripoles as circuits."""

import math
from typing import Any

import numpy as np
import sympy

import cuffspice
from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, Mark, PaperFigure, nominals, swept_curve
from cuffspice.tissue import Waveform

# Equations 4.1 to 4.3, in the designs' names. The first takes both end electrodes as ze1.
_FORMULAS = {
    "quasi": "i_emg * zp/(zp + zt1 + zt2) * (zt2 - zt1)/2",
    "true": "i_emg * z0/(z0 + zt1 + zt2) * (g2*zt2 - g1*zt1)",
    "screened": "i_emg * zcp/(zcp + zt1b + zt1a + zt2a + zt2b) * (g2*zt2a - g1*zt1a)",
}
_SHORTHAND = {"zp": "1/(1/z0 + 1/(2*ze1))", "zcp": "1/(1/z0 + 1/zc)", "ze3": "ze1"}
_TWO_AMPLIFIERS = ("true", "screened")


def tripoles(lab: Lab) -> Findings:
    """Reproduce the worked example."""
    nominal = {kind: nominals(lab.verify(f"{kind}-tripole", "residual_emg", "eng_gain")) for kind in _FORMULAS}
    values = {f"{kind}_residual": each["residual_emg"] for kind, each in nominal.items()}
    return Findings(
        values | {f"{kind}_eng": nominal[kind]["eng_gain"] / nominal["quasi"]["eng_gain"] for kind in _TWO_AMPLIFIERS}
    )


def formulas(lab: Lab) -> Findings:
    """Divide each derived residual by the thesis's, and try the gain that nulls it in ngspice."""
    values = {}
    for kind, formula in _FORMULAS.items():
        design, trimmed = f"{kind}-tripole", "g1" if kind in _TWO_AMPLIFIERS else None
        (derived,) = cuffspice.derive(
            design, measure="residual_emg", null=trimmed, timeout=lab.timeout
        ).measures.values()
        quotient = sympy.cancel((derived.sympy / sympy.sympify(formula)).subs(_SHORTHAND))
        values[f"{kind}_formula"] = abs(float(quotient)) if quotient.is_number else math.nan
        if trimmed:
            gain = float(derived.nulls[trimmed][0].sympy.subs(derived.symbols))
            nulled, equal = (nominals(lab.verify(design, "residual_emg", g1=g1))["residual_emg"] for g1 in (gain, 1))
            values[f"{kind}_null"] = nulled / equal
    return Findings(values)


def adaptation(lab: Lab) -> Findings:
    """Reproduce the two simulated cases, and use synthetic bursts in place of figure 5.11's recordings."""
    cases = {"settling_slow_emg": ("5.5", 100, 0.2), "settling_fast_emg": ("5.6", 1000, 0.5)}
    values, plots = {}, []
    for claim, (figure, hertz, tau) in cases.items():
        result = lab.verify("adaptive-tripole", "settling_with_eng", "correction", f_emg=hertz, tau=tau)
        nominal, trace = nominals(result), result.traces["settling_with_eng"]
        values[claim] = nominal["settling_with_eng"]
        values.setdefault("gain_difference", 2 * nominal["correction"])
        gains = {"one channel": trace.series["voltage"], "the other": -trace.series["voltage"]}
        axes = SurveyAxis(label="Time", unit="s"), SurveyAxis(label="Gain less 1")
        curve = SurveyCurve.of(f"Fig. {figure} B: the gains adapt to EMG at {hertz} Hz", *axes, trace.x, gains)
        plots.append(PaperFigure(curve, [Mark(claim, y=0.05), Mark(claim, y=-0.05)]))
    bursts = swept_curve(
        lab.sweep("adaptive-tripole", "bursts", measures=["sir_improvement"], refine=False),
        "After Fig. 5.11: ours on synthetic bursts, the thesis's on a patient",
        SurveyAxis(label="tau", unit="s", log=True),
        SurveyAxis(label="SIR over fixed gains (dB)"),
        {"sir_improvement": "synthetic"},
    )
    return Findings(values, [*plots, PaperFigure(bursts, [Mark("patient_sir_improvement", x=1.5e-3)])])


def filter_orders(lab: Lab) -> Findings:
    """Reproduce table 5.2 from the thesis's two spectral lines, and make the same comparison on our own signals."""
    time = np.arange(4000, dtype=float) * 1e-5
    tones = {
        role: Waveform(time, np.cos(math.tau * hertz * time)) for role, hertz in (("signal", 1500), ("muscle", 150))
    }
    lines = _sir_by_order(lab, "true-tripole", signal_rms="10u", muscle_rms="1u", **tones)
    adapting = 2.74 + 16.65
    series = {
        name: _sir_by_order(lab, "adaptive-tripole", set={"tau": tau}, duration="200ms")
        for name, tau in (("adaptive", cuffspice.load("adaptive-tripole").parameters["tau"]), ("fixed gains", 1e6))
    }
    axes = SurveyAxis(label="Order of each edge, 800 Hz to 5 kHz"), SurveyAxis(label="SIR (dB)")
    curve = SurveyCurve.of("After table 5.2: on our synthetic nerve and muscle", *axes, range(len(lines)), series)
    return Findings({"filter_orders": adapting + lines[2] - lines[4]}, [PaperFigure(curve)])


def _sir_by_order(lab: Lab, design: str, **options: Any) -> list[float]:
    result = cuffspice.record(design, band=(800, 5e3), mains_rms=0, **options, **lab.options())
    return result.curves["filter_orders"].series["out"]
