"""The locations of a backtest: for each, the scenario with its own rows of the data and its own values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episcen.errors import Diagnostics, Location, input_error, listed, suggest
from episcen.inputs.series.dated_tables import open_dated
from episcen.inputs.tables.parse_cells import folded
from episcen.inputs.tables.reading import Reading
from episcen.inputs.tables.sheets import Sheet, is_total, open_sheet
from episcen.scenario.merge import assign
from episcen.scenario.resolved import LoadedScenario, model_of, path_of
from episcen.scenario.spec.scenario_keys import ScenarioSpec
from episcen.scenario.yaml.document import Keyed, Text, from_python
from episcen.workflows.backtest.options import BacktestOptions
from episcen.workflows.fit.read_reports import reading_of
from episcen.workflows.fit.with_estimates import FitScenarios

ALL = "all"  # the location of data that have none


@dataclass(frozen=True)
class Place:
    """One location."""

    code: str
    scenario: LoadedScenario
    name: str = ""


@dataclass(frozen=True)
class Places:
    each: list[Place]
    by: str | None = None  # the data's column of codes
    own_values: Sequence[str] = ()  # the names that the table of locations gives values
    left_out: Sequence[str] = ()  # the data's other codes


def places_of(scenarios: FitScenarios, asked: BacktestOptions) -> Places:
    scenario = scenarios.scenario
    table = asked.locations and open_sheet(asked.locations.path, scenario.files, Reading(), asked.locations.location)
    if not table and not asked.by:
        if asked.only or asked.skip:
            raise input_error("--only and --skip choose among locations", hint="add --locations FILE, or --by COLUMN")
        return Places([Place(ALL, scenario)])
    by = asked.by or (_shared_column(scenarios, table) if table else "")
    in_data = _codes_in_data(scenarios, by)
    if table:
        cells = [(row, row[table.column(by)]) for row in table.rows]
        table = table.keeping([row for row, code in cells if code in in_data or not is_total(code)])
    codes = _codes_in_table(table, by, in_data) if table else in_data
    chosen = _chosen(codes, in_data, asked)
    values: dict[str, list[Any]] = {}
    names = [""] * len(chosen)
    if table:
        table = table.keeping([table.rows[n] for n in chosen])
        values, names = _own_values(scenarios, table, table.column(by)), _names(table)
    elif len(chosen) > 1 and "population" in model_of(scenario.document).section("parameters"):
        hint = f"give each its own by --locations FILE, with the columns {by},population"
        scenario.diagnostics.warn("all locations have the same population", Location(f"--by {by}"), hint)
    each = []
    for n, code in enumerate(codes[n] for n in chosen):
        where = table.at(table.rows[n]) if table else Location(f"--by {by}")
        own = {name: column[n] for name, column in values.items()}
        each.append(Place(code, _located(scenarios, by, code, own, where), names[n]))
    used = {folded(place.code) for place in each}
    return Places(each, by, list(values), [code for code in in_data if folded(code) not in used])


def _data(scenarios: FitScenarios, column: Text, by: str) -> Sheet:
    """An observed column's table, with all its locations."""
    file, reading = scenarios.files[column], reading_of(scenarios.spec, column)
    reading = replace(reading, where=_without(reading.where, by))
    return open_dated(file.path, scenarios.scenario.files, reading, column, file.location)


def _shared_column(scenarios: FitScenarios, table: Sheet) -> str:
    """The table's first column that the data have too, and that is no parameter's."""
    data = _data(scenarios, next(iter(scenarios.files)), table.title(0))
    parameters = set(map(folded, model_of(scenarios.scenario.document).section("parameters")))
    titles = [title for title in map(table.title, range(table.width)) if folded(title) not in parameters]
    return next((title for title in titles if data.find(title) is not None), table.title(0))


def _codes_in_data(scenarios: FitScenarios, by: str) -> list[str]:
    codes: dict[str, str] = {}
    for column in scenarios.files:
        sheet = _data(scenarios, column, by)
        if (found := sheet.find(by)) is None:
            hint = f"name its column of locations with --by; {suggest(by, map(sheet.title, range(sheet.width)))}"
            raise input_error(f"'{sheet.name}' has no column '{by}'", sheet.at(sheet.header), hint)
        codes |= {folded(cell): str(cell) for cell in {row[found] for row in sheet.rows} if cell}
    return sorted(codes.values())


