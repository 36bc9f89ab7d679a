"""Put n queens on an n by n board so that none attacks another. ol.alternatives lists all the ways."""

import orlop as ol

spec = ol.Spec("Queens")
n = spec.param("n", lb=1)
r = spec.set("rank", ol.range(1, n + 1))

file = spec.integer("file", r, lb=1, ub=n, doc="Where the queen of each rank stands")

spec.constraint("files", ol.all_different(file[r], over=r))
spec.constraint("rising", ol.all_different(file[r] - r.value, over=r))
spec.constraint("falling", ol.all_different(file[r] + r.value, over=r))
