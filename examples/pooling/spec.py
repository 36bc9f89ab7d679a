"""Crudes that mix in a pool on their way to products: the first case of Haverly (1978). It is not convex."""

import orlop as ol

spec = ol.Spec("Pooling")
c, p = spec.set("crude"), spec.set("product")

cost, sulphur, pooled = spec.param("cost", c), spec.param("sulphur", c), spec.param("pooled", c)
price, demand, limit = spec.param("price", p), spec.param("demand", p), spec.param("limit", p)

feed = spec.var("feed", c, lb=0, where=pooled[c] == 1)
bypass = spec.var("bypass", c, p, lb=0, where=pooled[c] == 0)
draw = spec.var("draw", p, lb=0)
quality = spec.var("quality", lb=ol.min(sulphur[c], over=c), ub=ol.max(sulphur[c], over=c))

drawn = ol.sum(draw[p], over=p)
made = spec.expression("made", draw[p] + ol.sum(bypass[c, p], over=c), forall=p)
carried = quality * draw[p] + ol.sum(sulphur[c] * bypass[c, p], over=c)
bought = ol.sum(cost[c] * (feed[c] + ol.sum(bypass[c, p], over=p)), over=c)

spec.constraint("pool", ol.sum(feed[c], over=c) == drawn)
spec.constraint("mix", ol.sum(sulphur[c] * feed[c], over=c) == quality * drawn)
spec.constraint("market", made[p] <= demand[p], forall=p)
spec.constraint("grade", carried <= limit[p] * made[p], forall=p)
spec.maximize("profit", ol.sum(price[p] * made[p], over=p) - bought)
