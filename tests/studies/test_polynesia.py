import re

import numpy as np
import pytest

import episcen

ARMS = ("calibrated", "stated")


def test_the_final_incidence_and_the_threshold(run):
    outcome = run("polynesia_threshold", "--replicates", "7", command="sweep")
    medians = outcome.table("metrics").set_index(["arm", "vaccinated"])["q0.5"]
    assert len(medians) == 2002
    assert list(medians["calibrated"][[0, 0.2, 0.3, 0.4]]) == pytest.approx([0.80, 0.52, 0.36, 0.18], abs=0.01)
    assert list(medians["stated"][[0, 0.2, 0.3, 0.4]]) == pytest.approx([0.97, 0.74, 0.62, 0.49], abs=0.01)
    for arm, expected, homogeneous in (("calibrated", 0.45, r"50.0% +79.7%"), ("stated", 0.67, r"70.6% +96.2%")):
        threshold = (medians[arm] < 0.01).idxmax()
        assert threshold == pytest.approx(expected, abs=0.02)
        assert re.search(rf"{arm} .* {100 * threshold:.1f}% +{homogeneous}", outcome.shown)
    assert len(outcome.stdout.splitlines()) < 40


def test_the_outbreak_has_the_same_final_sizes(run):
    course = run("polynesia_outbreak", "--replicates", "2").values("final_incidence")
    assert list(course) == list(run("polynesia_threshold", "--replicates", "2").values("final_incidence"))


def test_one_run_with_all_states_on_one_chart_and_its_early_spike(run):
    outcome = run("polynesia_outbreak", "--replicates", "1", "--set", "vertices=10000")
    assert outcome.values("early_r", "stated")[0] == np.nanmax(outcome.series("measured_r", arm="stated")[:30])
    for axes, arm in zip(episcen.open_results(outcome.folder).plot()["states"].axes, ARMS, strict=True):
        assert [line.get_label() for line in axes.lines] == ["susceptible", "incubating", "contagious", "recovered"]
        assert list(axes.lines[2].get_ydata()) == list(outcome.series("contagious", arm=arm))
        assert set(sum(line.get_ydata() for line in axes.lines)) == {10_000}
