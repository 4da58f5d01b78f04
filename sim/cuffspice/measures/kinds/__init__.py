"""The kinds of measure. Each has one module here, named after it, and its line in this registry."""

from importlib import import_module

from cuffspice.measures.measure import Measure

_CLASSES = {
    "dc": "DcMeasure",
    "gain": "GainMeasure",
    "bandwidth": "BandwidthMeasure",
    "rejection": "RejectionMeasure",
    "phase_margin": "PhaseMarginMeasure",
    "noise": "NoiseMeasure",
    "transient": "TransientMeasure",
    "matrix": "MatrixMeasure",
    "loop": "LoopMeasure",
    "impedance": "ImpedanceMeasure",
    "unity_frequency": "UnityFrequencyMeasure",
    "device": "DeviceMeasure",
    "dc_sweep": "DcSweepMeasure",
    "peak_gain": "PeakGainMeasure",
    "area": "AreaMeasure",
    "expression": "ExpressionMeasure",
}
KINDS: dict[str, type[Measure]] = {
    kind: getattr(import_module(f"{__name__}.{kind}"), name) for kind, name in _CLASSES.items()
}
