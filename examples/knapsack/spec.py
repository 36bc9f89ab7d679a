"""The most valuable load that one can carry."""

import orlop as ol

spec = ol.Spec("Knapsack")
i = spec.set("item")

weight, worth, limit = spec.param("weight", i), spec.param("worth", i), spec.param("limit")

take = spec.binary("take", i)

spec.constraint("carry", ol.sum(weight[i] * take[i], over=i) <= limit)
spec.maximize("total", ol.sum(worth[i] * take[i], over=i))