def _without(where: Mapping[str, Sequence[str]], by: str) -> dict[str, Sequence[str]]:
    return {title: wanted for title, wanted in where.items() if folded(title) != folded(by)}


def _codes_in_table(table: Sheet, by: str, in_data: list[str]) -> list[str]:
    column, lines = table.column(by), dict[str, int]()
    known, unpadded = set(map(folded, in_data)), {code.lstrip("0"): code for code in in_data}
    for row in table.rows:
        if not (code := row[column]):
            raise input_error(f"this row has no '{by}'", table.at(row))
        if (line := lines.setdefault(folded(code), row.line)) != row.line:
            raise input_error(f"{by} '{code}' has two rows", table.at(row), f"the other is on line {line}")
        if folded(code) not in known and code.lstrip("0") in unpadded:
            message = f"{by} '{code}' is written '{unpadded[code.lstrip('0')]}' in the data"
            raise input_error(message, table.at(row), "codes are text; a spreadsheet may have dropped a leading zero")
    return [str(row[column]) for row in table.rows]


def _chosen(codes: list[str], in_data: list[str], asked: BacktestOptions) -> list[int]:
    """The positions of the codes that --only and --skip leave."""
    for flag, wanted, known in (("--only", asked.only, codes), ("--skip", asked.skip, codes + in_data)):
        for code in (code for code in wanted if folded(code) not in map(folded, known)):
            raise input_error(f"there is no location '{code}'", Location(f"{flag} {code}"), suggest(code, known))
    kept = set(map(folded, asked.only or codes)) - set(map(folded, asked.skip))
    if not kept:
        raise input_error("no location is left", hint="check --only and --skip")
    return [n for n, code in enumerate(codes) if folded(code) in kept]


def _own_values(scenarios: FitScenarios, table: Sheet, codes: int) -> dict[str, list[Any]]:
    """The table's columns that are named as a parameter, or as `start`."""
    values: dict[str, list[Any]] = {}
    parameters = list(model_of(scenarios.scenario.document).section("parameters"))
    used = {codes}
    for name in (*parameters, "start"):
        if (column := table.find(name)) is None or column == codes:
            continue
        if name != table.title(column) and table.title(column) in parameters:
            continue  # `N` is not `n`
        if name in scenarios.spec.estimate:
            message = f"'{name}' is under `estimate`, so this column's values would not be used"
            raise input_error(message, table.at(table.header), "take it out of one of the two")
        used.add(column)
        if name not in parameters:
            values[name] = table.dates(column)
            continue
        numbers = table.numbers([column], are_counts=name == "population").ravel()
        table.reject_rows(np.isnan(numbers), f"this location has no '{name}'", "give it one, or leave it out by --skip")
        values[str(name)] = numbers.tolist()
    for column in sorted(set(table.numeric()) - used) if not values else ():
        message = f"'{table.title(column)}' is no parameter's name, so all locations have the same values"
        hint = f"name a column as one of these: {listed(parameters, 20)}"
        scenarios.scenario.diagnostics.warn(message, table.at(table.header), hint)
    return values


def _names(table: Sheet) -> list[str]:
    column = next((n for n in range(table.width) if "name" in folded(table.title(n)).split()), None)
    return ["" if column is None else str(row[column]) for row in table.rows]


def _located(scenarios: FitScenarios, by: str, code: str, values: dict[str, Any], where: Location) -> LoadedScenario:
    document, spec = scenarios.scenario.document, scenarios.spec
    for name, value in values.items():
        document = assign(document, path_of(document, Text.at(name, where)), from_python(value, where))
    for column in spec.observe:
        rows = {**_without(reading_of(spec, column).where, by), by: [code]}
        document = with_observe_key(document, column, "where", rows, where)
    return with_document(scenarios.scenario, document)


def with_observe_key(document: Keyed, column: Text, key: str, value: Any, where: Location) -> Keyed:
    """The document with one key of an observed column replaced."""
    path = [Text.at("fit", where), Text.at("observe", where), column, Text.at(key, where)]
    return assign(document, path, from_python(value, where))


def with_document(scenario: LoadedScenario, document: Keyed) -> LoadedScenario:
    """The scenario with other keys, and diagnostics of its own."""
    diagnostics = Diagnostics()
    settings = ScenarioSpec.read(document, diagnostics)
    diagnostics.raise_errors()
    return replace(scenario, document=document, settings=settings, diagnostics=diagnostics)
