"""The cheapest day's food that meets each need. The figures are from Chvátal, Linear Programming (1983)."""

import orlop as ol

spec = ol.Spec("Diet")
f, n = spec.set("food"), spec.set("nutrient")

price = spec.param("price", f, unit="cents")
most = spec.param("most", f, doc="Servings that one can bear")
content = spec.param("content", f, n, doc="In one serving")
need = spec.param("need", n)

eat = spec.var("eat", f, lb=0, ub=most[f])

spec.constraint("enough", ol.sum(content[f, n] * eat[f], over=f) >= need[n], forall=n)
spec.minimize("cost", ol.sum(price[f] * eat[f], over=f), unit="cents")
