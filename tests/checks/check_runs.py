"""What the tests of the checks share."""

import cuffspice
from support import write_design

GAIN = 'measures.m = { kind = "gain", input = "V1", output = "out", at = 10 }\n'
LEVEL = 'measures.m = { kind = "dc", output = "out" }\n'
SQUARE_LAW = ".model n nmos vto=0.6 kp=100u lambda=0.02\n.model p pmos vto=-0.6 kp=50u lambda=0.02"


def verified(folder, netlist, body, **options):
    return cuffspice.verify(write_design(folder, netlist, body), **{"samples": 0, "workers": 1, **options})


def codes(result):
    return [finding["code"] for finding in result.to_dict()["findings"]]


def said(result, code):
    (text,) = (finding["text"] for finding in result.to_dict()["findings"] if finding["code"] == code)
    return text
