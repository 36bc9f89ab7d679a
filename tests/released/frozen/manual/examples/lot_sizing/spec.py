"""Plan production on one line, trading the cost of setups against that of stock. The data is invented."""

import orlop as ol

spec = ol.Spec("Lot sizing")
p, t = spec.set("product"), spec.set("week")

demand = spec.param("demand", p, t, lb=0)
capacity = spec.param("capacity", t, lb=0, doc="What the line can make in a week")
setup_cost = spec.param("setup_cost", p, unit="€")
holding = spec.param("holding", default=1.0, unit="€", doc="Cost of keeping one item for a week")

make = spec.var("make", p, t, lb=0, ub=capacity[t])
stock = spec.var("stock", p, t, lb=0, before=0, doc="Stock at the end of the week")
setup = spec.binary("setup", p, t, doc="Whether the line is set up for the product")

spec.constraint("balance", stock[p, t - 1] + make[p, t] == demand[p, t] + stock[p, t], forall=(p, t))
spec.constraint("line", ol.sum(make[p, t], over=p) <= capacity[t], forall=t)
spec.constraint("needs_setup", ol.implies(setup[p, t] == 0, make[p, t] <= 0), forall=(p, t))
spec.minimize("cost", ol.sum(setup_cost[p] * setup[p, t] + holding * stock[p, t], over=(p, t)), unit="€")
