"""Several goods share the roads of one network, each from its own sources to its own sinks."""

import orlop as ol

spec = ol.Spec("Multi-commodity flow")
k, i = spec.set("good"), spec.set("town")
j = i.alias("to")
road = spec.relation("road", i, j)

capacity, length = spec.param("capacity", road), spec.param("length", road)
rate = spec.param("rate", k, doc="For each unit and kilometre")
supply = spec.param("supply", k, i, default=0, doc="Negative where it is wanted")
cost = spec.param("cost", k, road, value=rate[k] * length[road])

flow = spec.var("flow", k, road, lb=0)

spec.constraint("conserve", ol.sum(flow[k, i, j] - flow[k, j, i], over=j) == supply[k, i], forall=(k, i))
spec.constraint("share", ol.sum(flow[k, road], over=k) <= capacity[road], forall=road)
spec.minimize("freight", ol.sum(cost[k, road] * flow[k, road], over=(k, road)))
