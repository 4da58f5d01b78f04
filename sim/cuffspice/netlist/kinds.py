"""What each kind of device is. The reader, the checks, both engines and the drawing all ask it."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Shape(NamedTuple):
    """A shape is a small-signal model. A branch "abcd" carries a current from a to b, by the voltage of c against d; "ab" is "abab".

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
    """The threshold in volts, for a model card that gives none."""
    knee: str = "vdsat"
    """ngspice's name for its saturation voltage."""


class DeviceKind(NamedTuple):
    """A kind holds the traits of one SPICE letter. N stands for any OSDI model, so a known type of model has its own kind."""

    role: Literal["passive", "source", "controlled", "behavioural", "coupling", "switch", "line", "diode", "model"]
    """A "model" is a transistor, or any other device whose model may amplify."""
    multiplier: Literal["*", "/", "idle", "refused"]
    """What m, the number of copies in parallel, does to its value."""
    value: str = ""
    """ngspice's name for its main value. Only the linear elements have one."""
    unit: str = ""
    models: tuple[str, ...] = ()
    """The types of .model card that it may name."""
    nodes: tuple[int, int] | None = None
    """The fewest and the most nodes before a model's name."""
    insulated: tuple[int, ...] = ()
    """The terminals that carry no direct current."""
    shapes: tuple[Shape, ...] = ()
    """Its small-signal models, by rising number of terminals. A last terminal that the card leaves out is at ground."""
    transistor: TransistorKind | None = None
    sets: Literal["v", "i"] | None = None
    """Whether an independent or a controlled source sets its voltage or its current."""
    senses: Literal["v", "i"] | None = None
    """Whether a controlled source follows a voltage or a current."""

    @property
    def is_source(self) -> bool:
        """Whether it is an independent source: V or I."""
        return self.role == "source"

    @property
    def is_passive_part(self) -> bool:
        return self.role == "passive"

    @property
    def is_reactive(self) -> bool:
        return self.value in ("capacitance", "inductance")

    @property
    def is_resistor_or_capacitor(self) -> bool:
        """Whether it is an R or a C, the passives that a kit's model may size by w and l."""
        return self.value in ("resistance", "capacitance")

    @property
    def is_switch(self) -> bool:
        return self.role == "switch"

    @property
    def is_controlled(self) -> bool:
        """Whether it is a linear controlled source: E, F, G or H."""
        return self.role == "controlled"

    @property
    def is_voltage_controlled(self) -> bool:
        """Whether it is an E or a G, whose last two nodes are its input."""
        return self.senses == "v"

    @property
    def is_controlled_voltage_source(self) -> bool:
        return self.is_controlled and self.sets == "v"

    @property
    def may_sense_voltage(self) -> bool:
        """Whether it is an E, a G or a B: the sources of which a gain stage is made."""
        return self.is_voltage_controlled or self.role == "behavioural"

    @property
    def may_be_controlled_current(self) -> bool:
        """Whether it is an F, a G or a B."""
        return (self.is_controlled and self.sets == "i") or self.role == "behavioural"

    @property
    def has_branch_current(self) -> bool:
        """Whether it is a V, an E, an H or an L: it fixes a DC voltage, so its current is an unknown of the equations."""
        return self.sets == "v" or self.value == "inductance"

    @property
    def never_amplifies(self) -> bool:
        """Whether it is passive to small signals at any value: V, I, K, D or a line. A negative R, C or L is not."""
        return self.role in ("source", "coupling", "diode", "line")

    @property
    def semiconductor(self) -> bool:
        return self.role == "diode" or self.transistor is not None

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
    return DeviceKind(
        "model", "*", models=models, nodes=(3, most_nodes), insulated=gate, shapes=shapes, transistor=kind
    )


DEVICE_KINDS = {
    "r": DeviceKind("passive", "/", "resistance", "Ω", ("r",), shapes=(_PASSIVE,)),
    "c": DeviceKind("passive", "*", "capacitance", "F", ("c",), insulated=(0, 1), shapes=(_PASSIVE,)),
    "l": DeviceKind("passive", "/", "inductance", "H", ("l",)),
    "k": DeviceKind("coupling", "idle", "k"),
    "v": DeviceKind("source", "idle", "dc", "V", sets="v"),
    "i": DeviceKind("source", "*", "dc", "A", insulated=(0, 1), sets="i"),
    "e": DeviceKind("controlled", "idle", "gain", insulated=(2, 3), sets="v", senses="v"),
    "f": DeviceKind("controlled", "*", "gain", sets="i", senses="i"),
    "g": DeviceKind("controlled", "*", "gain", "S", insulated=(2, 3), sets="i", senses="v"),
    "h": DeviceKind("controlled", "idle", "gain", "Ω", sets="v", senses="i"),
    "b": DeviceKind("behavioural", "*"),
    "s": DeviceKind("switch", "refused", models=("sw",), nodes=(4, 4), insulated=(2, 3), shapes=(_SWITCH,)),
    "w": DeviceKind("switch", "refused", models=("csw",)),
    "t": DeviceKind("line", "refused"),
    "o": DeviceKind("line", "refused", models=("ltra",), nodes=(4, 4)),
    "y": DeviceKind("line", "refused", models=("txl",), nodes=(4, 4)),
    "u": DeviceKind("line", "refused", models=("urc",), nodes=(3, 3)),
    "a": DeviceKind("model", "*", nodes=(3, 3)),
    "d": DeviceKind("diode", "*", models=("d",), nodes=(2, 2), shapes=(_DIODE,)),
    "m": _transistor(("nmos", "pmos", "vdmos"), 7, TransistorKind("mos", "id"), _FET, _MOS),
    "n": DeviceKind("model", "*", nodes=(2, 8)),
    "n psp": _transistor((), 5, TransistorKind("mos", "ids", knee="vdss"), _MOS),
    "q": _transistor(("npn", "pnp"), 5, TransistorKind("bipolar", "ic"), _BIPOLAR),
    "j": _transistor(("njf", "pjf"), 3, TransistorKind("junction", "id", -2.0), _FET),
    "z": _transistor(("nmf", "pmf", "nhfet", "phfet"), 3, TransistorKind("junction", "cd", -2.0), _FET),
}
