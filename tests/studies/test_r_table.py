import re

import pytest

from tests.helpers import assert_refused

TABLE_1 = [
    2.21,
    3.32,
    4.53,
    8.79,
    16.44,
    5.10,
    0.74,
    1.48,
    1.58,
    0.95,
    2.02,
    1.70,
    1.37,
    0.98,
    0.32,
    1.07,
    0.99,
    0.99,
    0.97,
    1.99,
]


def test_all_twenty(episcen):
    outcome = episcen("r-table", "--out", "out")
    replicates = outcome.table("replicates")
    assert "".join(replicates.arm) == "ABCDEFGHIJKLMNOPQRST"
    assert list(replicates.R.round(2)) == TABLE_1
    assert list(
        replicates.loc[0, ["R_events", "R_public", "R_household", "immunity_needed"]].astype(float).round(2)
    ) == [0.19, 1.33, 0.69, 0.55]
    assert outcome.stdout.count("<1") == 1 + sum(r < 1 for r in TABLE_1) and "*12.3" in outcome.stdout


def test_set_and_solve(episcen):
    assert episcen("r-table", "--set", "P=0.5", "--out", "out").values("R", "A")[0] == pytest.approx(2.20941 / 2)
    solved = episcen("r-table", "--solve", "N2", "--target", "2.21", "--out", "out")
    assert solved.values("N2", "A")[0] == pytest.approx(7.06, abs=0.005) and "none" in solved.stdout
    assert episcen("r-table", "--solve", "P", "--target", "1", "--out", "out").values("P", "A")[0] == pytest.approx(
        1 - 1 / 2.20941
    )


def test_a_users_own_setting(run):
    school = {"days": 4, "chance": 0.05, "contacts": "pupils", "immune": 0.5}
    outcome = run(
        {"model": "reproduction", "settings": {"school": school, "events": None}, "parameters": {"pupils": 10}},
        command="r-table",
    )
    assert outcome.values("R")[0] == pytest.approx(1 + 7 * (0.027 * 7.06 + 0.081 * 1.21))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "P=55"], "from 0 to 1"),
        (["--solve", "N4", "--target", "1"], "unknown parameter"),
        (["--solve", "P"], "go together"),
        (["sir"], "kind: reproduction"),
    ],
)
def test_bad_input(episcen, options, words):
    assert_refused(episcen("r-table", *options), words)


def test_one_table_has_the_names_and_a_key_and_fits_the_console(episcen):
    printed = episcen("r-table").stdout
    assert re.search(r"^D Senegal +0 +7 .* \*12.3 +8.79$", printed, re.MULTILINE)
    assert re.search(r"0.19 \(9%\) +1.33 \(60%\) +0.69 \(31%\) +55%", printed)
    assert "N3  in the household, contacts a day" in printed and max(map(len, printed.splitlines())) <= 80
