"""Runs a design without its corners."""

import cuffspice


def run(design, samples=0, process=None, **values):
    return cuffspice.verify(design, set=values, process=process, samples=samples, corners=False)


def nominal(design, process=None, **values):
    return {name: measure.nominal for name, measure in run(design, 0, process, **values).measures.items()}
