"""Vans leave the depot, which is the first stop, and reach each customer within its time window."""

import numpy as np

import orlop as ol

spec = ol.Spec("Vehicle routing with time windows")
i = spec.set("stop")
j = i.alias("to")

east, north, demand, opens, closes = (
    spec.param(n, i) for n in ("east", "north", "demand", "opens", "closes")
)
vans, capacity, service = spec.param("vans"), spec.param("capacity"), spec.param("service")
travel = spec.param("travel", i, j, value=np.hypot(east[i] - east[j], north[i] - north[j]))
leg = spec.param("leg", i, j, value=ol.where(i == i.first, 0, service) + travel[i, j])
arc = spec.relation("arc", i, j, where=(i != j) & (opens[i] + leg[i, j] <= closes[j]))

drive = spec.binary("drive", arc)
arrive = spec.var("arrive", i, lb=opens[i], ub=closes[i])
load = spec.var("load", i, lb=demand[i], ub=capacity, doc="Delivered so far")

leaving = ol.sum(drive[i, j], over=j)
spec.constraint("visit", leaving == 1, forall=i, where=i != i.first)
spec.constraint("pass_through", leaving == ol.sum(drive[j, i], over=j), forall=i)
spec.constraint("fleet", ol.sum(drive[i.first, j], over=j) <= vans)
onward = (arrive[j] >= arrive[i] + leg[i, j]) & (load[j] >= load[i] + demand[j])
spec.constraint("follow", ol.implies(drive[arc] == 1, onward), forall=arc, where=j != j.first)
spec.constraint("home", arrive[i] + leg[i, i.first] <= closes[i.first], forall=i)
spec.minimize("distance", ol.sum(travel[arc] * drive[arc], over=arc))
