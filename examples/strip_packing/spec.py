"""Lay rectangles on the shortest length of a strip. Of any two, one is beside or beyond the other."""

import orlop as ol

spec = ol.Spec("Strip packing")
i = spec.set("piece")
j = i.alias("other")

width, length, strip = spec.param("width", i), spec.param("length", i), spec.param("strip")
in_a_row = spec.param("in_a_row", value=ol.sum(length[i], over=i))

x = spec.var("x", i, lb=0, ub=strip - width[i])
y = spec.var("y", i, lb=0, ub=in_a_row - length[i])

apart = ol.any_of(
    x[i] + width[i] <= x[j],
    x[j] + width[j] <= x[i],
    y[i] + length[i] <= y[j],
    y[j] + length[j] <= y[i],
)
spec.constraint("apart", apart, forall=(i, j), where=i < j)
spec.minimize("used", ol.max(y[i] + length[i], over=i))
