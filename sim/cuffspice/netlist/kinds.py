"""What each kind of device is. The reader, the checks, both engines and the drawing all ask this table."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Shape(NamedTuple):
    """A small-signal model. A branch "abcd" carries a current from a to b, by the voltage of c against d; "ab" is "abab".

    Its conductances, and its capacitances, are just enough to make up any admittance between its terminals.
    """

    terminals: str
    conductances: Mapping[str, str]
    capacitances: Mapping[str, str]
    noise: Mapping[str, tuple[str, str]]
    """The name and the branch of each of ngspice's noise parts. Each branch ends on the reference terminal."""
    series: Mapping[str, str] = {}
    """The model parameter of the resistance in series with a terminal."""


class TransistorKind(NamedTuple):
    """How to read a transistor's bias. Its first three terminals are drain, gate and source, or their like."""

    family: Literal["mos", "junction", "bipolar"]
    current: str
    """ngspice's name for its drain or collector current."""
    threshold: float = 0.0
    """For a model card that gives none."""
    knee: str = "vdsat"
    """ngspice's name for its saturation voltage."""


class DeviceKind(NamedTuple):
    """One SPICE letter; or for N, which is any OSDI model, that and the start of a model's type."""

    multiplier: Literal["*", "/", "idle", "refused"]
    """What m, the number of copies in parallel, does to its value."""
    value: str = ""
    """ngspice's name for its main value. Only the linear elements have one."""
    unit: str = ""
    models: tuple[str, ...] = ()
    nodes: tuple[int, int] | None = None
    """The fewest and the most before a model's name."""
    insulated: tuple[int, ...] = ()
    """The terminals that carry no direct current."""
    shapes: tuple[Shape, ...] = ()
    """By rising number of terminals. A last terminal that the card leaves out is at ground."""
    semiconductor: bool = False
    transistor: TransistorKind | None = None

    @property
    def is_mos(self) -> bool:
        """Whether it is sized by w and l, and has Pelgrom mismatch."""
        return self.transistor is not None and self.transistor.family == "mos"


def _prefixed(prefix: str, branches: Mapping[str, str]) -> dict[str, str]:
    return {prefix + name: branch for name, branch in branches.items()}


_CHANNEL = {"m": "dsgs", "ds": "ds", "gs": "gs", "gd": "gd"}
_CHANNEL_NOISE = {"id": ("Sd", "ds"), "1overf": ("Kf", "ds")}
_PI = {"m": "cebe", "pi": "be", "mu": "bc", "o": "ce", "cs": "cs", "bs": "bs", "es": "es", "ms": "sebe", "os": "sece"}
_BASE_NOISE = {"ic": ("Sc", "ce"), "ib": ("Sb", "be"), "1overf": ("Kf", "be")}
_FET = Shape("dgs", _prefixed("g", _CHANNEL), _prefixed("c", _CHANNEL), _CHANNEL_NOISE, {"d": "rd", "s": "rs"})
_MOS = Shape(
    "dgsb",
    _prefixed("g", _CHANNEL | {"mbs": "dsbs", "bd": "bd", "bs": "bs", "gb": "gb", "sub": "bsgs"}),
    {f"c{a}{b}": f"{a}s{b}b" for a in "gdb" for b in "gds"},
    _CHANNEL_NOISE | {"rs": ("Srs", "ds"), "rd": ("Srd", "ds")},
)
_BIPOLAR = Shape("cbes", _prefixed("g", _PI), _prefixed("c", _PI), _BASE_NOISE, {"c": "rc", "b": "rb", "e": "re"})
_DIODE = Shape("ak", {"gd": "ak"}, {"cd": "ak"}, {"id": ("Sd", "ak"), "1overf": ("Kf", "ak")}, {"a": "rs"})
_SWITCH = Shape("akpn", {"g": "ak"}, {}, {"thermal": ("S", "ak")})
_PASSIVE = Shape("ak", {"g": "ak"}, {"c": "ak"}, {"thermal": ("S", "ak"), "1overf": ("Kf", "ak")})


def _transistor(models: tuple[str, ...], most_nodes: int, kind: TransistorKind, *shapes: Shape) -> DeviceKind:
    gate = (1,) if kind.family == "mos" else ()
    return DeviceKind("*", "", "", models, (3, most_nodes), gate, shapes, semiconductor=True, transistor=kind)


DEVICE_KINDS = {
    "r": DeviceKind("/", "resistance", "Ω", ("r",), shapes=(_PASSIVE,)),
    "c": DeviceKind("*", "capacitance", "F", ("c",), insulated=(0, 1), shapes=(_PASSIVE,)),
    "l": DeviceKind("/", "inductance", "H", ("l",)),
    "k": DeviceKind("idle", "k"),
    "v": DeviceKind("idle", "dc", "V"),
    "i": DeviceKind("*", "dc", "A", insulated=(0, 1)),
    "e": DeviceKind("idle", "gain", insulated=(2, 3)),
    "f": DeviceKind("*", "gain"),
    "g": DeviceKind("*", "gain", "S", insulated=(2, 3)),
    "h": DeviceKind("idle", "gain", "Ω"),
    "b": DeviceKind("*"),
    "s": DeviceKind("refused", models=("sw",), nodes=(4, 4), insulated=(2, 3), shapes=(_SWITCH,)),
    "w": DeviceKind("refused", models=("csw",)),
    "t": DeviceKind("refused"),
    "o": DeviceKind("refused", models=("ltra",), nodes=(4, 4)),
    "y": DeviceKind("refused", models=("txl",), nodes=(4, 4)),
    "u": DeviceKind("refused", models=("urc",), nodes=(3, 3)),
    "a": DeviceKind("*", nodes=(3, 3)),
    "d": DeviceKind("*", models=("d",), nodes=(2, 2), shapes=(_DIODE,), semiconductor=True),
    "m": _transistor(("nmos", "pmos", "vdmos"), 7, TransistorKind("mos", "id"), _FET, _MOS),
    "n": DeviceKind("*", nodes=(2, 8)),
    "n psp": _transistor((), 5, TransistorKind("mos", "ids", knee="vdss"), _MOS),
    "q": _transistor(("npn", "pnp"), 5, TransistorKind("bipolar", "ic"), _BIPOLAR),
    "j": _transistor(("njf", "pjf"), 3, TransistorKind("junction", "id", -2.0), _FET),
    "z": _transistor(("nmf", "pmf", "nhfet", "phfet"), 3, TransistorKind("junction", "cd", -2.0), _FET),
}
