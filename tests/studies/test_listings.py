"""The studies' files, the pages that are made from them, and the docs' tables."""

import pytest

from studies.listing import Item, studies
from studies.pages import index_html, verdict_of, with_table
from studies.running import command_of, findings_of
from tests.conftest import ROOT


@pytest.mark.parametrize("name", studies())
def test_the_docs_table_has_each_item_with_its_command_and_verdict(name):
    study = studies()[name]
    section = (ROOT / study.docs).read_text(encoding="utf-8").split("# Against the paper\n")[1].split("\n#")[0]
    rows = [line[2:-2].split(" | ") for line in section.splitlines() if line.startswith("|")][2:]
    assert [[*row[:2], *row[3:]] for row in rows] == [
        [f"{item.item}: {item.what}", item.paper, f"`{command_of(study.runs[item.run], True)}`", verdict_of(item)]
        for item in study.items
    ]


def test_a_study_writes_its_items_under_the_papers_numbers(tmp_path):
    study = studies()["r_table"]
    findings = findings_of(study, None, tmp_path / "r")
    assert findings[0].ours == findings[0].item.paper == "2.21, 16.44, 1.37, 1.99"
    assert len((tmp_path / "r/Table-1.csv").read_text(encoding="utf-8").splitlines()) == 21
    index = index_html({"r": (study, findings)}, tmp_path)
    assert 'href="r/Table-1.csv"' in index and 'src="r/Settings.png"' in index
    assert (tmp_path / "r/Settings.png").exists()
    page = (ROOT / study.docs).read_text(encoding="utf-8")
    assert with_table(page.replace("16.44, 1.37", "stale"), findings) == page


def test_what_was_calibrated_is_never_reproduced():
    with pytest.raises(ValueError, match="at best consistent"):
        Item(item="", what="", paper="", ours="", run="", verdict="reproduced", calibrated=True)
