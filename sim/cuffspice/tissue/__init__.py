"""Nerve fibres, cuffs and electrodes: what a front end's inputs see. Every quantity is in SI units."""

from cuffspice.tissue.anatomy import Cuff, Nerve, Source
from cuffspice.tissue.conductor import VolumeConductor
from cuffspice.tissue.electrodes import Montage, Pole, Ring, Screen
from cuffspice.tissue.fibre import Fibre
from cuffspice.tissue.lattice import HexagonalLattice
from cuffspice.tissue.one_dimensional import OneDimensionalCuff
from cuffspice.tissue.population import Fascicle, Population
from cuffspice.tissue.preparation import Preparation
from cuffspice.tissue.sensitivity import SpatialFilter
from cuffspice.tissue.stimulation import Stimulator
from cuffspice.tissue.waveform import Waveform

__all__ = [
    "Cuff",
    "Fascicle",
    "Fibre",
    "HexagonalLattice",
    "Montage",
    "Nerve",
    "OneDimensionalCuff",
    "Pole",
    "Population",
    "Preparation",
    "Ring",
    "Screen",
    "Source",
    "SpatialFilter",
    "Stimulator",
    "VolumeConductor",
    "Waveform",
]
