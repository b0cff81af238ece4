"""A small model's own loop against the kernels' tables, which the other tests hold to closed forms."""

import numpy as np
import pytest

from episcen.engines.generated import events, slopes
from episcen.engines.jit import generated_code
from tests.helpers import bare, by_age, sir

RATES = [
    "0.4 * I / N",
    "0.4 * I / (S + I) + 0.01 * (I <= 20) - 0.01 * (I < 20) + 0.01 * (R == 3)",
    "min(0.3, I / 400) + max(0.001, 0.01 - R / 1000) + 0.01 * sin(I) ^ 2 + 0.01 * (1 + cos(R))",
    "0.3 * (1 - exp(-I / 100)) + log(1 + I) / 1000 + sqrt(I) / 1000",
    "0.0005 * I * (1.2 + sin(t))",
]
MODELS = [sir(transitions={"infection": {"rate": rate}}) for rate in RATES]
MODELS += [
    by_age(
        parameters={"beta": {"uniform": [0.05, 0.1]}},
        transitions={
            "recovery": {"to": {"S": "I / N", "R": "rest"}},
            "birth": {"to": "S", "flow": 2},
            "death": {"from": ["S", "R"], "rate": 0.01},
        },
    ),
    sir(
        {"strata": {"age": list("abcdefgh")}},
        parameters={
            "population": {"by": "age", "values": [100] * 8},
            "m": {"by": "age", "matrix": (np.tri(8) + 1).tolist()},
        },
        initial={"I": {"by": "age", "values": [2] * 8}},
        transitions={"infection": {"rate": "0.03 * mix(m, I)"}},
    ),
    # Its rate is infinite while nobody is there.
    bare("AB", {"A": 0}, {"in": {"to": "A", "flow": 1}, "out": {"from": "A", "to": "B", "rate": "1 + 1 / sqrt(A)"}}),
]


@pytest.mark.parametrize(("name", "module"), [("gillespie", events), ("ode", slopes)])
@pytest.mark.parametrize("scenario", MODELS)
def test_it_gives_the_numbers_of_the_tables(run, monkeypatch, scenario, name, module):
    addresses = []
    monkeypatch.setattr(
        module, "address_of", lambda text: addresses.append(generated_code.address_of(text)) or addresses[-1]
    )
    own = run(scenario, "--engine", name, "--replicates", 45).table("series")
    assert all(addresses) and addresses
    monkeypatch.setattr(module, "address_of", lambda text: 0)
    tables = run(scenario, "--engine", name, "--replicates", 45).table("series")
    assert own["mean"].to_numpy() == pytest.approx(tables["mean"].to_numpy(), rel=1e-8, abs=1e-9)


def test_a_sweep_over_a_number_compiles_once(run, monkeypatch):
    texts = set()
    monkeypatch.setattr(events, "address_of", lambda text: texts.add(text) or generated_code.address_of(text))
    assert run(sir(engine="gillespie"), "--vary", "beta=0.3:0.6:0.1", command="sweep").status == 0
    assert len(texts) == 1
