"""Every key and option is named, as code, where a reader would look it up."""

import re

import pytest

from tests.conftest import ROOT
from tests.formats.test_formats import surface

SCENARIO, PARAMETERS = "language.md#A scenario's keys", "language.md#Parameters"
COHORT, GRAPH = "basque.md#A cohort of your own", "network.md#Epidemics on a contact graph"
LAYERS, TRACING = "network.md#Households, schools and workplaces", "network.md#Isolation and contact tracing"
READING = ["data.md#Your own data", "data.md#Dated series"]
FITTING, OUTPUTS = "fitting.md#Fitting", "language.md#Outputs and metrics"
R_TABLE = "r-table.md#Settings of your own"
# For each block of keys, the sections that describe it. A section holds its subsections, but a page's title does not.
SECTIONS = {
    "Arm": [SCENARIO],
    "Choice": ["optimise.md#The keys"],
    "Cohort": [COHORT],
    "Compartmental": [SCENARIO],
    "CostUtility": [SCENARIO, COHORT],
    "Degree": [GRAPH],
    "Distribution": [PARAMETERS],
    "Economics": ["decisions.md#Economics"],
    "Estimate": [FITTING, PARAMETERS],
    "Event": [COHORT],
    "Fit": [FITTING, *READING],
    "GammaNoise": [PARAMETERS],
    "Graph": [GRAPH],
    "Groups": [LAYERS],
    "Infectiousness": ["network.md#Superspreading", PARAMETERS],
    "Intervention": ["language.md#Interventions"],
    "Isolation": [TRACING],
    "Layer": [LAYERS, TRACING],
    "Metric": [OUTPUTS],
    "Network": [SCENARIO, GRAPH],
    "Noise": [PARAMETERS],
    "Observe": [FITTING, *READING],
    "Observed": ["fitting.md#Data beside a run", *READING],
    "Optimise": ["optimise.md#The keys"],
    "Output": [OUTPUTS],
    "Parameter": [
        PARAMETERS,
        GRAPH,
        "data.md#Your own data",
        "data.md#Values by strata",
        "data.md#Values by date",
        "data.md#Contact matrices",
    ],
    "Published": ["decisions.md#Published values"],
    "Quoted": [PARAMETERS],
    "Ratio": ["decisions.md#Paired comparisons", "decisions.md#Published values"],
    "Reproduction": [SCENARIO, R_TABLE],
    "Scenario": [SCENARIO, COHORT, GRAPH, R_TABLE],
    "Setting": [R_TABLE],
    "Stay": ["language.md#People and transitions"],
    "StayLaw": ["language.md#People and transitions"],
    "Survival": [COHORT],
    "Tracing": [TRACING],
    "Transition": ["language.md#People and transitions"],
    "Triangular": [PARAMETERS],
    "Vaccination": [GRAPH],
    "Walk": [PARAMETERS],
    "Weights": ["data.md#Your own data", "data.md#Values by strata"],
}
FENCE = re.compile(r"^```(\w*).*?\n(.*?)^```", re.MULTILINE | re.DOTALL)
OPTION = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
SURFACE = [line.split() for line in surface()]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def section(place):
    name, title = place.split("#")
    _, *parts = re.split(r"^##? (.*)\n", page(name), flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert title in sections, f"{name} has no heading '{title}': mend SECTIONS"
    return sections[title]


def keys_named(text):
    """A key counts alone in backticks, before a colon in code or YAML, or in a list such as `{low, high}`."""
    spans = re.findall(r"`([^`]+)`", FENCE.sub("", text))
    examples = [body for language, body in FENCE.findall(text) if language == "yaml"]
    keys = {key for code in spans + examples for key in re.findall(r"(?:^\s*|[{,]\s*)(\w+):", code, re.MULTILINE)}
    lists = [found for span in spans for found in re.findall(r"\{(\w+(?:, \w+)+)\}", span)]
    return keys | set(spans) | {key for found in lists for key in found.split(", ")}


def test_prose_values_and_parts_of_words_name_no_key():
    text = "Go to it: `up_to`, `{by: age, at: {low, high}}`.\n```yaml\nnote: up to: here\n```\n```sh\nsay: to\n```\n"
    assert {key for key in keys_named(text) if key.isidentifier()} == {"up_to", "by", "at", "low", "high", "note"}


@pytest.mark.parametrize("block", sorted({words[1] for words in SURFACE if words[0] == "key"}))
def test_every_key_is_in_its_section(block):
    assert block in SECTIONS, "say in SECTIONS where the docs describe this block"
    named = {key for place in SECTIONS[block] for key in keys_named(section(place))}
    missing = {words[2] for words in SURFACE if words[:2] == ["key", block]} - named
    assert not missing, f"{sorted(missing)} not in {SECTIONS[block]}"


def test_the_tables_of_commands_give_every_option_and_no_other():
    rows = re.findall(r"^\| `([a-z-]+)(.*)", section("commands.md#Commands"), re.MULTILINE)
    documented = {name: set(OPTION.findall(rest)) for name, rest in rows if name[0] != "-"}
    for option, rest in (row for row in rows if row[0][0] == "-"):
        for name in rest.split("|")[-2].split(","):
            documented[name.strip()].add(option)
    real = {words[1]: set() for words in SURFACE if words[0] == "command"}
    for kind, name, *rest in SURFACE:
        if kind == "command":
            real[name] |= set(OPTION.findall(" ".join(rest)))
    assert documented == real
