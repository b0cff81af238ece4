"""A study's file: the commands to run, and which of the paper's items each one gives."""

from pathlib import Path
from typing import Literal, Self

import yaml
from pydantic import BaseModel, ConfigDict, model_validator

FOLDER = Path(__file__).parent


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class Run(_Strict):
    command: str  # without `episcen`. One that has FILE in it is left out where there are no data
    with_data: str = ""  # options that are added where there are


class Item(_Strict):
    item: str  # the paper's number for it, which names the files; or where in the paper it stands
    what: str
    paper: str
    ours: str  # {TABLE'S TITLE | ROW'S FIRST CELLS | COLUMN} stands for that cell of the run's console tables
    run: str
    verdict: Literal["reproduced", "consistent", "not reproduced", "not compared"]
    calibrated: bool = False  # an input was chosen to give this, or it is an input
    note: str = ""
    plots: list[str] = []  # as `episcen plot` names them
    tables: list[str] = []  # by their titles

    @model_validator(mode="after")
    def _calibrated_is_not_reproduced(self) -> Self:
        if self.calibrated and self.verdict == "reproduced":
            raise ValueError("a result that an input was calibrated to is at best consistent")
        return self


class Study(_Strict):
    title: str
    paper: str
    docs: str  # the page whose table under "Against the paper" is this study's
    data: str = ""  # where its public data lie, unless --data names another
    runs: dict[str, Run]
    items: list[Item]


def studies() -> dict[str, Study]:
    paths = sorted(FOLDER.glob("*.yaml"))
    return {path.stem: Study(**yaml.safe_load(path.read_text(encoding="utf-8"))) for path in paths}
