"""Models of fibres, cuffs and electrodes. Users import these names from `cuffspice.tissue`."""

from cuffspice.nerve.tissue.anatomy import Cuff, Nerve, Source
from cuffspice.nerve.tissue.conductor import VolumeConductor
from cuffspice.nerve.tissue.electrodes import Montage, Pole, Ring, Screen
from cuffspice.nerve.tissue.fibre import Fibre
from cuffspice.nerve.tissue.lattice import HexagonalLattice
from cuffspice.nerve.tissue.one_dimensional import OneDimensionalCuff
from cuffspice.nerve.tissue.population import Fascicle, Population
from cuffspice.nerve.tissue.preparation import Preparation
from cuffspice.nerve.tissue.sensitivity import SpatialFilter
from cuffspice.nerve.tissue.stimulation import Stimulator
from cuffspice.nerve.tissue.waveform import Waveform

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
