"""The models of fibres, by the names that users give."""

from dataclasses import dataclass

import numpy as np

from cuffspice.arrays import Floats
from cuffspice.design.tissue import CABLE_NAMES, FibreModelName
from cuffspice.errors import unknown
from cuffspice.nerve.tissue.axon import Axon, Excitation, FibreModel
from cuffspice.nerve.tissue.cable import ChiuCable
from cuffspice.nerve.tissue.neuron_fibres import NeuronModel


@dataclass(frozen=True)
class _Joined:
    """This fibre model is `thin` up to that model's greatest diameter, and `thick` from there."""

    thin: FibreModel
    thick: FibreModel

    @property
    def diameters(self) -> tuple[float, float]:
        return self.thin.diameters[0], self.thick.diameters[1]

    def axon(self, diameter: float) -> Axon:
        return (self.thin if diameter < self.thin.diameters[1] else self.thick).axon(diameter)

    def thresholds(self, diameters: Floats, excitation: Excitation) -> Floats:
        currents, is_thin = np.empty(len(diameters)), diameters < self.thin.diameters[1]
        for model, chosen in ((self.thin, is_thin), (self.thick, ~is_thin)):
            if chosen.any():
                currents[chosen] = model.thresholds(diameters[chosen], excitation)
        return currents


_MRG = NeuronModel("MRG_DISCRETE", (2, 5.7, 7.3, 8.7, 10, 11.5, 12.8, 14, 16))
_MODELS: dict[FibreModelName, FibreModel] = {
    **dict.fromkeys(CABLE_NAMES, ChiuCable()),
    "mrg": _MRG,
    "thin": _Joined(NeuronModel("PENA", (1.011, 1.15, 1.35, 1.6, 2, 2.6, 3.4, 4.4, 5.7)), _MRG),
    "unmyelinated": NeuronModel("TIGERHOLM", (0.1, 0.3, 1, 2)),
}


def model_of(name: FibreModelName) -> FibreModel:
    if name not in _MODELS:
        raise unknown("The fibre", "model", str(name), _MODELS)
    return _MODELS[name]
