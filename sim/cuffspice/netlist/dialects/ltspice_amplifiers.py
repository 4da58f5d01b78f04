"""Build LTspice's OTA device and its op-amps from elements that ngspice has."""

from dataclasses import replace

from cuffspice.design.formula import Formula, Probe, call, probes, total
from cuffspice.errors import suggest
from cuffspice.netlist.circuit import VALUE, Behaviour, Element
from cuffspice.netlist.dialects.stand_ins import WHITE_DENSITY, across, at_rest, conducting, filled, flicker, white
from cuffspice.netlist.scope import Scope

_DEFAULTS = {"g": 1e-6, "iout": 1e-5, "ioffset": 0.0, "ref": 0.0, "vhigh": 2.0, "vlow": 0.0, "rclamp": 1.0}
_DEFAULTS |= dict.fromkeys(("rout", "cout", "en", "enk", "in", "ink", "incm", "incmk", "epsilon"), 0.0)
NOISE_KEYS = ("en", "in", "incm")
"""The keys that may be formulas of the frequency."""
_NO_CLAMP = 1e30
_LEAK = 1e12

OPAMP = """.subckt opamp inverting noninverting out Aol=100k GBW=10meg
Ggain 0 out noninverting inverting {Aol}
Rout out 0 1 noiseless
Cpole out 0 {Aol/(2*acos(-1)*GBW)}
.ends"""
_UNIVERSAL = """.subckt {name} plus minus high low out Avol=1meg GBW=10meg Slew=10meg ilimit=25m rail=0 Vos=0 phimargin=45 Rin=1g
+ en=0 enk=0 in=0 ink=0 incm=0 incmk=0
Rplushigh plus high {{2*Rin}} noiseless
Rpluslow plus low {{2*Rin}} noiseless
Rminushigh minus high {{2*Rin}} noiseless
Rminuslow minus low {{2*Rin}} noiseless
Again minus plus 0 0 0 0 {stage} Ref={{Vos}} en={{en}} enk={{enk}} in={{in}} ink={{ink}} incm={{incm}} incmk={{incmk}}
+ Vhigh=1e308 Vlow=-1e308
{rest}
.ends"""
_UNLIMITED = "out 0 OTA linear G={10*Avol} Rout=0.1 Cout={10*Avol/(2*acos(-1)*GBW)}"
_LIMITED = "pole 0 OTA G={Avol/100meg} Cout={Avol/100meg/(2*acos(-1)*GBW)} Iout={Slew*Avol/100meg/(2*acos(-1)*GBW)}"
# The gain node rests between the supplies and is held near them. The output draws its current from the one that it leads to.
_OUTPUT = """Rpolehigh pole high 200meg noiseless
Rpolelow pole low 200meg noiseless
Bclamp pole 0 I=10*Slew*Avol/100meg/(2*acos(-1)*GBW)*(uramp(V(pole,high))-uramp(V(low,pole)))
Bout 0 drive I=ilimit*tanh((limit(V({late}),V(low)+rail,V(high)-rail)-V(out))/(10*ilimit))
Vout drive out 0
Rleak out pole 1t noiseless
Bhigh high 0 I=I(Vout)*(1+tanh(I(Vout)/1u))/2
Blow 0 low I=I(Vout)*(tanh(I(Vout)/1u)-1)/2"""
# A second pole, or a delay as Padé's all-pass, leaves a follower with the margin `phimargin`.
_SECOND_POLE = """.param margin={min(phimargin,89)*acos(-1)/180}
Elate late 0 pole 0 Laplace=1/(1+s*cos(margin)/(2*acos(-1)*GBW*sin(margin)*sin(margin)))"""
_DELAY = """.param lag={(90-min(phimargin,89))/360/GBW}
Elate late 0 pole 0 Laplace=(12-6*s*lag+s*s*lag*lag)/(12+6*s*lag+s*s*lag*lag)"""
_LEVELS = {
    "1": (_UNLIMITED, ""),
    "2": (_LIMITED, _OUTPUT.format(late="pole")),
    "3a": (_LIMITED, f"{_OUTPUT.format(late='late')}\n{_SECOND_POLE}"),
    "3b": (_LIMITED, f"{_OUTPUT.format(late='late')}\n{_DELAY}"),
}
UNIVERSAL = {
    name: _UNIVERSAL.format(name=name, stage=stage, rest=rest)
    for level, (stage, rest) in _LEVELS.items()
    for name in (f"level{level}", f"level.{level}")
}


