"""Buy from suppliers with a least order and quantity discounts. Two points with one quantity are a step."""

import orlop as ol

spec = ol.Spec("Purchasing")
s, k = spec.set("supplier"), spec.set("point")

quantity, unit_price = spec.param("quantity", s, k), spec.param("unit_price", s, k)
least, most, needed = spec.param("least", s), spec.param("most", s), spec.param("needed")

order = spec.integer("order", s, lb=least[s], ub=most[s], semicontinuous=True)
bill = ol.piecewise(order[s], quantity[s, k], quantity[s, k] * unit_price[s, k], over=k)

spec.constraint("enough", ol.sum(order[s], over=s) >= needed)
spec.minimize("cost", ol.sum(spec.expression("bill", bill, forall=s), over=s))
