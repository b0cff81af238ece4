"""Lengths of time with a unit, and the hints for forms that we lack."""

import pandas as pd
import pytest

from episcen.errors import InputError
from episcen.expressions.syntax import Number, parse
from episcen.scenario.load import load_scenario, parse_assignment
from tests.helpers import assert_refused, sir

DAYS = {"1 day": 1, "3 weeks": 21, "0.5weeks": 3.5, "1 month": 30, "6 months": 183, "24 months": 730}
DAYS |= {"2 years": 730, "1.5 years": 548, "0.1 years": 36.5, "0 months": 0}


@pytest.mark.parametrize(("text", "days"), DAYS.items())
def test_a_length_is_its_days(text, days):
    assert parse(text) == Number(days)


def test_units_give_the_results_of_days_and_stay_free_as_names(run):
    def scenario(one, two, eight):
        model = {
            "parameters": {"population": 1000, "weeks": 2, "beta": {"over_time": {0: 0.4, two: 0.3}}},
            "interventions": {"cut": {"start": f"2026-01-01 + {one}", "lasts": two, "scale": {"beta": "1 / weeks"}}},
            "transitions": {
                "infection": {"from": "S", "to": "I", "rate": "beta * I / N"},
                "recovery": {"from": "I", "to": "R", "duration": one},
                "waning": {"from": "R", "to": "S", "rate": f"1 / {eight}"},
            },
        }
        metrics = {"early": f"total(infection, {one}, {two})", "long": f"days(I > 5) / {one}"}
        return sir(model, engine="ode", start="2026-01-01", days=eight, plot_from=one, metrics=metrics)

    in_weeks, in_days = run(scenario("1 week", "2 weeks", "8 weeks")), run(scenario(7, 14, 56))
    for table in ("series", "metrics"):
        pd.testing.assert_frame_equal(in_weeks.table(table), in_days.table(table))


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        ("10,2 weeks,1 year", [10, 14, 365]),
        ("0:3 weeks:1 week", [0, 7, 14, 21]),
        ("3 months:1 year:3 months", [91, 183, 274, 365]),
        ("2026-01-01:2026-01-20:1 week", ["2026-01-01", "2026-01-08", "2026-01-15"]),
    ],
)
def test_a_sweep_is_in_days(values, cells):
    assert load_scenario(sir(), vary=[parse_assignment("--vary", f"gamma={values}")]).axes[0].cells == cells


@pytest.mark.parametrize(
    ("value", "rate", "is_warned"), [(2, "1/stay", True), (2, "1/(7*stay)", False), ("2 weeks", "1/stay", False)]
)
def test_a_unit_that_converts_nothing_is_warned_of(episcen, write, value, rate, is_warned):
    scenario = sir(parameters={"stay": {"value": value, "unit": "weeks"}}, transitions={"recovery": {"rate": rate}})
    assert ("write `value: 2 weeks`" in episcen("check", write(scenario)).stderr) == is_warned


def test_a_fit_takes_units():
    estimate = {"beta": {"uniform": [0, 1], "knots_every": "2 weeks"}}
    fit = {"observe": {"x": {"output": "I", "days": "1 week"}}, "estimate": estimate, "to": 5, "ahead": "1 month"}
    spec = load_scenario(sir(fit=fit)).settings.fit
    assert (spec.ahead, spec.estimate["beta"].knots_every, spec.observe["x"].days) == (30, 14, 7)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--set", "days=1.5 weeks"], "is 10.5 days"),
        (["--set", "days=2 yrs"], "days, weeks, months or years"),
        (["--set", "gamma=0.02 / year"], "0.02 / (1 year)"),
        (["--set", "gamma=ifelse(t < 3, 1, 2)"], "(t < 30) * a"),
        (["--set", "gamma=if(t < 3, 1, 2)"], "(t < 30) * a"),
        (["--set", "gamma=np.exp(1)"], "write exp("),
        (["--vary", "days=2:8:2 weeks"], "give each part its unit"),
    ],
)
def test_slips_are_refused(run, options, words):
    assert_refused(run(sir(), *options, command="sweep" if "--vary" in options else "run"), words)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("t % 365", "mod(t, 365)"),
        ("(t %% 7) < 5", "mod(t, 365)"),
        ("85% * population", "decimal"),
        ("t // 7", "floor(t / 7)"),
        ("t %/% 7", "floor(t / 7)"),
        ("a if c else b", "(t < 30) * a"),
        ("2 * (a if c else b)", "(t < 30) * a"),
        ("if (c) a else b", "(t < 30) * a"),
        ("c ? a : b", "(t < 30) * a"),
        ("a && b", "'and'"),
        ("a || b", "'or'"),
        ("!a", "'not'"),
        ("a <> b", "!="),
        ("a => b", ">="),
        ("a = b", "=="),
        ("n weeks", "n * (1 week)"),
        ("3 wks", "days, weeks, months and years"),
        ("0.02 per year", "0.02 / (1 year)"),
        ("1/2 year", "0.5 years"),
        ("2 beta", "such as *"),
    ],
)
def test_the_hint_gives_our_form(text, hint):
    with pytest.raises(InputError) as raised:
        parse(text)
    assert hint in raised.value.problems[0].hint
