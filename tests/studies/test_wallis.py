"""Against an independent plain implementation's means, of 1,000 replicates each, and the paper."""

import re

import numpy as np
import pytest
from scipy import stats

from tests.conftest import ROOT, SHARED, needs_shared
from tests.helpers import Z, assert_mean, assert_refused

REFERENCE = [
    ("no_treatment", [], 134, 57.5, 0.929),
    ("no_treatment", ["--set", "r0=3"], 99, 37.2, 0.769),
    ("no_treatment", ["--set", "r0=7"], 147, 67.1, 0.974),
    ("treatment", [], 88, 38.7, 0.929),
    ("booster", [], 99, 43.2, 0.900),
    ("distancing", [], 112, 43.8, 0.832),
    ("no_treatment", ["--set", "severity=1"], 112, 48.5, 0.929),
]
# By arm: the reference, how far it may be rounded, and about how many are treated, which only sets the tolerance.
AVERTED_PER_PATIENT = {
    "high_65": (0.096, 0.0005, 250),
    "comorbid_65": (0.074, 0.0005, 450),
    "all_65": (0.066, 0.0005, 540),
    "main_target": ((134 - 88) / 1113, 1 / 1113, 1113),
}


def assert_reference(sample, expected, last_digit):
    """The reference has its own Monte Carlo error, and is rounded."""
    error = np.std(sample) * np.sqrt(1 / len(sample) + 1 / 1000)
    assert abs(np.mean(sample) - expected) <= Z * error + last_digit / 2


@pytest.mark.parametrize(("arm", "options", "admissions", "beds", "attack"), REFERENCE)
def test_the_reference_values(run, arm, options, admissions, beds, attack):
    outcome = run("wallis_reopening", "--arm", arm, *options)
    assert_reference(outcome.values("admissions_90d"), admissions, 1)
    assert_reference(outcome.values("peak_beds"), beds, 0.1)
    assert_reference(outcome.values("attack_rate"), attack, 0.001)


def test_the_main_run(run):
    outcome = run("wallis_reopening")
    assert outcome.record()["cases"][0]["solved"][0]["value"] == pytest.approx(5 / (3 * 16.156), rel=1e-4)
    assert sum(outcome.series(name, arm="booster")[0] for name in ("S", "E1")) == 11558
    assert_reference(outcome.values("beds_run_out", "no_treatment"), 0.83, 0.01)
    assert_reference(outcome.values("treated_90d", "treatment"), 1113, 1)
    assert_reference(outcome.values("epidemic_start", "no_treatment"), 15, 1)
    assert_reference(outcome.values("doubling_time", "no_treatment"), 1.8, 0.1)
    none, treated = (outcome.values("admissions_90d", arm) for arm in ("no_treatment", "treatment"))
    assert np.std(treated - none) <= 0.65 * np.hypot(np.std(none), np.std(treated))
    assert max(map(len, outcome.stdout.splitlines())) <= 80 and "warning" not in outcome.stderr


def test_the_sweep_of_hospital_stays(run):
    replicates = run("wallis_reopening", "--arm", "no_treatment", "--replicates", "200", command="sweep").table(
        "replicates"
    )
    for stay, beds in ((3, 25.7), (5, 36.5), (7, 45.0), (9, 52.2)):
        assert_reference(replicates[replicates.hospital_stay == stay].peak_beds, beds, 0.1)


def test_admissions_averted_per_patient_treated(run):
    outcome = run("wallis_target_groups", "--replicates", "500")
    ratios = outcome.table("ratios").set_index("arm")
    assert list(ratios.index) == list(AVERTED_PER_PATIENT)
    for arm, (expected, rounding, patients) in AVERTED_PER_PATIENT.items():
        # Each patient is spared an admission by a small chance, so the number averted is close to Poisson.
        variance = expected / patients
        assert abs(ratios.estimate[arm] - expected) <= Z * np.sqrt(variance * (1 / 500 + 1 / 1000)) + rounding
        averted = outcome.values("admissions_90d", "no_treatment") - outcome.values("admissions_90d", arm)
        treated = outcome.values("treated_90d", arm)
        # With so sure a divisor, Fieller's interval is the delta method's.
        error = stats.sem(averted - averted.mean() / treated.mean() * treated) / treated.mean()
        assert ratios.high[arm] - ratios.low[arm] == pytest.approx(2 * 1.96 * error, rel=1e-3)
    assert "0.124" in outcome.shown


@needs_shared
def test_the_printed_density_correction_changes_admissions_by_3_percent(run):
    real = f"fiji_contacts={{by: age, file: {SHARED / 'data/wallis/contacts_fiji_all.csv'}}}"
    sizes = [
        run(
            "wallis_reopening",
            "--arm",
            "no_treatment",
            "--engine",
            "ode",
            "--set",
            real,
            "--set",
            f"printed_correction={printed}",
        )
        for printed in (0, 1)
    ]
    assert 0.02 < abs(sizes[1].values("admissions_90d")[0] / sizes[0].values("admissions_90d")[0] - 1) < 0.04


def test_uncertain_inputs_widen_the_interval(run):
    outcome = run("wallis_uncertain", "--arm", "no_treatment", "--replicates", "300")
    assert_mean(np.log(outcome.values("severity")), np.log(1.2))
    assert np.std(outcome.values("admissions_90d")) > 20


def test_figure_s3_from_the_four_totals(episcen):
    totals, dates = ROOT / "scenarios/wallis_reported_totals.csv", ("--from", "2022-07-18", "--to", "2022-07-26")
    assert_refused(episcen("doubling-time", totals, *dates), "--covers batches")
    lines = episcen("doubling-time", totals, *dates, "--covers", "batches", "--out", "out").table("doubling_time")
    daily = np.repeat([77 / 14, 54 / 3, 174 / 5], [14, 3, 5])  # from 6 July
    centred = np.convolve(daily, np.ones(7) / 7, "valid")[9:]  # on 18 to 24 July
    slope = np.polyfit(np.arange(len(centred)), np.log(centred), 1)[0]
    assert lines.doubling_days[1] == pytest.approx(np.log(2) / slope) == pytest.approx(3.29, abs=0.005)


def test_the_papers_range_stands_beside_the_treatments_effect(run):
    outcome = run("wallis_reopening", "--replicates", "40")
    assert re.search(r"treatment +3\d\.\d% \(.*\) +11–21%", outcome.shown)
