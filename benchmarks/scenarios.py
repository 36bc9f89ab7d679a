"""Building the extensive form of 100 and of 1,000 scenarios, each of which changes one parameter."""

import numpy as np

import orlop as ol
from benchmarks.common import print_table, timed

_LIMIT = 12


def distribution(sites: int, customers: int) -> tuple[ol.Spec, dict[str, object]]:
    spec = ol.Spec("Distribution")
    i, j = spec.set("site", range(sites)), spec.set("customer", range(customers))
    demand, cost = spec.param("demand", j), spec.param("cost", i, j)
    opened, ship = spec.binary("open", i), spec.var("ship", i, j, lb=0)
    spec.constraint("few", ol.sum(opened[i], over=i) <= sites // 2)
    spec.constraint("met", ol.sum(ship[i, j], over=i) >= demand[j], forall=j)
    spec.constraint("room", ol.sum(ship[i, j], over=j) <= 20 * customers * opened[i], forall=i)
    spec.minimize("total", 100 * ol.sum(opened[i], over=i) + ol.sum(cost[i, j] * ship[i, j], over=(i, j)))
    return spec, {"demand": 5, "cost": np.random.default_rng(0).random((sites, customers))}


def _row(sites: int, customers: int) -> list[object]:
    spec, data = distribution(sites, customers)
    model, draws = spec.compile(data), np.random.default_rng(1).random((1000, customers))

    def build(count: int) -> float:
        scenarios = {number: {"demand": draws[number]} for number in range(count)}
        extensive, seconds = timed(lambda: ol.extensive_form(model, scenarios, ["open"]))
        assert extensive.size[:2] == (1 + count * (sites + customers), sites + count * sites * customers)
        return seconds

    # Ten small builds span as long as one large one, so a busy moment is as likely to touch either.
    rounds = [(np.mean([build(100) for _ in range(10)]), build(1000)) for _ in range(3)]
    few, many = np.min(rounds, axis=0)
    afresh = 10 * timed(lambda: [spec.compile(data | {"demand": draw}) for draw in draws[:100]])[1]
    verdict = "met" if many / few <= _LIMIT else "MISSED"
    return [
        f"{sites} × {customers}",
        f"{few:.3f}",
        f"{many:.3f}",
        f"{many / few:.1f} ({verdict})",
        f"{afresh:.3f}",
    ]


if __name__ == "__main__":
    header = [
        "Sites × customers",
        "100 (s)",
        "1,000 (s)",
        f"Ratio, at most {_LIMIT}",
        "Compiling 1,000 afresh (s)",
    ]
    print_table(header, (_row(*size) for size in [(5, 10), (20, 100)]))
