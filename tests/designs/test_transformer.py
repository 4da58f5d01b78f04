import math

import pytest
from design_runs import nominal, run

import cuffspice

LOSSLESS = {"coupling": 1, "r_winding": 0, "flyback": False}
REACTANCE = 6600


def snr_gain(source, turns, kelvin):
    thermal = 4 * 1.380649e-23 * kelvin * source
    return (thermal + 5e-9**2 + (0.15e-12 * source) ** 2) / (
        thermal + (5e-9 / turns) ** 2 + (0.15e-12 * turns * source) ** 2
    )


def test_plain_tripole():
    names = ("emg_rejection_ratio", "emg_rejection", "eng_gain", "rejection_gain", "snr_gain_power")
    got = nominal("transformer", *names, tr1=False, tr2=False)
    assert got["emg_rejection_ratio"] == pytest.approx(4)
    assert got["emg_rejection"] == pytest.approx(20 * math.log10(4))
    assert got["eng_gain"] == pytest.approx(1000)
    assert (got["rejection_gain"], got["snr_gain_power"]) == pytest.approx((0, 1), abs=1e-9)


def test_tr2_alone_matches_noise_and_rejects_nothing():
    got = nominal("transformer", "emg_rejection_ratio", "snr_gain_power", tr1=False, l_primary=1e5, **LOSSLESS)
    assert got["emg_rejection_ratio"] == pytest.approx(4)
    assert got["snr_gain_power"] == pytest.approx(snr_gain(1375, 5, 300.15), rel=1e-5)


@pytest.mark.parametrize(("coupling", "r_winding", "tr2"), [(1, 0, True), (1, 0, False), (0.9, 200, True)])
def test_rejection_with_tr1(coupling, r_winding, tr2):
    loop = 1500 + 500 + 2 * r_winding + 2j * REACTANCE * (1 + coupling)
    got = nominal("transformer", "emg_rejection_ratio", coupling=coupling, r_winding=r_winding, tr2=tr2, flyback=False)
    assert got["emg_rejection_ratio"] == pytest.approx(2 * abs(loop) / (1500 - 500), rel=1e-5)


@pytest.mark.parametrize(("tr2", "turns"), [(False, 1), (True, 5), (True, 20)])
def test_noise_matching(tr2, turns):
    source = 1.5 * 888
    density = 4 * 1.380649e-23 * 300.15 * source + (5e-9 / turns) ** 2 + (0.15e-12 * turns * source) ** 2
    got = nominal("transformer", "noise", r1=888, r2=888, r3=888, tr2=tr2, turns=turns, l_primary=1000, **LOSSLESS)
    assert got["noise"] == pytest.approx(math.sqrt(density * (5000 - 300)), rel=1e-4)


def test_recovery_is_the_decay_of_the_magnetising_current():
    tau = 4 * REACTANCE / (2 * math.pi * 500) / (1500 + 500)
    tail = 1e-3 * -math.expm1(-100e-6 / tau) * (1500 - 500) / 2
    got = nominal("transformer", "recovery_time", tr2=False, **LOSSLESS)
    assert got["recovery_time"] == pytest.approx(tau * math.log(tail / 10e-6), rel=0.01)


def test_default_losses_cost_little_rejection_and_matching_still_pays():
    matched, direct = nominal("transformer", "emg_rejection_ratio", "noise"), nominal("transformer", "noise", tr2=False)
    assert matched["emg_rejection_ratio"] == pytest.approx(52.95, rel=0.005)
    assert matched["noise"] < direct["noise"]


def test_tr1_raises_the_source_resistance_of_unequal_contacts():
    names = ("snr_gain_power", "snr_gain_power_formula", "best_turns")
    got = nominal("transformer", *names, l_winding=1e4, l_primary=1e5, **LOSSLESS)
    assert got["snr_gain_power"] == pytest.approx(got["snr_gain_power_formula"], rel=1e-5)
    assert got["best_turns"] == pytest.approx(math.sqrt(5e-9 / 0.15e-12 / 1500))


