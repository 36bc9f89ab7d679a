"""The earliest end of a project whose tasks wait for one another. Tasks with no slack are critical."""

import orlop as ol

spec = ol.Spec("Critical path")
i = spec.set("task")
j = i.alias("then")
precedes = spec.relation("precedes", i, j)

days = spec.param("days", i)

start, finish = spec.var("start", i, lb=0), spec.var("finish")

spec.constraint("wait", start[j] >= start[i] + days[i], forall=precedes)
spec.constraint("done", finish >= start[i] + days[i], forall=i)
spec.minimize("duration", finish)
