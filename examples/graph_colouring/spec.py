"""The fewest colours with which no two neighbours are alike. The data is the Petersen graph."""

import orlop as ol

spec = ol.Spec("Graph colouring")
i = spec.set("node")
j = i.alias("neighbour")
edge = spec.relation("edge", i, j)

degree = spec.param("degree", i, value=ol.sum(1, over=j, where=edge[i, j] | edge[j, i]))
enough = spec.param("enough", value=ol.max(degree[i], over=i) + 1)

colour = spec.integer("colour", i, lb=1, ub=enough)

spec.constraint("differ", colour[i] != colour[j], forall=edge)
spec.minimize("colours", ol.max(colour[i], over=i))
