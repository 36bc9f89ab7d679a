"""The most that can flow from the first node to the last. The shadow prices mark a minimum cut."""

import orlop as ol

spec = ol.Spec("Maximum flow")
i = spec.set("node")
j = i.alias("to")
pipe = spec.relation("pipe", i, j)

capacity = spec.param("capacity", pipe)

flow = spec.var("flow", pipe, lb=0)
net = spec.expression("net", ol.sum(flow[i, j] - flow[j, i], over=j), forall=i)

spec.constraint("conserve", net[i] == 0, forall=i, where=(i != i.first) & (i != i.last))
spec.constraint("limit", flow[pipe] <= capacity[pipe], forall=pipe)
spec.maximize("delivered", net[i.first])
