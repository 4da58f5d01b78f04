"""The transformer interface."""

from cuffspice.nerve.survey.record import SurveyAxis, SurveyCurve
from cuffspice.papers.lab import Findings, Lab, Mark, PaperFigure, nominals, number, swept_curve

_LOSSLESS = {"coupling": 1, "r_winding": 0, "flyback": False}
_IDEAL_AT_290_K = _LOSSLESS | {"l_primary": "100k", "temperature": 16.85}
_GAINS = {"snr_gain_power": "as powers", "snr_gain_amplitude": "as amplitudes"}
_GAIN = SurveyAxis(label="SNR over the plain tripole's")


def rejection(lab: Lab) -> Findings:
    """Reproduce the bench test at 500 Hz, and sweep the frequencies around it."""
    frequencies = [20, 50, 100, 200, 500, 1000, 2000, 5000]
    labels = {"emg_rejection": "with TR1", "emg_rejection_plain": "plain tripole"}
    result = lab.sweep("transformer", {"frequency": frequencies}, measures=[*labels], set=_LOSSLESS, refine=False)
    axes = SurveyAxis(label="Frequency", unit="Hz", log=True), SurveyAxis(label="ENG gain over EMG gain", log=True)
    decibels = swept_curve(result, "EMG rejection against frequency", *axes, labels)
    ratios = {label: [10 ** (level / 20) for level in levels] for label, levels in decibels.series.items()}
    with_tr1, plain = (levels[frequencies.index(500)] for levels in decibels.series.values())
    values = {
        "plain_rejection": 10 ** (plain / 20),
        "transformer_rejection": 10 ** (with_tr1 / 20),
        "rejection_gain": with_tr1 - plain,
    }
    marks = [Mark("plain_rejection", x=500), Mark("transformer_rejection", x=500)]
    return Findings(values, [PaperFigure(decibels.model_copy(update={"series": ratios}), marks)])


def matching(lab: Lab) -> Findings:
    """Reproduce figure 4."""
    result = lab.sweep("transformer", "source", measures=[*_GAINS], levels={"snr_gain_power": 2}, set=_IDEAL_AT_290_K)
    gain = result.series("snr_gain_power")
    values = {
        "best_source": number(gain.least.at if gain.least else None),
        "doubling_source": number(next((crossing.at for crossing in gain.crossings), None)),
    }
    source = SurveyAxis(label="Source resistance", unit="Ω", log=True)
    curve = swept_curve(result, "Fig. 4: what noise matching gains", source, _GAIN, _GAINS)
    return Findings(values, [PaperFigure(curve, [Mark("doubling_source", y=2), Mark("best_source", y=1)])])


def turns(lab: Lab) -> Findings:
    """Find the best noise match for a source of 1.33 kΩ."""
    contacts = dict.fromkeys(("r1", "r2", "r3"), 1330 / 1.5)
    result = lab.sweep("transformer", "turns", measures=[*_GAINS], set=_IDEAL_AT_290_K | contacts)
    power, amplitude = (result.series(name).greatest for name in _GAINS)
    values = {
        "best_turns": number(power.at if power else None),
        "snr_gain": number(power.value if power else None),
        "measured_snr_gain": number(amplitude.value if amplitude else None),
    }
    curve = swept_curve(
        result, "Noise matching at 1.33 kΩ", SurveyAxis(label="Step-up of TR2", log=True), _GAIN, _GAINS
    )
    return Findings(values, [PaperFigure(curve, [Mark("snr_gain", x=5), Mark("measured_snr_gain", x=5)])])


def noise(lab: Lab) -> Findings:
    """Reproduce the bench test of TR2."""
    nominal = nominals(lab.verify("transformer", "noise", "noise_plain", r1=888, r2=888, r3=888))
    return Findings({"plain_noise": nominal["noise_plain"], "matched_noise": nominal["noise"]})


def artefact(lab: Lab) -> Findings:
    """Reproduce figure 5."""
    result = lab.verify("transformer", "fade_time")
    trace = result.traces["fade_time"]
    shown = trace.x <= 10e-3
    volts = trace.series["voltage"][shown]
    axes = SurveyAxis(label="Time", unit="s"), SurveyAxis(label="Output over its peak, cut off at ±0.1")
    relative = (volts / abs(volts).max()).clip(-0.1, 0.1)
    curve = SurveyCurve.of("After Fig. 5: the stimulus artefact", *axes, trace.x[shown], {"artefact": relative})
    return Findings({"artefact_time": nominals(result)["fade_time"]}, [PaperFigure(curve)])
