"""Each job visits the machines in an order of its own, and a machine does one thing at a time."""

import orlop as ol

spec = ol.Spec("Job shop")
j, s, m = spec.set("job"), spec.set("step"), spec.set("machine")

runs_on = spec.map("runs_on", j, s, to=m)
duration = spec.param("duration", j, s, lb=0)
horizon = spec.param("horizon", value=ol.sum(duration[j, s], over=(j, s)))

start = spec.var("start", j, s, lb=0, ub=horizon)
end = spec.expression("end", start[j, s] + duration[j, s], forall=(j, s))

spec.constraint("route", start[j, s] >= end[j, s - 1], forall=(j, s), where=s != s.first)
turns = ol.no_overlap(start[j, s], duration[j, s], over=(j, s), where=runs_on[j, s] == m)
spec.constraint("one_at_a_time", turns, forall=m)
spec.minimize("makespan", ol.max(end[j, s.last], over=j))
