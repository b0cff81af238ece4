"""Graphs against their laws, and outbreaks against percolation theory and enumeration."""

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse, stats
from scipy.sparse import csgraph

from episcen.models.build import build_models
from episcen.scenario.load import load_scenario
from tests.helpers import assert_follows, assert_mean, assert_refused


def network(parameters=None, **keys):
    return {
        "model": "polynesia",
        "parameters": {"vertices": 2500, "reach": 4} | (parameters or {}),
        "seed": 1,
        "replicates": 6,
    } | keys


def adjacency(scenario, key=1):
    graph = build_models(load_scenario(scenario))[0].contacts.graph(np.uint64(key))
    places = np.concatenate(
        [np.arange(first, first + degree) for first, degree in zip(graph.first, graph.degree, strict=False)]
    )
    rows = np.repeat(np.arange(graph.vertices), graph.degree)
    return sparse.csr_array((np.ones(len(rows)), (rows, graph.neighbour[places])), shape=(graph.vertices,) * 2)


def assert_simple_and_connected(matrix):
    assert matrix.max() == 1 and not matrix.diagonal().any() and not (matrix != matrix.T).nnz
    assert csgraph.connected_components(matrix)[0] == 1


def test_the_papers_graph():
    matrix = adjacency({"model": "polynesia"})
    assert_simple_and_connected(matrix)
    law = stats.poisson.pmf(np.arange(60), 12) * (np.arange(60) >= 4)
    degrees = matrix.sum(axis=1)
    assert (degrees < 4).sum() <= 1  # an odd stub may be left over
    assert_follows(degrees[degrees >= 4], law / law.sum())
    assert 27 <= csgraph.shortest_path(matrix, unweighted=True, indices=0).max() <= 34


@pytest.mark.parametrize(
    ("vertices", "reach", "degree", "mean"),
    [
        (1003, 1, {"shares": {2: 0.5, 4: 0.5}}, 3),
        (10_000, 2, {"mean": 12, "variance": 0}, 12),
        (5000, 6, {"mean": 8, "variance": 30, "at_least": 1}, 8.17),
        (20, 14, {"mean": 4, "variance": 0}, 4),
    ],
)
def test_any_lattice_is_simple_and_connected(vertices, reach, degree, mean):
    for key in range(5):
        matrix = adjacency(network({"vertices": vertices, "reach": reach}, graph={"degree": degree}), key)
        assert_simple_and_connected(matrix)
        degrees = matrix.sum(axis=1)
        assert abs(degrees.mean() - mean) <= 4 * stats.sem(degrees) + 6 / vertices


@pytest.mark.parametrize("vaccinated", [0, 0.25])
def test_a_well_mixed_graph_follows_bond_percolation(run, vaccinated):
    degrees = np.arange(4, 60)
    law = stats.poisson.pmf(degrees, 12) / stats.poisson.sf(3, 12)
    ends = law * degrees / (law @ degrees)
    passes = 2 / (ends @ (degrees - 1))
    reached = optimize.brentq(lambda x: (1 - vaccinated) * (1 - ends @ (1 - passes * x) ** (degrees - 1)) - x, 0.01, 1)
    expected = (1 - vaccinated) * (1 - law @ (1 - passes * reached) ** degrees)
    outcome = run(
        network({"vertices": 50_000, "vaccinated": vaccinated, "seeds": 20}, graph={"layout": "mixed"}, replicates=30)
    )
    assert_mean(outcome.values("final_incidence"), expected, other_error=20 / 50_000)


@pytest.mark.parametrize("days", [None, 400])
def test_a_tiny_weighted_graph_against_enumeration(run, write, days):
    edges = [("Ana", "Bo", 1), ("Bo", "Cy", 2), ("Cy", "Ana", 0.5), ("Cy", "Di", 1)]
    write(
        "weight,from,to\n" + "".join(f"{w},{a},{b}\n" for a, b, w in [*edges, ("Di", "Di", 1), ("Bo", "Ana", 1)]),
        "edges.csv",
    )
    law = np.zeros(5)
    for seed, opened in itertools.product(["Ana", "Bo", "Cy", "Di"], itertools.product([0, 1], repeat=4)):
        reached = {seed}
        for (a, b, _), is_open in list(zip(edges, opened, strict=True)) * 3:
            reached |= {a, b} if is_open and {a, b} & reached else set()
        law[len(reached)] += (
            np.prod([abs(is_open - np.exp(-0.7 * w)) for (*_, w), is_open in zip(edges, opened, strict=True)]) / 4
        )
    outcome = run(network({"transmission": 0.1, "seeds": 1}, graph={"file": "edges.csv"}, replicates=2000, days=days))
    assert_follows(np.round(outcome.values("final_incidence") * 4), law)
    assert "1 loop" in outcome.stderr and "1 repeated" in outcome.stderr


