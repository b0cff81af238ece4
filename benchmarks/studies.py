"""The three studies, each beside its peer."""

import numpy as np

from benchmarks import plain_loops
from benchmarks.measure import compare, ours, race, short, theirs
from episcen.models.build import build_models
from episcen.models.context.draws import Uniforms
from episcen.scenario.load import load_scenario


def wallis() -> None:
    model = build_models(load_scenario("wallis_reopening"))[0]
    value = {name: model.scope.parameter(name).view.values for name in model.scope.parameters}
    state = model.dynamics.initial.state(np.zeros((1, 0)), Uniforms())[0]
    people = state[model.scope.layout.slots["S"]].reshape(16, 6, 3).astype(np.int64)
    given = (
        people,
        value["contacts"],
        float(value["p_contact"]),
        np.array([value["ve_infection"], value["ve_infectiousness"]]),
        value["p_severe"],
    )
    own = ours("wallis_reopening", "admissions_90d", 3000, arms=["no_treatment"])
    compare(
        "Wallis, a replicate",
        "plain loop",
        own,
        theirs(lambda seed: plain_loops.wallis(*given, seed)[:90, 0].sum(), 180),
        16,
    )
    fixed, drawn = race(own, ours("wallis_uncertain", "admissions_90d", 3000, arms=["no_treatment"]))
    print(
        f"{'  with uncertain inputs':<34}{short(drawn.seconds):>9}  "
        f"{drawn.seconds / fixed.seconds:.2f} times the cost (at most 2)"
    )


def sharucd() -> None:
    import rebop

    gamma, eta, phi, nu, mu, xi, people = 0.0515, 0.075, 1.625, 0.113, 0.0205, 0.1, 2_207_776
    beta, peer = 3.25 * gamma, rebop.Gillespie()
    for share, target in ((eta, "H"), (xi * (1 - eta), "A"), ((1 - xi) * (1 - eta), "A")):
        peer.add_reaction(share * beta / people, ["S", "H"], ["H", target])
        peer.add_reaction(share * beta * phi / people, ["S", "A"], ["A", target])
        peer.add_reaction(share * beta * np.exp(-12), ["S"], [target])
    for rate, origin, target in zip(
        [gamma, xi * gamma, (1 - xi) * gamma, gamma, nu, mu, mu], "HAAUHHU", "RRRRUDD", strict=True
    ):
        peer.add_reaction(rate, [origin], [target])
    start = {"S": people - 291, "H": 65, "A": 200, "U": 25, "D": 1, "R": 0}
    other = theirs(lambda seed: float(peer.run(start, 300, 300, rng=seed).D[-1]), 3)
    compare("SHARUCD, an event", "rebop", ours("basque_unmitigated", "deaths", 64), other, 10, per=4.48e6)


def polynesia() -> None:
    from epiworldpy import epimodels

    # Its graph is well mixed and its periods geometric, so its transmission is set to give about our final size.
    # Our time includes building a graph for each replicate; its time does not.
    peer = epimodels.ModelSEIR("covid", 10 / 250_000, 0.015, 5.5, 1 / 7)
    peer.agents_bernoulli(250_000, 12 / 250_000, False)
    peer.verbose_off()

    def outbreak(seed: int) -> float:
        peer.run(300, seed)
        return 1 - peer.get_db().get_today_total()["counts"][0] / 250_000

    other = theirs(outbreak, 1)
    course = ours("polynesia_outbreak", "final_incidence", 20, arms=["calibrated"])
    compare("One outbreak, 250,000 vertices", "epiworldpy", course, other, 15, slack=0.03)
    compare(
        "All 1,001 levels on one graph",
        "epiworldpy",
        ours("polynesia_threshold", "final_incidence", 100, "sweep", arms=["calibrated"]),
        other,
        20,
        slack=0.03,
    )
