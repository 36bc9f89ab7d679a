"""Earlier names of the solvers "exhaustive" and "random"."""

import orlop as ol


def exhaustive(model: ol.Model, **_: object) -> ol.Solution:
    return ol.solve(model, "exhaustive", options={"budget": 2**62})


def random_search(model: ol.Model, tries: int, seed: int, **_: object) -> ol.Solution:
    return ol.solve(model, "random", options={"budget": tries, "seed": seed})
