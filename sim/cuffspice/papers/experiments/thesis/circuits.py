"""Chapters 4 and 5: the tripoles as circuits."""

import math

import sympy

import cuffspice
from cuffspice.papers.lab import Findings, Lab, Mark, Plot, nominals, number, swept_curve
from cuffspice.results.survey import Axis, Curve

# Equations 4.1 to 4.3, in the designs' names. The first takes both end electrodes as ze1.
_FORMULAS = {
    "quasi": "i_emg * zp/(zp + zt1 + zt2) * (zt2 - zt1)/2",
    "true": "i_emg * z0/(z0 + zt1 + zt2) * (g2*zt2 - g1*zt1)",
    "screened": "i_emg * zcp/(zcp + zt1b + zt1a + zt2a + zt2b) * (g2*zt2a - g1*zt1a)",
}
_SHORTHAND = {"zp": "1/(1/z0 + 1/(2*ze1))", "zcp": "1/(1/z0 + 1/zc)", "ze3": "ze1"}
_TWO_AMPLIFIERS = ("true", "screened")


def tripoles(lab: Lab) -> Findings:
    """The worked example."""
    got = {kind: nominals(lab.verify(f"{kind}-tripole")) for kind in _FORMULAS}
    values = {f"{kind}_residual": each["residual_emg"] for kind, each in got.items()}
    return Findings(
        values | {f"{kind}_eng": got[kind]["eng_gain"] / got["quasi"]["eng_gain"] for kind in _TWO_AMPLIFIERS}
    )


def formulas(lab: Lab) -> Findings:
    """Each derived residual over the thesis's; and the gain that nulls it, put to ngspice."""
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
            nulled, equal = (nominals(lab.verify(design, g1=g1))["residual_emg"] for g1 in (gain, 1))
            values[f"{kind}_null"] = nulled / equal
    return Findings(values)


def adaptation(lab: Lab) -> Findings:
    """The two simulated cases, and synthetic bursts in place of Figure 5.11's recordings."""
    taus, measures = [0.1, 0.2, 0.5], ["settling_with_eng", "correction"]
    slow, fast = (
        lab.sweep("adaptive-tripole", {"tau": taus}, measures=measures, set={"f_emg": hertz}, refine=False)
        for hertz in (100, 1000)
    )
    times = {
        label: [number(time) for time in result.series("settling_with_eng").nominal]
        for label, result in (("EMG at 100 Hz", slow), ("EMG at 1 kHz", fast))
    }
    values = {
        "settling_slow_emg": times["EMG at 100 Hz"][taus.index(0.2)],
        "settling_fast_emg": times["EMG at 1 kHz"][taus.index(0.5)],
        "gain_difference": 2 * number(slow.series("correction").nominal[taus.index(0.2)]),
    }
    settling = Curve.of(
        "After Figs. 5.5 and 5.6: settling",
        Axis(label="tau", unit="s"),
        Axis(label="Settling time", unit="s"),
        taus,
        times,
    )
    bursts = swept_curve(
        lab.sweep("adaptive-tripole", "bursts", measures=["sir_improvement"], refine=False),
        "After Fig. 5.11: ours on synthetic bursts, the thesis's on a patient",
        Axis(label="tau", unit="s", log=True),
        Axis(label="SIR over fixed gains (dB)"),
        {"sir_improvement": "synthetic"},
    )
    plots = [
        Plot(settling, [Mark("settling_slow_emg", x=0.2), Mark("settling_fast_emg", x=0.5)]),
        Plot(bursts, [Mark("patient_sir_improvement", x=1.5e-3)]),
    ]
    return Findings(values, plots)
