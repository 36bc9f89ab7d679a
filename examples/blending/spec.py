"""Buy, store and blend oils to a hardness.

The figures are from "Food manufacture" in Williams, Model Building in Mathematical Programming.
"""

import orlop as ol

spec = ol.Spec("Blending")
o, r, t = spec.set("oil"), spec.set("refinery"), spec.set("month")

refined_in = spec.map("refined_in", o, to=r)
cost, hardness, capacity = spec.param("cost", t, o), spec.param("hardness", o), spec.param("capacity", r)
price, holding, tank = spec.param("price"), spec.param("holding"), spec.param("tank")
softest, hardest, reserve = spec.param("softest"), spec.param("hardest"), spec.param("reserve")

buy, use = spec.var("buy", o, t, lb=0), spec.var("use", o, t, lb=0)
stock = spec.var("stock", o, t, lb=ol.where(t == t.last, reserve, 0), ub=tank, before=reserve)
food = spec.expression("food", ol.sum(use[o, t], over=o), forall=t)

spec.constraint("balance", stock[o, t - 1] + buy[o, t] == use[o, t] + stock[o, t], forall=(o, t))
spec.constraint("refining", ol.sum(use[o, t], over=o, where=refined_in[o] == r) <= capacity[r], forall=(r, t))
blended = ol.sum(hardness[o] * use[o, t], over=o)
spec.constraint("quality", ol.between(softest * food[t], blended, hardest * food[t]), forall=t)
spent = ol.sum(cost[t, o] * buy[o, t] + holding * stock[o, t], over=(o, t))
spec.maximize("profit", ol.sum(price * food[t], over=t) - spent)
