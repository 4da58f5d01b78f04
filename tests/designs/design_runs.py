"""Runs a design without its corners."""

from cuffspice.design.design import load
from cuffspice.ngspice.pool import Pool
from cuffspice.studies.verify import Options, verify_design


def run(design, samples=0, process=None, **values):
    return verify_design(load(design, set=values, process=process), Options(samples, corners=False), Pool(2))


def nominal(design, process=None, **values):
    return {name: m.nominal for name, m in run(design, 0, process, **values).verdict.measures.items()}
