"""The options of `tissue`, `electrodes` and `record`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, TypeAlias

from cuffspice.commands.option import Option, Options
from cuffspice.commands.options import (
    DesignArgument,
    OfOneSample,
    WithFolder,
    WithProcess,
    WithProgress,
    WithSeed,
    WithSettings,
    WithWorkers,
)
from cuffspice.limits import MAX_FILTER_ORDER

if TYPE_CHECKING:
    from cuffspice.commands.arguments import DesignLike, PathLike
    from cuffspice.nerve.tissue import Waveform

_Quantity: TypeAlias = float | str | None
_FILE = "FILE[#COLUMN]"


@dataclass(frozen=True, kw_only=True)
class WithFibre(Options):
    fibre: Annotated[
        str | None,
        Option("The model of fibre, in place of the design's: cable, mrg, thin or unmyelinated.", "MODEL"),
    ] = None


@dataclass(frozen=True, kw_only=True)
class WithDiameters(WithFibre):
    diameters: Annotated[
        "PathLike | None", Option("A CSV file with a row for each fibre's diameter, in µm.", _FILE)
    ] = None


@dataclass(frozen=True)
class SurveyOptions(WithSettings, WithFibre, WithFolder):
    design: DesignArgument
    _: KW_ONLY
    topics: Annotated[
        Sequence[str],
        Option(
            "Only fibre, signal, filter, interference or sensitivity. By default, all.",
            "NAME",
            flag="--topic",
            repeated=list,
        ),
    ] = ()


@dataclass(frozen=True)
class ElectrodesOptions(WithSettings, WithDiameters, WithSeed, WithProgress):
    design: Annotated["DesignLike", Option("The design whose cuff and nerve to use.", "[DESIGN]")] = "cuff"
    _: KW_ONLY
    samples: Annotated[int | None, Option("How many cuffs to draw. By default, 1000.", bounds=(1, 5000))] = None


@dataclass(frozen=True)
class RecordOptions(WithProcess, WithDiameters, OfOneSample, WithWorkers):
    design: DesignArgument
    _: KW_ONLY
    duration: Annotated[
        _Quantity,
        Option(
            "How long to record, as in 200ms. By default the design's own time, or a file's if that is shorter.", "TIME"
        ),
    ] = None
    signal: Annotated[
        "PathLike | Waveform | None",
        Option("Your own nerve signal, as CSV, WAV, EDF or WFDB.", _FILE, "It may be a `Waveform`."),
    ] = None
    muscle: Annotated["PathLike | Waveform | None", Option("Your own interference, in the same forms.", _FILE)] = None
    rate: Annotated[_Quantity, Option("The sample rate of a CSV file that has no times.", "HZ")] = None
    signal_unit: Annotated[
        str | None, Option("The unit of the signal's bare numbers, as uV, or one count's size, as 0.195uV.", "UNIT")
    ] = None
    muscle_unit: Annotated[str | None, Option("The unit of the muscle's bare numbers, as mV.", "UNIT")] = None
    start: Annotated[_Quantity, Option("Play your files from this time on, as in 2s.", "TIME")] = None
    band: Annotated[
        Sequence[float | str] | str | None, Option("The two edges in Hz of the filter after the amplifier.", "LOW,HIGH")
    ] = None
    order: Annotated[
        int | None, Option("The order of each edge of that filter.", "N", bounds=(1, MAX_FILTER_ORDER))
    ] = None
    bin: Annotated[_Quantity, Option("Rectify the output, and integrate it in bins this long.", "TIME")] = None
    bursts: Annotated[_Quantity, Option("Fire the nerve in bursts this long, and detect them.", "TIME")] = None
    spectrogram: Annotated[_Quantity, Option("Give a spectrogram, with windows this long.", "TIME")] = None
    together: Annotated[Sequence[str] | str, Option("Fire these two fascicles at once, and locate them.", "A,B")] = ()
    signal_rms: Annotated[_Quantity, Option("Scale the nerve to this level, as in 5uV.", "LEVEL")] = None
    muscle_rms: Annotated[_Quantity, Option("Scale the muscle to this level; 0 for none.", "LEVEL")] = None
    mains_rms: Annotated[_Quantity, Option("Scale the mains to this level; 0 for none.", "LEVEL")] = None
