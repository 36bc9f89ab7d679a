"""Which generators run in each hour. One that is on follows its own cost curve, and stays on for a while."""

import orlop as ol

spec = ol.Spec("Unit commitment")
g, t, k = spec.set("unit"), spec.set("hour"), spec.set("point")
u = t.alias("earlier")
curve = spec.relation("curve", g, k, doc="The points that each unit's curve has")

output, cost = spec.param("output", curve, unit="MW"), spec.param("cost", curve)
demand, start_cost, min_up = spec.param("demand", t), spec.param("start_cost", g), spec.param("min_up", g)
size = spec.param("size", g, value=ol.max(output[g, k], over=k, where=curve[g, k]))

on, start = spec.binary("on", g, t, before=0), spec.var("start", g, t, lb=0)
power = spec.var("power", g, t, lb=0, ub=size[g], unit="MW")

spec.constraint("meet", ol.sum(power[g, t], over=g) == demand[t], forall=t)
spec.constraint("idle", ol.implies(on[g, t] == 0, power[g, t] <= 0), forall=(g, t))
spec.constraint("starting", start[g, t] >= on[g, t] - on[g, t - 1], forall=(g, t))
recent_starts = ol.sum(start[g, u], over=u, where=(u <= t) & (u > t - min_up[g]))
spec.constraint("stay_on", recent_starts <= on[g, t], forall=(g, t))
fuel = on[g, t] * ol.piecewise(power[g, t], output[g, k], cost[g, k], over=curve)
spec.minimize("total", ol.sum(fuel + start_cost[g] * start[g, t], over=(g, t)))
