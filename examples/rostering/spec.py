"""Staff every shift and keep the rules of rest. Wishes and a fair share may give way, each at its price."""

import orlop as ol

spec = ol.Spec("Rostering")
n, d, s = spec.set("nurse"), spec.set("day"), spec.set("shift")

wish = spec.relation("wish", n, d, doc="Would like the day off")
weight = spec.param("weight", wish)
needed = spec.param("needed", s)
share = spec.param("share", value=d.size * ol.sum(needed[s], over=s) / n.size)

work = spec.binary("work", n, d, s, before={d: 0})
busy = spec.expression("busy", ol.sum(work[n, d, s], over=s), forall=(n, d))

spec.constraint("cover", ol.sum(work[n, d, s], over=n) == needed[s], forall=(d, s))
spec.constraint("one_shift", busy[n, d] <= 1, forall=(n, d))
spec.constraint("rest", work[n, d - 1, s.last] + work[n, d, s.first] <= 1, forall=(n, d))
spec.constraint("day_off", busy[wish] <= 0, forall=wish, penalty=weight[wish])
spec.constraint("fair", ol.sum(busy[n, d], over=d) <= share, forall=n, penalty=3)
