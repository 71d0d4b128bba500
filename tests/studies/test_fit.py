"""Fitting a channel to a log: against runs of our own, synthetic logs of other kinds, and a measured one."""

import tomllib

import numpy as np
import pytest
from scipy import ndimage, signal, special
from support import emulate, real_record

import linkctl
from linkctl.studies.fit.fades import FadeStatistics
from linkctl.studies.fit.law import Law

REAL = "fades/weak_turbulence_10khz.mat"
LINK = {"wavelengths_nm": [1550], "clear_snr_db": 25}


def smooth(size, width, seed=0):
    values = ndimage.gaussian_filter1d(np.random.default_rng(seed).normal(size=size), width)
    return values / values.std()


def fibre(size=60_000):
    """Rician fading with a Gaussian spectrum, neither of which the model has."""
    return np.abs(1 + 0.35 * (smooth(size, 2) + 1j * smooth(size, 2, 1))) ** 2


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.setattr("linkctl.studies.fit.fitter._EMULATED_SAMPLES", (200_000, 200_000))

    def fit(power, rate_hz=1000, unit="linear", **options):
        np.save(tmp_path / "log.npy", power)
        return linkctl.fit(tmp_path / "log.npy", rate_hz=rate_hz, unit=unit, **options)

    return fit


def warned(result):
    return {caveat["code"] for caveat in result.caveats if caveat["severity"] == "warning"}


def level_and_rate(level_db, step_s):
    """The 1 % level and the rate of 6 dB fades, counted apart from the fit's own code."""
    level_db = level_db - 10 * np.log10(np.mean(10 ** (level_db / 10)))
    return np.quantile(level_db, 0.01), np.sum(np.diff((level_db < -6).astype(int)) == 1) / (level_db.size * step_s)


def assert_fades_alike(result, level_db, step_s):
    emulated = emulate(result.scenario, {"link.wavelengths_nm": [1550]}, duration=120).snr_db[0]
    (level, rate), (measured_level, measured_rate) = level_and_rate(emulated, 1e-3), level_and_rate(level_db, step_s)
    assert abs(level - measured_level) < 1.5
    assert 0.5 < rate / measured_rate < 2


def test_the_laws_levels_against_closed_forms():
    shares = np.array([0.001, 0.01, 0.5, 0.9])
    assert Law(xi=2).levels_db(shares) == pytest.approx(10 * np.log10(shares) / 2, abs=0.01)
    normal = np.sqrt(np.log(1.3)) * special.ndtri(shares) - np.log(1.3) / 2
    assert Law(index=0.3, log_normal=True).levels_db(shares) == pytest.approx(10 * normal / np.log(10), abs=0.01)


def test_the_fades_of_a_square_wave():
    fades = FadeStatistics.of(np.tile([0.0] * 96 + [-8.0] * 4, (2, 50)), 1e-3)
    assert (fades.at(6)["rate_hz"], fades.at(10)["count"]) == (10, 0)
    assert fades.at(6)["mean_duration_s"] == pytest.approx(0.004)


@pytest.mark.parametrize(
    "truth",
    [
        {
            "pointing.xi": 2,
            "pointing.coherence_s": 0.02,
            "scintillation.index": 0.1,
            "scintillation.coherence_s": 0.005,
        },
        {"pointing.xi": 3, "pointing.q": 0.4, "pointing.coherence_s": 0.01},
        {"scintillation.index": 0.8, "scintillation.coherence_s": 0.008},
    ],
    ids=["both", "jitter", "scintillation"],
)
def test_it_recovers_a_run_of_our_own(fit, truth):
    result = fit(emulate({"link": LINK}, truth, duration=120).snr_db[0], unit="dB", snr=True)
    assert {key: result.settings[key] for key in truth} == pytest.approx(truth, rel=0.15)
    assert result.settings["link.clear_snr_db"] == pytest.approx(25, abs=0.3)
    assert {key.partition(".")[0] for key in result.settings} == {"link", *(key.partition(".")[0] for key in truth)}
    assert result.check["passed"] and not warned(result)


def test_a_law_and_a_spectrum_that_are_not_ours(fit):
    assert_fades_alike(fit(fibre()), 10 * np.log10(fibre()), 1e-3)


