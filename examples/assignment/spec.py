"""Give each task to a different person who is trained for it, in the least total time."""

import orlop as ol

spec = ol.Spec("Assignment")
t, p = spec.set("task"), spec.set("person")
trained = spec.relation("trained", t, p)

hours = spec.param("hours", trained)

does = spec.choice("does", t, of=trained)

spec.constraint("one_each", ol.sum(does[t, p], over=t) <= 1, forall=p)
spec.minimize("time", ol.sum(hours[trained] * does[trained], over=trained))
