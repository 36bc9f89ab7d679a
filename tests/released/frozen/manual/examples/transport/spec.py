"""Ship from plants to markets at the least cost: a linear programme. The data is invented."""

import orlop as ol

spec = ol.Spec("Transport")
p, m = spec.set("plant"), spec.set("market")

supply = spec.param("supply", p, lb=0, unit="t")
demand = spec.param("demand", m, lb=0, unit="t")
freight = spec.param("freight", p, m, unit="€/t")

ship = spec.var("ship", p, m, lb=0, unit="t")

spec.constraint("within_supply", ol.sum(ship[p, m], over=m) <= supply[p], forall=p)
spec.constraint("meet_demand", ol.sum(ship[p, m], over=p) >= demand[m], forall=m)
spec.minimize("cost", ol.sum(freight[p, m] * ship[p, m], over=(p, m)), unit="€")