def test_a_rough_log_keeps_its_memory(fit):
    level_db = 3 * signal.lfilter([np.sqrt(1 - 0.96**2)], [1, -0.96], np.random.default_rng(0).normal(size=100_000))
    result = fit(level_db, unit="dB")
    assert_fades_alike(result, level_db, 1e-3)
    assert 0.6 < result.check["emulated"]["coherence_s"] / (-1e-3 / np.log(0.96)) < 1.4 and not warned(result)


def test_the_detectors_noise_is_not_counted_as_fades(fit):
    clean = np.repeat(fibre(), 10)
    noisy = fit(clean + np.random.default_rng(2).normal(0, 0.03, clean.size), 10_000)
    assert_fades_alike(noisy, 10 * np.log10(fibre()), 1e-3)


@pytest.mark.parametrize(("rate_hz", "block_s"), [(10, 1e-3), (10_000, 2e-4)])
def test_the_times_follow_the_logs_clock(fit, rate_hz, block_s):
    result = fit(fibre(), rate_hz)
    assert result.check["passed"] and result.scenario.link.block_s == block_s
    assert 2 < result.settings["pointing.coherence_s"] * rate_hz < 12


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda power: power[:1500], "fit-short"),
        (lambda power: power * np.geomspace(1, 2, power.size), "fit-drifts"),
        (lambda power: power ** np.linspace(0.5, 1.5, power.size), "fit-drifts"),
        (lambda power: np.minimum(power, 2), "fit-clips"),
        (lambda power: np.maximum(power, 0.15), "fit-clips"),
        (lambda power: power[::20], "fit-unresolved"),
        (lambda power: np.where(np.arange(power.size) % 9000 < 50, 1e-20, power), "fit-beam-cut"),
        (lambda power: power**0.1 * (1.2 + np.sin(np.arange(power.size) / 9)), "fit-other-kind"),
        (lambda power: power**0.1 * np.where(smooth(power.size, 9, 3) > 0.5, 0.05, 1), "fit-other-kind"),
    ],
)
def test_warnings(fit, change, code):
    result = fit(change(fibre()))
    assert code in warned(result)
    assert "# Warning: " in result.toml


@pytest.mark.parametrize(("power", "cause"), [(np.ones(5000), "no fading"), (fibre()[:50], "too short")])
def test_refusals(fit, power, cause):
    with pytest.raises(linkctl.InputError, match=cause):
        fit(power)


@pytest.mark.parametrize("receiver", ["coherent", "apd"])
def test_the_power_reaches_the_scenarios_receiver(fit, receiver):
    power_mw = 1e-3 * fibre()
    result = fit(power_mw, unit="mW", scenario={"receiver": {"kind": receiver}})
    analysis = linkctl.analyze(result.scenario)
    assert not warned(analysis)
    assert analysis.received_dbm == pytest.approx(10 * np.log10(power_mw.mean()), abs=0.2)


def test_the_command_writes_a_scenario_that_the_others_take(cli, work):
    np.save("log.npy", fibre())
    asked = cli("fit", "log.npy", "--out", "site.toml")
    assert (asked.code, "--unit" in asked.err, list(work.glob("*site*"))) == (2, True, [])
    words = ("fit", "log.npy", "--rate-hz", 1000, "--unit", "V", "--out", "site.toml")
    printed = cli(*words, "--json").json
    assert tomllib.loads((work / "site.toml").read_text())["pointing"]["xi"] == printed["settings"]["pointing.xi"]
    assert all(title in (work / "site.html").read_text() for title in ("Fade depth", "Fade rate", "Fade duration"))
    assert "never overwritten" in cli(*words).err
    for other in (["run", "--duration", 1], ["analyze"], ["tables"], ["compare", "--duration", 1, "--jobs", 1]):
        assert cli(other[0], "site.toml", *other[1:]).code == 0, other


