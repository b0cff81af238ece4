"""`flu_forecast` on the 2023–24 season, beside the CDC's hub. It needs the public data in ../shared.

Run it as `python -m benchmarks.flusight`. Any further arguments go to `episcen backtest`, such as `--seed 2`.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

_DATA = Path(__file__).parent.parent.parent / "shared/data/flusight"
_OUT = Path("results/flusight")
_KEYS = ["reference_date", "location", "horizon"]


def backtest(options: list[str]) -> None:
    command = [sys.executable, "-m", "episcen", "backtest", "flu_forecast", "--as-of", "2023-10-07:2024-04-27:7"]
    command += ["--set", f"fit.data={_DATA / 'admissions_as_of.parquet'}", "--truth", str(_DATA / "admissions.csv")]
    command += ["--set", "start=2023-09-03"]
    command += ["--locations", str(_DATA / "locations.csv"), "--skip", "US", "--out", str(_OUT)]
    began = time.monotonic()
    subprocess.run(command + options, check=True)
    used = os.times()
    minutes, processor = (time.monotonic() - began) / 60, (used.children_user + used.children_system) / 60
    print(f"\n{minutes:.1f} minutes, and {processor:.1f} of processor time")


def beside_the_hub(folder: Path) -> pd.DataFrame:
    """The scores of the forecasts that episcen, the hub's baseline and its ensemble all made."""
    ours = pd.read_parquet(folder / "backtest.parquet").astype({"location": str})
    # A hub's round is dated a week after the data's end, and counts its horizons from 0.
    ours["reference_date"] = (pd.to_datetime(ours.as_of) + pd.Timedelta(days=7)).dt.strftime("%Y-%m-%d")
    ours["horizon"] -= 1
    ours = ours.set_index(_KEYS)
    hub = pd.read_csv(_DATA / "scores.csv.gz", dtype={"location": str}).set_index(_KEYS)
    models = {"episcen": ours, **dict(list(hub.groupby("model")))}
    models["episcen's baseline"] = ours[["observed"]].assign(wis=ours.baseline_wis, in95=ours.baseline_in95)
    columns = {name: rows[["observed", "wis", "in95"]] for name, rows in models.items()}
    both = pd.concat(columns, axis=1, join="inner").dropna().swaplevel(axis=1)
    assert (both.observed.nunique(axis=1) == 1).all(), "the forecasts are not of the same weeks"
    return both


def main() -> None:
    if not _DATA.is_dir():
        raise SystemExit("the data in ../shared/data/flusight are absent")
    backtest(sys.argv[1:])
    scores = beside_the_hub(_OUT)
    means, by_horizon = scores.wis.mean(), scores.wis.groupby("horizon").mean()
    table = pd.DataFrame({"WIS": means, "relative": means / means["FluSight-baseline"], "in 95%": scores.in95.mean()})
    print(f"\nOn the {len(scores):,} forecasts that all made:\n{table.round(3)}")
    print(f"\n{by_horizon.div(by_horizon['FluSight-baseline'], axis=0).round(3)}")


if __name__ == "__main__":
    main()
