"""The shortest round trip. Numbering the cities along the way rules out separate loops."""

import numpy as np

import orlop as ol

spec = ol.Spec("Travelling salesman")
i = spec.set("city")
j = i.alias("to")
arc = spec.relation("arc", i, j, where=i != j)

east, north = spec.param("east", i), spec.param("north", i)
distance = spec.param("distance", arc, value=np.hypot(east[i] - east[j], north[i] - north[j]))

go = spec.binary("go", arc)
place = spec.var("place", i, lb=1, ub=i.size)

spec.constraint("leave", ol.sum(go[i, j], over=j) == 1, forall=i)
spec.constraint("enter", ol.sum(go[i, j], over=i) == 1, forall=j)
spec.constraint("count", ol.implies(go[arc] == 1, place[j] >= place[i] + 1), forall=arc, where=j != j.first)
spec.minimize("length", ol.sum(distance[arc] * go[arc], over=arc))
