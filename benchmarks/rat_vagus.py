"""A modelled evoked response beside a rat's: python benchmarks/rat_vagus.py RECORDING [--diameters FILE] [--png FILE]

RECORDING is experimentalData/pw1ms_amp20.0mA.txt of chlubba/PyPNS-PaperFigures (Lubba and others): the mean response of a
rat's vagus nerve. The geometry is that of their own model of it, and nothing is fitted. It needs the fibres extra.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import welch

from cuffspice.nerve.tables.diameters import read_diameters
from cuffspice.tissue import Cuff, Fascicle, Nerve, Population, Ring, VolumeConductor

PATH, SPACING, NERVE_RADIUS, WALL_RADIUS = 70e-3, 3e-3, 190e-6, 235e-6
CUFF_LENGTH, PERINEURIUM = 10e-3, 5e-6  # assumed
THEIR_FIBRES, THEIR_COUNT = Population("thin", 1.7e-6, 0.4e-6), 150
AFTER_THE_ARTEFACT, LAST = 2e-3, 80e-3


def modelled(population: Population, count: int, time: np.ndarray) -> np.ndarray:
    """Volts between two rings, with every fibre excited at time 0."""
    conductor = VolumeConductor(Cuff(CUFF_LENGTH, WALL_RADIUS), Nerve(NERVE_RADIUS, PERINEURIUM))
    field = conductor.lead_field([Ring(-SPACING / 2), Ring(SPACING / 2)])
    fibres = population.fibres(Fascicle(NERVE_RADIUS), count, np.random.default_rng(1), drawn=True)
    return sum(np.array([1, -1]) @ field.action_potential(fibre, origin=-PATH).at(time) for fibre in fibres)


def shape(time: np.ndarray, volts: np.ndarray) -> str:
    energy = np.cumsum(volts**2)
    early, middle, late = 1e3 * np.interp(np.array([0.05, 0.5, 0.95]) * energy[-1], energy, time)
    hertz, power = welch(volts, 1 / (time[1] - time[0]), nperseg=len(volts) // 3)
    median = np.interp(power.sum() / 2, np.cumsum(power), hertz)
    return (
        f"{1e6 * np.ptp(volts):.0f} µV peak to peak; 5%, 50% and 95% of the energy by {early:.1f}, {middle:.1f} and "
        f"{late:.1f} ms; median frequency {median:.0f} Hz"
    )


def main(recording: Path, diameters: str | None, png: Path | None) -> None:
    time, microvolts, _ = np.loadtxt(recording, delimiter=",").T
    kept = (time > AFTER_THE_ARTEFACT) & (time < LAST)
    time, traces = time[kept], {"Recorded": 1e-6 * (microvolts[kept] - microvolts[kept].mean())}
    traces[f"{THEIR_COUNT} fibres of 1.7 ± 0.4 µm"] = modelled(THEIR_FIBRES, THEIR_COUNT, time)
    if diameters:
        listed = read_diameters(diameters, Path(), "--diameters")
        traces[f"{len(listed):,} measured fibres"] = modelled(Population("thin", listed=listed), len(listed), time)
    figure = Figure(figsize=(9, 2.2 * len(traces)), layout="tight")
    for axes, (name, volts) in zip(figure.subplots(len(traces), sharex=True), traces.items(), strict=True):
        print(f"{name}: {shape(time, volts)}")
        axes.plot(1e3 * time, 1e6 * volts, linewidth=0.8)
        axes.set(title=name, ylabel="µV")
    axes.set_xlabel("Time from the stimulus (ms)")
    if png:
        figure.savefig(png)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--diameters", metavar="FILE", help="Model these fibres too: micrometres, a row each.")
    parser.add_argument("--png", type=Path, metavar="FILE")
    main(**vars(parser.parse_args()))
