"""Which parameters share a row of a file of draws."""

import numpy as np

from tests.helpers import Z, bare

REPLICATES = 400


def two_fits(write, folder=".", **keys):
    rows = "x,y,z\n" + "".join(f"{n},{n},{n}\n" for n in range(100))
    for fit in "ab":
        write(rows, f"{folder}/{fit}/fit/draws.csv")
    files = {"x": "a/fit/draws.csv", "y": "b/fit/draws.csv", "z": "b/../a/fit/draws.csv"}
    model = {"parameters": {name: {"draws": path} for name, path in files.items()}}
    scenario = bare("S", {"S": 1}, {}, model, replicates=REPLICATES, metrics={"s": "x + y + z"}, **keys)
    return write(scenario, f"{folder}/scenario.yaml")


def test_files_of_one_name_are_independent_and_one_file_is_joint(run, write):
    outcome = run(two_fits(write))
    assert np.array_equal(outcome.values("x"), outcome.values("z"))
    assert abs(np.corrcoef(outcome.values("x"), outcome.values("y"))[0, 1]) < Z / np.sqrt(REPLICATES)


def test_the_rows_are_the_same_in_every_arm_and_wherever_the_project_is(run, write):
    outcome = run(two_fits(write, "here", arms={"a": {}, "b": {"parameters": {"x": 1, "z": 1}}}))
    assert np.array_equal(outcome.values("y", "a"), outcome.values("y", "b"))
    assert np.array_equal(outcome.values("y", "a"), run(two_fits(write, "there")).values("y"))