@pytest.mark.parametrize(("unit", "dark"), [("dBm", -np.inf), ("mW", 0)])
@pytest.mark.usefixtures("without_curves")
def test_a_blackout_is_down_in_the_fitted_scenario_too(fit, work, unit, dark):
    power = 0.03 * fibre(20_000) ** 0.3
    log = np.where(np.arange(power.size) % 2000 < 200, dark, 10 * np.log10(power) if unit == "dBm" else power)
    result = fit(log, unit=unit, out="site.toml", settings={"link.relock_s": 0})
    assert result.check["passed"] and "fit-beam-cut" in warned(result)
    runs = [linkctl.simulate("site.toml", "oracle", duration=duration) for duration in (None, 300)]
    for result in (*runs, linkctl.analyze("site.toml"), linkctl.plan("site.toml", policy="oracle", duration="1d")):
        assert result.availability == pytest.approx(0.9, abs=2e-3)


@pytest.mark.parametrize("dark", [-np.inf, np.nan])
def test_fades_into_darkness_count_as_the_deepest(fit, dark):
    level_db = 10 * np.log10(fibre())
    floor_db = np.quantile(level_db, 0.006)
    lost = fit(np.where(level_db < floor_db, dark, level_db), unit="dB")
    assert lost.check["measured"]["level_db"]["1%"] == pytest.approx(level_and_rate(level_db, 1e-3)[0], abs=0.3)
    floored = fit(np.maximum(level_db, floor_db), unit="dB")
    assert lost.check["emulated"]["level_db"] == pytest.approx(floored.check["emulated"]["level_db"], abs=0.1)


@pytest.mark.parametrize(("coupling", "ways"), [("single-mode", 1), ("free-space", 2)])
def test_both_directions_share_a_fibres_fading(fit, coupling, ways):
    settings = {"receiver.coupling": coupling, "link.duplex": True, "link.wavelengths_nm": [1550]}
    scenario = fit(fibre(), settings=settings, mean_snr_db=17).scenario
    for result in (linkctl.analyze(scenario), linkctl.simulate(scenario, "oracle", duration=20)):
        assert 0.9 < result.forward["availability"] < 0.995
        assert 1 - result.availability == pytest.approx(ways * (1 - result.forward["availability"]), rel=0.1)


@pytest.mark.parametrize(("fault", "code"), [(KeyboardInterrupt, 130), (linkctl.InputError("no room"), 2)])
def test_a_page_that_fails_still_shows_the_check_and_allows_another_try(cli, work, monkeypatch, fault, code):
    def fail(*_):
        raise fault

    np.save("log.npy", fibre(5000))
    monkeypatch.setattr("linkctl.studies.fit.fitter._EMULATED_SAMPLES", (20_000, 20_000))
    monkeypatch.setattr("linkctl.views.render.page.report_page", fail)
    words = ("fit", "log.npy", "--rate-hz", 1000, "--unit", "V", "--out", "site.toml", "--json")
    failed = cli(*words)
    assert (failed.code, failed.json["file"], list(work.glob("*site*"))) == (code, None, [])
    assert failed.json["check"] == cli(*words, "--no-report").json["check"]


def test_a_measured_log_and_the_ranking_of_policies_on_it(work):
    settings = {"rate_hz": 1e4, "units": {"power_dbm": "linear"}, "mean_dbm": -24}
    record = linkctl.read_record(real_record(REAL), settings)
    result = linkctl.fit(record, scenario={"link": LINK})
    assert_fades_alike(result, record.fields["power_dbm"].values, 1e-4)
    assert result.check["passed"]
    assert "fit-one-sample" in [note["code"] for note in result.caveats]
    np.save("pilots.npy", record.fields["power_dbm"].values[::10])
    replay = {"link": LINK, "trace": {"record": "pilots.npy", "rate_hz": 1000, "units": {"power_dbm": "dBm"}}}
    summaries = [
        [
            emulate(scenario, {"link.wavelengths_nm": [1550]}, policy, 60).summary
            for policy in ("tmos", "margin", "hysteresis", "olla")
        ]
        for scenario in (result.scenario, replay)
    ]
    fitted, measured = (np.array([one.goodput_bps for one in each]) for each in summaries)
    assert fitted == pytest.approx(measured, rel=0.03)
    clearly_better = np.divide.outer(measured, measured) > 1.02
    assert clearly_better.sum() >= 3 and np.greater.outer(fitted, fitted)[clearly_better].all()
    assert len({tuple(np.argsort([one.ber for one in each])) for each in summaries}) == 1
