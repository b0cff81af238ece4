"""The stored peaks and examples, against what pandas makes of every replicate's series."""

import numpy as np
import pandas as pd
import pytest

from episcen.execution import batches
from episcen.workflows.run import peak_tables, replicate_store
from tests.helpers import bare, by_age, sir

TABLES = ("peaks", "peak_exceedance", "examples")
SERIES = ["arm", "output", "stratum"]
OUTPUTS = {"ill": {"value": "I", "by": "age"}, "ratio": "sum(R) / sum(I)", "none": "0 * sum(I)", "debt": "-sum(R)"}
MIXED = by_age(replicates=50, outputs=OUTPUTS, arms={"a": {}, "b": {"parameters": {"beta": 0.05}}})


def test_the_tables_agree_with_the_trajectories(run):
    outcome = run(MIXED, "--trajectories")
    peaks = outcome.table("peaks").set_index([*SERIES, "metric"])
    exceedance, examples = (dict(list(outcome.table(name).groupby(SERIES))) for name in TABLES[1:])
    for keys, rows in outcome.table("trajectories").groupby(SERIES):
        wide = rows.pivot(index="replicate", columns="day", values="value")
        heights, days = wide.max(axis=1), wide[(wide != 0).any(axis=1)].idxmax(axis=1).astype(float)
        for metric, values in (("peak", heights), ("peak_day", days)):
            expected = [values.count(), values.mean(), *values.quantile([0.025, 0.5, 0.975])]
            stored = peaks.loc[(*keys, metric), ["occurred", "mean", "q0.025", "q0.5", "q0.975"]]
            assert list(stored) == pytest.approx(expected, nan_ok=True), (keys, metric)
        assert list(exceedance[keys].value) == sorted(set(heights))
        assert list(exceedance[keys].occurred) == [(heights > level).sum() for level in exceedance[keys].value]
        few = examples[keys].pivot(index="replicate", columns="day", values="value")
        pd.testing.assert_frame_equal(few, wide.loc[few.index])
        assert sorted(few.max(axis=1)) == sorted(heights)[5::10]


def test_batches_and_the_disk_change_nothing(run, monkeypatch):
    whole = run(MIXED)
    monkeypatch.setattr(batches, "_VALUES", 5000)
    monkeypatch.setattr(replicate_store, "MOST_IN_MEMORY", 100_000)
    monkeypatch.setattr(peak_tables, "_PEAKS_AT_ONCE", 150)
    cut = run(MIXED)
    for name in TABLES:
        pd.testing.assert_frame_equal(cut.table(name), whole.table(name))


def test_many_heights_are_thinned_and_a_risk_is_never_understated(run):
    outcome = run(
        sir(engine="ode", replicates=4000, parameters={"beta": {"uniform": [0.3, 0.6]}}, metrics={"top": "peak(I)"})
    )
    rows, tops = outcome.table("peak_exceedance").query("output == 'I'"), np.sort(outcome.values("top"))
    read = rows.occurred.to_numpy()[np.searchsorted(rows.value, tops, side="right") - 1]
    excess = read - np.arange(4000)[::-1]
    assert len(rows) <= 500 and excess.min() == 0 and excess.max() <= 0.0025 * 4000 and not excess[-10:].any()


def test_the_size_is_bounded(run, monkeypatch):
    labels = [str(n) for n in range(100)]
    model = {"strata": {"g": labels}, "parameters": {"population": {"by": "g", "values": [50] * 100}}}
    outputs = {"x": {"value": "S", "by": "g"}}
    monkeypatch.setattr(peak_tables, "_MOST_EXAMPLE_ROWS", 120)
    outcome = run(bare("SD", {"S": "rest"}, {"d": {"from": "S", "to": "D", "rate": 0.1}}, model, outputs=outputs))
    assert set(outcome.table("peaks").stratum) == {"all"}
    assert len(outcome.table("examples")) <= 120 and outcome.table("examples").output[0] == "x"
    for other in (run(sir(), "--vary", "beta=0.1:0.9:0.1", command="sweep"), run(sir(engine="ode"))):
        assert other.status == 0 and not any((other.folder / f"{name}.parquet").exists() for name in TABLES)
