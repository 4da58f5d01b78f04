"""The warnings of `record`."""

import math
from collections.abc import Iterator, Mapping

from cuffspice.design.design import Design
from cuffspice.design.phrases import first_few
from cuffspice.design.quantity import format_quantity
from cuffspice.findings import Finding
from cuffspice.nerve.record.record import ChannelResult, InputLevel
from cuffspice.nerve.record.separation import LINEAR
from cuffspice.nerve.record.volley import Volley
from cuffspice.nerve.record.wiring import Wiring
from cuffspice.nerve.signals.recorded import Recorded
from cuffspice.nerve.signals.timebase import Timebase
from cuffspice.netlist.timing import swing
from cuffspice.run.corners import is_switch


def channel_warnings(name: str, channel: ChannelResult, linear: bool, stimulated: bool) -> Iterator[Finding]:
    """Warn of clipping and of other nonlinearity. The latter is expected of a circuit that is `stimulated`."""
    if channel.saturated:
        yield Finding(
            "clipping",
            f"{name} is clipping even with no input: it rests at {format_quantity(channel.rest, 'V', 3)}, saturated, "
            "and has no SNR or SIR. Lower the gain or the offset.",
        )
    elif channel.gain_kept is None:
        yield Finding("empty", f"The signal does not reach {name}. Check the sources and the output in [record].")
    elif channel.clipped:
        yield Finding(
            "clipping",
            f"{name} is clipping {100 * channel.clipped:.3g}% of the time, and keeps {100 * channel.gain_kept:.3g}% of "
            "its gain. Lower the gain, the offset or the input.",
        )
    elif not stimulated and (not linear or abs(channel.gain_kept - 1) > LINEAR):
        yield Finding(
            "clipping",
            f"{name} is not linear: it is {100 * (channel.ac_error or 0):.2g}% from its AC prediction, with "
            f"{100 * channel.gain_kept:.3g}% of that gain. The figures allow for it. In a linear circuit, shorten record.step.",
        )


def scaling_warnings(signal: InputLevel, channels: Mapping[str, ChannelResult]) -> Iterator[Finding]:
    if signal.tissue_rms and signal.rms > signal.tissue_rms and any(each.at_tissue_level for each in channels.values()):
        own, factor = format_quantity(signal.tissue_rms, "V", 3), signal.rms / signal.tissue_rms
        yield Finding(
            "scaled",
            f"The nerve signal is scaled up {factor:.3g} times, from the {own} that the tissue gives, which adds "
            f"{20 * math.log10(factor):.1f} dB to the SNR and the SIR. --signal-rms {own.replace(' ', '')} records it as it is.",
        )


def volley_warnings(volley: Volley, timebase: Timebase) -> Iterator[Finding]:
    if not volley.recruited.any():
        least = format_quantity(float(volley.thresholds.min()), "A", 3)
        yield Finding(
            "empty", f"The stimulus excites no fibre. The least threshold is {least}: raise the current or the width."
        )
    elif volley.duration > timebase.duration:
        lasts = format_quantity(volley.duration, "s", 2)
        yield Finding(
            "recording", f"The slowest fibre needs a record of {lasts}, which the SNR and SIR lack. See --duration."
        )


def circuit_warnings(design: Design, wiring: Wiring, unsaturated: list[str], stimulated: bool) -> Iterator[Finding]:
    running = [element.name for element in wiring.circuit.elements if swing(element, wiring.circuit.nominal)]
    if running and not stimulated:
        yield Finding(
            "recording",
            f"These sources keep their own waveforms, which count as interference: {first_few(running)}. See record.set.",
        )
    if transistors := [name for name in unsaturated if not is_switch(design, name)]:
        yield Finding("saturation", f"At rest, these transistors are out of saturation: {first_few(transistors)}.")


def timing_warnings(timebase: Timebase, files: Mapping[str, Recorded]) -> Iterator[Finding]:
    duration = format_quantity(timebase.duration, "s")
    if timebase.duration * timebase.band[0] < 1:
        lowest = format_quantity(1 / timebase.duration, "Hz")
        yield Finding(
            "recording",
            f"A record of {duration} holds no noise below {lowest}, though the band starts lower. See --duration.",
        )
    for file in files.values():
        if file.duration > 1.01 * timebase.duration:
            whole = format_quantity(file.duration, "s")
            yield Finding(
                "recording", f"Only the first {duration} of {file.source} ({whole}) is played. See --duration."
            )