def test_equal_contacts_leave_no_gain_of_rejection_to_report():
    assert run("transformer", measures="rejection_gain", r1=888, r3=888).measures["rejection_gain"].nominal is None


def test_rejection_against_frequency():
    result = cuffspice.sweep("transformer", "rejection", set=LOSSLESS, workers=1)
    expected = [2 * abs(2000 + 4j * REACTANCE * f / 500) / 1000 for f in result.sweeps["rejection"].over.values]
    assert result.series("emg_rejection").nominal == pytest.approx([20 * math.log10(x) for x in expected], abs=1e-4)
    assert result.series("emg_rejection_plain").nominal == pytest.approx([20 * math.log10(4)] * len(expected))


def test_best_turns_for_the_published_source():
    contacts = dict.fromkeys(("r1", "r2", "r3"), 1330 / 1.5)
    values = {**contacts, **LOSSLESS, "l_primary": 1e5, "temperature": 16.85}
    shown = ["noise", "snr_gain_power", "snr_gain_power_formula", "snr_gain_amplitude", "best_turns"]
    result = cuffspice.sweep("transformer", "turns=1..30:log:4", measures=shown, set=values, workers=1)
    assert result.series("noise").best.at == pytest.approx(5.006, abs=5e-4)
    assert result.series("best_turns").nominal[0] == pytest.approx(5.006, abs=5e-4)
    for name in ("snr_gain_power", "snr_gain_power_formula"):
        assert result.series(name).greatest.value == pytest.approx(1.989, abs=5e-4)
    assert result.series("snr_gain_amplitude").greatest.value == pytest.approx(1.41, abs=5e-3)


def test_snr_gain_against_source_resistance():
    result = cuffspice.sweep("transformer", "source", workers=1)
    expected = [snr_gain(r, math.sqrt(5e-9 / 0.15e-12 / r), 290) for r in result.sweeps["source"].over.values]
    for name in ("snr_gain_power", "snr_gain_power_formula"):
        series = result.series(name)
        assert series.nominal == pytest.approx(expected, rel=1e-5)
        assert [crossing.at for crossing in series.crossings] == pytest.approx([1317], abs=0.5)
        assert (series.least.at, series.least.value) == pytest.approx((33.33e3, 1), rel=1e-3)


@pytest.mark.parametrize("r3", [500, 1450])
def test_the_artefact_scales_with_imbalance_and_its_fading_does_not(r3):
    tau = 4 * REACTANCE / (2 * math.pi * 500) / (1500 + r3)
    got = nominal("transformer", "artefact", "fade_time", tr2=False, r3=r3, **LOSSLESS)
    assert got["artefact"] == pytest.approx(1000 * 1e-3 * (1500 - r3) / 2, rel=0.005)
    assert got["fade_time"] == pytest.approx(100e-6 + tau * math.log(-math.expm1(-100e-6 / tau) / 0.01), rel=0.02)


def test_impossible_couplings_are_refused_by_name():
    with pytest.raises(cuffspice.InputError, match="coupling: must be at most 1"):
        nominal("transformer", coupling=1.01)
    with pytest.raises(cuffspice.InputError, match=r"at K13 = 0.9:.*K12 = 0.999, K13 = 0.9, K23 = 0.999 of L1, L2, L3"):
        cuffspice.sweep("transformer", "K13=0.9,0.999", workers=1)


def test_an_impossible_draw_is_refused_by_name(tmp_path):
    design = cuffspice.init(tmp_path / "mine", source="transformer")
    text = design.read_text(encoding="utf-8")
    design.write_text(text.replace("[vary]", '[vary]\nK13 = { sigma = "1%" }'), encoding="utf-8")
    with pytest.raises(cuffspice.InputError, match=r"K13 = .* not physically possible.*This is sample"):
        cuffspice.verify(design, samples=20)
