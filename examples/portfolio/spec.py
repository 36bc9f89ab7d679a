"""Markowitz's portfolio: the least variance for a wanted return, or the frontier between the two."""

import orlop as ol

spec = ol.Spec("Portfolio")
i = spec.set("asset")
j = i.alias("other")

mean, deviation = spec.param("mean", i), spec.param("deviation", i)
correlation, wanted = spec.param("correlation", i, j), spec.param("wanted")
covariance = spec.param("covariance", i, j, value=deviation[i] * correlation[i, j] * deviation[j])

share = spec.var("share", i, lb=0)

spec.constraint("invested", ol.sum(share[i], over=i) == 1)
spec.constraint("enough", ol.sum(mean[i] * share[i], over=i) >= wanted)
spec.minimize("variance", ol.sum(covariance[i, j] * share[i] * share[j], over=(i, j)))
spec.maximize("gain", ol.sum(mean[i] * share[i], over=i))
