"""Functions that tests run inside workers, which import them by name."""

import os
import time

from cuffspice import SimulatorError

DIVIDER = ["divider", "v1 in 0 1 ac 1", "r1 in out 1k", "r2 out 0 3k"]


def level(session):
    session.load(DIVIDER)
    session.analyse("op")
    return float(session.vector("out")[0])


def crash(session):
    os.abort()


def hang(session):
    time.sleep(600)


def hang_and_tell(path, session):
    path.write_text(str(os.getpid()))
    hang(session)


def load_badly(session):
    level(session)
    session.load(["bad", "v1 in 0 1", "x1 in out missing"])
    return level(session)


def spectrum_after_a_failed_noise(session):
    session.load(DIVIDER)
    session.analyse("noise v(out) v1 dec 2 1 10")
    try:
        session.analyse("noise v(out) v9 dec 2 1 10")
    except SimulatorError:
        return session.find("onoise_total"), session.find("noise1.onoise_spectrum")
    return "no error"


def charge_a_capacitor_for_ever(session):
    session.load(["no operating point", "i1 0 out 1u", "c1 out 0 1n"])
    session.analyse("op")
    return float(session.vector("out")[0])


def settings(session):
    return " ".join(" ".join(session.command("set")).split())


def plots_after_many_runs(session):
    for _ in range(20):
        level(session)
    return session.command("setplot"), session.command("setcirc")


def analyses_of(job, session):
    run, before = job.start(session), session.analyses
    list(run(job.variation.normals(1, 0, 1)))
    return session.analyses - before
