"""Any input gives a result or a clear error. Run by `make fuzz`, and not in CI."""

import ast
import contextlib
import os
import random
import re
import tempfile
import traceback
from pathlib import Path

import pytest
import yaml

from episcen.errors import Diagnostics, InputError
from episcen.inputs.files import InputFiles
from episcen.inputs.tables.reading import Reading
from episcen.models.build import build_models
from episcen.scenario.builtin import builtin_models, builtin_scenarios
from episcen.scenario.load import load_scenario
from episcen.workflows.measure_growth import run_doubling_time
from tests.helpers import by_age

ROUNDS, SEED = int(os.environ.get("EPISCEN_FUZZ", "2000")), int(os.environ.get("EPISCEN_FUZZ_SEED", "1"))
WORDS = [
    *[
        "S",
        "I",
        "R",
        "N",
        "t",
        "pi",
        "inf",
        "beta",
        "contacts",
        "population",
        "age",
        "infection",
        "size",
        "rest",
        "0",
        "1",
        "-1",
        "0.5",
        "1e308",
        "1e-320",
        "2026-01-01",
        "9999-99-99",
    ],
    *[
        "+",
        "-",
        "*",
        "/",
        "^",
        "**",
        "<",
        ">=",
        "==",
        "!=",
        "and",
        "or",
        "not",
        "(",
        ")",
        "[",
        "]",
        ",",
        "=",
        ".",
        "sum(",
        "mix(",
        "min(",
        "exp(",
        "log(",
        "peak(",
        "total(",
        "first_day(",
        "cumulative(",
    ],
    *[
        "reciprocal(",
        "assortative(",
        "discounted(",
        "density_corrected(",
        '[age="0-19"]',
        "within=age",
        '"',
        "é",
        "\0",
        "²",
    ],
]
ODD = [
    None,
    "",
    "rest",
    "next",
    "null",
    0,
    -1,
    0.5,
    1e308,
    "inf",
    "0/0",
    "t",
    "I",
    "65+",
    "2026-02-30",
    "a b",
    [],
    {},
    [[]],
    [1, 2],
    {"a": 1},
    {"uniform": [0, 1]},
    {"r0": 2},
    {"over_time": {0: 1}},
    {"by": "age", "values": 1},
    {"file": "."},
]
CELLS = [
    "",
    " ",
    "0",
    "-1",
    "1.234",
    "1,5",
    "1e999",
    "NA",
    "Total",
    "0-19",
    "20+",
    "75+",
    "age",
    "date",
    "day",
    "2021-03-01",
    "03/04/2021",
    "0001-01-01",
    "2021-W99",
    '"',
    "٣",
    "\0",
    ";",
    "\n",
    "\t",
]
TABLES = [
    "age,value\n0-19,100\n20+,900\n",
    ",0-19,20+\n0-19,2,9\n20+,1,3\n",
    "from,to,value\n0-19,0-19,2\n0-19,20+,9\n20+,0-19,1\n20+,20+,3\n",
    "date,age,value\n2021-03-01,0-19,1\n2021-03-01,20+,2\n",
    "sex,age,value\nM,0-19,1\nF,0-19,2\nTotal,0-19,3\nM,20+,4\nF,20+,5\nTotal,20+,9\n",
    "People (thousands)\n,Males,,Females,\nyear,0-19,20+,0-19,20+\n2020,1,2,3,4\n",
    "date,0-9,10-19,20+\n2021-03-01,1,2,3\n2021-03-02,4,5,6\n",
    "20,1,2\n40,2,3\n60,1,3\n",
    "date,value\n" + "".join(f"2021-03-0{day},{day * day}\n" for day in range(1, 10)),
]


@pytest.fixture
def survives():
    """Tries an action, and at the test's end tells of each place that crashed, with its shortest input."""
    crashes = {}

    def attempt(action, *given):
        try:
            with contextlib.suppress(InputError):
                action(*given)
        except Exception as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "episcen" in frame.filename]
            place = f"{type(error).__name__} at {frames[-1].filename}:{frames[-1].lineno}"
            crashes[place] = min(crashes.get(place, "-" * 10**6), f"{error}\n  for {given!r}", key=len)

    yield attempt
    assert not crashes, "\n".join(f"{place}: {example}" for place, example in crashes.items())


