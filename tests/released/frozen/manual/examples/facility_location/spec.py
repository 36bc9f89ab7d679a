"""Choose which depots to open and whom each serves, for cost or for distance. The data is invented."""

import orlop as ol

spec = ol.Spec("Facility location")
s, c = spec.set("site"), spec.set("customer")

capacity = spec.param("capacity", s, lb=0, unit="t")
fixed_cost = spec.param("fixed_cost", s, unit="€")
demand = spec.param("demand", c, lb=0, unit="t")
distance = spec.param("distance", s, c, lb=0, unit="km")
rate = spec.param("rate", default=0.25, unit="€/t·km")

is_open = spec.binary("open", s)
serve = spec.var("serve", s, c, lb=0, unit="t", doc="What the site delivers to the customer")

spec.constraint("meet_demand", ol.sum(serve[s, c], over=s) == demand[c], forall=c)
spec.constraint("within_capacity", ol.sum(serve[s, c], over=c) <= capacity[s] * is_open[s], forall=s)

tonne_km = ol.sum(distance[s, c] * serve[s, c], over=(s, c))
spec.minimize("cost", ol.sum(fixed_cost[s] * is_open[s], over=s) + rate * tonne_km, unit="€")
spec.minimize("haulage", tonne_km, unit="t·km")
