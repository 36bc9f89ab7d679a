"""Weber's problem: the place in the plane with the least haulage, from which no town is too far."""

import orlop as ol

spec = ol.Spec("Depot siting")
t = spec.set("town")

east, north, loads = spec.param("east", t), spec.param("north", t), spec.param("loads", t)
reach = spec.param("reach")

x, y = spec.var("x"), spec.var("y")
distance = spec.expression("distance", ol.norm(x - east[t], y - north[t]), forall=t)

spec.constraint("near", distance[t] <= reach, forall=t)
spec.minimize("haulage", ol.sum(loads[t] * distance[t], over=t))