def transconductor(ota: Element, flags: set[str], scope: Scope) -> list[Element]:
    """Return an OTA's parts. Its pins are two input pairs, each inverting first; two unused; the output; and the common."""
    if unknown := sorted(ota.values.keys() - {*_DEFAULTS, "isrc", "isource", "isink"}):
        raise ValueError(f"an OTA's {unknown[0]}= cannot be simulated here. {suggest(unknown[0], _DEFAULTS)}")
    given: dict[str, Formula] = {**_DEFAULTS, **ota.values}
    minus, plus, *factor, _, _, out, common = ota.nodes
    parts: list[Element] = []

    def noise(name: str, key: str) -> Formula:
        """Add the sources of the noise density `key` and its 1/f corner, and return their sum."""
        if probes(given[key]) - {Probe("hertz")}:
            raise ValueError(f"an OTA's {key}= may follow freq, but no signal")
        terms, density = [], at_rest(given[key], level=1e3)
        weight = call("/", given[key], density) if probes(given[key]) else 1.0
        sizes = (call("/", density, WHITE_DENSITY), call("*", density, call("sqrt", given[f"{key}k"])))
        for source, size, suffix in zip((white, flicker), sizes, ("", "k"), strict=True):
            if 0.0 not in (given[key], given[key + suffix]):
                node, (resistor, *behind) = source(ota, name + suffix, scope)
                parts.extend((replace(resistor, noise_weight=weight), *behind))
                terms.append(call("*", size, Probe("v", node)))
        return total(terms)

    def current(name: str, nodes: tuple[str, str], formula: Formula) -> None:
        if formula != 0.0 and nodes[0] != nodes[1]:
            parts.append(ota.added(name, nodes, {}, behaviour=Behaviour("i", formula)))

    current("Bin", (plus, minus), noise("in", "in"))
    current("Bplus", (plus, common), noise("inplus", "incm"))
    current("Bminus", (minus, common), noise("inminus", "incm"))
    drive = call("*", given["g"], total([across((plus, minus)), given["ref"], noise("en", "en")]))
    if set(factor) != {common}:
        drive = call("*", drive, across((factor[0], factor[1])))
    if "linear" not in flags:
        source = given.get("isrc", given.get("isource", given["iout"]))
        sink = call("abs", given.get("isink", source))
        limited = "x > 0 ? up * tanh(x / up) : down * tanh(x / down)"
        if "asym" not in flags or source == sink:
            limited = "(up + down) / 2 * tanh(2 * x / (up + down)) + (up - down) / 2"
        drive = filled(limited, x=drive, up=source, down=sink)
    level = across((out, common))
    for bound, beyond in (("vhigh", "-uramp(level - bound) / r"), ("vlow", "uramp(bound - level) / r")):
        if not (isinstance(limit := given[bound], float) and abs(limit) > _NO_CLAMP):
            drive = call("+", drive, filled(beyond, level=level, bound=limit, r=given["rclamp"]))
    parts.append(ota.added("Rout", (out, common), {VALUE: given["rout"] or _LEAK, "noisy": 0.0}))
    if given["cout"] != 0.0:
        parts.append(ota.added("Cout", (out, common), {VALUE: given["cout"]}))
    output = call("+", drive, given["ioffset"])
    return conducting(replace(ota, nodes=(common, out)), output) + parts