def build(source):
    scenario = load_scenario(source)
    return [model.summary for model in build_models(scenario)]


def tree(chance, depth):
    if not depth or chance.random() < 0.2:
        return chance.choice(WORDS[:20])
    word = chance.choice(
        [word for word in WORDS[20:] if word.endswith("(") or word in ["+", "-", "*", "/", "^", "<", "and"]]
    )
    parts = [tree(chance, depth - 1) for _ in range(chance.randint(1, 3))]
    return f"{word}{', '.join(parts)})" if word.endswith("(") else f"({f' {word} '.join(parts)})"


def test_expressions(survives):
    chance = random.Random(SEED)
    for _ in range(ROUNDS):
        text = tree(chance, 3) if chance.random() < 0.7 else " ".join(chance.choices(WORDS, k=chance.randint(1, 8)))
        places = [
            {"parameters": {"beta": text}},
            {"transitions": {"recovery": {chance.choice(["rate", "flow", "count", "duration"]): text}}},
            {"outputs": {"x": text}},
            {"metrics": {"x": text}},
            {"initial": {"R": text}},
            {"interventions": {"x": {"start": text, "scale": {"beta": text}}}},
        ]
        scenario = by_age(**chance.choice(places), start="2026-01-01")
        if "transitions" in scenario:
            del scenario["model"]["transitions"]["recovery"]["rate"]
        survives(build, scenario)


def holders(value):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield value, key
        yield from holders(item)


def test_scenarios(tmp_path, survives):
    chance, path = random.Random(SEED), tmp_path / "scenario.yaml"
    texts = [source.read_text(encoding="utf-8") for source in builtin_scenarios().values()]
    for _ in range(ROUNDS):
        document = yaml.load(chance.choice(texts), yaml.CBaseLoader)
        if isinstance(document.get("model"), str):
            document["model"] = yaml.load(
                builtin_models()[document["model"]].read_text(encoding="utf-8"), yaml.CBaseLoader
            )
        document["arms"] = dict(list(document.get("arms", {}).items())[:2])
        places = list(holders(document))
        for holder, key in chance.sample(places, chance.randint(1, 2)):
            other, its = chance.choice(places)
            holder[key] = chance.choice([*ODD, its, ast.literal_eval(repr(other[its]))])
        text = yaml.dump(document, Dumper=yaml.CSafeDumper, sort_keys=False, default_flow_style=None)
        if chance.random() < 0.2:
            cut = chance.randrange(len(text))
            text = text[:cut] + chance.choice([*"{}[]:,&*!'\"\t\n#-?", "", "<<: "]) + text[cut + chance.randint(0, 3) :]
        path.write_text(text, encoding="utf-8")
        survives(lambda _: build(path), text)


def test_tables(tmp_path, survives):
    chance, path = random.Random(SEED), tmp_path / "table.csv"
    forms = [
        {"by": "age", "file": str(path)},
        {"by": "age", "file": str(path), "combine": "sum", "weights": str(path)},
        {"by": "age", "over_time": str(path)},
        {"on_days": str(path), "combine": "sum"},
        {"file": str(path)},
        {"over_time": str(path)},
        {"by": "age", "on_days": str(path)},
        {"draws": str(path), "column": "value"},
    ]
    for _ in range(ROUNDS):
        parts = re.split(r"([,\n])", chance.choice(TABLES))
        for _ in range(chance.randint(1, 4)):
            parts[chance.randrange(len(parts))] = chance.choice(CELLS)
        content = "".join(parts).encode(chance.choice(["utf-8", "utf-8", "utf-16"]))
        path.write_bytes(chance.choice([b""] * 20 + [b"PAR1", b"PK\x03\x04", b"\xff"]) + content)
        for form in forms:
            scenario = by_age(start="2021-03-01")
            scenario["model"]["parameters"]["x"] = form
            survives(lambda *_: build(scenario), content, form)  # noqa: B023
        survives(lambda _: build({"model": "polynesia", "graph": {"file": str(path)}}), content)
        with tempfile.TemporaryDirectory() as out:
            survives(
                lambda _: run_doubling_time(
                    path, InputFiles(), Reading(), (None, None), 3, Path(out, "x"), Diagnostics()
                ),
                content,
            )
