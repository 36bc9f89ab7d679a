"""The cheapest fire stations that put every town within reach of one."""

import orlop as ol

spec = ol.Spec("Set cover")
i = spec.set("town")
j = i.alias("station")

minutes, cost, limit = spec.param("minutes", i, j), spec.param("cost", i), spec.param("limit")
reaches = spec.relation("reaches", i, j, where=minutes[i, j] <= limit)

build = spec.binary("build", i)

spec.constraint("cover", ol.sum(build[j], over=j, where=reaches[i, j]) >= 1, forall=i)
spec.minimize("spent", ol.sum(cost[i] * build[i], over=i))
