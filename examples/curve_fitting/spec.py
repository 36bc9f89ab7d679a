"""The straight line nearest to some points: by the sum of its misses, or by the worst of them."""

import orlop as ol

spec = ol.Spec("Curve fitting")
i = spec.set("point")

x, y = spec.param("x", i), spec.param("y", i)

slope, intercept = spec.var("slope"), spec.var("intercept")
miss = spec.expression("miss", abs(slope * x[i] + intercept - y[i]), forall=i)

spec.minimize("mean_miss", ol.sum(miss[i], over=i) / i.size)
spec.minimize("worst_miss", ol.max(miss[i], over=i))