@pytest.mark.parametrize(
    "parameters", [{}, {"efficacy": 0.7, "contagious_days": {"per_person": {"gamma": {"mean": 7, "sd": 4}}}}]
)
def test_one_pass_gives_the_time_courses_final_sizes(run, monkeypatch, parameters):
    options = ["--vary", "vaccinated=0.6,0,0.2,0.41,0.997,1"]
    slow = run(network(parameters, days=30), *options, command="sweep").table("replicates")
    monkeypatch.delattr("episcen.models.network.outbreaks.time_course")
    outcome = run(network(parameters), *options, command="sweep")
    assert outcome.table("replicates").equals(slow)
    assert not slow[slow.vaccinated > 0.99].final_incidence.any() and slow.final_incidence.nunique() > 15


def test_the_time_course_adds_up(run):
    outcome = run(
        network(
            {"vaccinated": 0.1, "vertices": 10_000, "incubation_days": 3},
            days=400,
            replicates=1,
            outputs={"ever": "10 + cumulative(infections)"},
        )
    )
    states = [outcome.series(name) for name in ("susceptible", "incubating", "contagious", "recovered", "immune")]
    assert (sum(states) == 10_000).all() and [state[0] for state in states] == [8990, 10, 0, 0, 1000]
    assert np.array_equal(outcome.series("ever"), 9000 - states[0])
    assert outcome.values("final_incidence")[0] == states[3][-1] / 10_000
    assert not outcome.series("infections")[:3].any() and states[3][10] == 0 and states[3][11] == 10
    cases = outcome.series("infections") + 10 * (np.arange(400) == 0)
    assert np.nansum(outcome.series("measured_r") * cases) == pytest.approx(cases.sum() - 10)


def test_r0_is_what_a_new_case_infects_and_leaky_vaccines_scale_it(run):
    for action in ("all_or_nothing", "leaky"):
        parameters = {
            "vertices": 100_000,
            "seeds": 200,
            "mean_degree": 10,
            "vaccinated": 0.5,
            "efficacy": 0.5,
            "r0": 0.45,
        }
        scenario = network(
            parameters,
            graph={"layout": "mixed", "degree": {"mean": "mean_degree", "variance": 0}},
            vaccination={"action": action},
            replicates=25,
        )
        passes = 0.05 * 0.75 if action != "leaky" else (0.05 + 1 - 0.95**0.5) / 2
        expected = 200 * (1 + 10 * passes / (1 - 9 * passes))
        assert_mean(run(scenario).values("final_incidence") * 100_000, expected, other_error=0.5)


def test_vaccinating_the_best_connected_does_more(run):
    scenario = network({"vaccinated": 0.25}, graph={"degree": {"mean": 8, "variance": 40, "at_least": 1}})
    at_random = run(scenario).values("final_incidence")
    assert (
        run(scenario | {"vaccination": {"order": "best_connected"}}).values("final_incidence").max()
        < at_random.mean() / 2
    )


def test_interventions_scale_transmission(run):
    arms = {
        "a": {},
        "same": {"interventions": {"stop": {"start": 20, "scale": {"transmission": 1}}}},
        "b": {"interventions": {"stop": {"start": "contagious >= 60", "lasts": 4, "scale": {"transmission": 0}}}},
    }
    outcome = run(network(days=100, replicates=1, arms=arms))
    day = int(np.argmax(outcome.series("contagious", arm="a") >= 60))
    a, same, b = (outcome.series("infections", arm=arm) for arm in arms)
    assert np.array_equal(a, same) and np.array_equal(a[:day], b[:day])
    assert list(np.flatnonzero(outcome.series("stop", arm="b"))) == list(range(day, day + 4))
    assert not b[day : day + 4].any() and b[day + 4 :].any()


def test_seeds_are_the_free_vertices_or_an_error(run):
    small = {"vertices": 10, "mean_degree": 4, "vaccinated": 0.8, "transmission": 1}
    assert (run(network(small | {"seeds": 2})).values("final_incidence") == 0.2).all()
    assert_refused(run(network(small | {"seeds": 3})), "3 seeds", "only 2")


def test_memory_does_not_grow_with_the_graphs(run):
    def peak(replicates):
        tracemalloc.start()
        assert run(network({"vertices": 20_000}, replicates=replicates), "--workers", "1").status == 0
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200) < peak(10) + 500_000  # one graph is over a megabyte


def test_check_describes_the_graph(episcen, write):
    printed = episcen("check", write(network())).stdout
    assert all(word in printed for word in ("degrees", "components   1", "diameter"))
