"""The farmer of Birge and Louveaux (Introduction to Stochastic Programming, 1.1): what to plant.

The model knows one harvest. scenarios.csv has three, for `orlop two-stage` and `orlop regret`.
"""

import orlop as ol

spec = ol.Spec("The farmer")
c = spec.set("crop")

land = spec.param("land", lb=0, unit="acres")
harvest = spec.param("harvest", c, lb=0, unit="t/acre")
feed = spec.param("feed", c, lb=0, unit="t", doc="what the cattle need")
quota = spec.param("quota", c, default=float("inf"), unit="t", doc="the most that sells at the full price")
planting_cost = spec.param("planting_cost", c)
purchase_price = spec.param("purchase_price", c)
price = spec.param("price", c)
surplus_price = spec.param("surplus_price", c, default=0, doc="beyond the quota")

plant = spec.var("plant", c, lb=0, unit="acres")
buy = spec.var("buy", c, lb=0, ub=feed[c], unit="t")
sell = spec.var("sell", c, lb=0, ub=quota[c], unit="t")
surplus = spec.var("surplus", c, lb=0, unit="t")

spec.constraint("acreage", ol.sum(plant[c], over=c) <= land)
spec.constraint("cattle", harvest[c] * plant[c] + buy[c] - sell[c] - surplus[c] >= feed[c], forall=c)
sales = spec.expression("sales", ol.sum(price[c] * sell[c] + surplus_price[c] * surplus[c], over=c))
spec.minimize("cost", ol.sum(planting_cost[c] * plant[c] + purchase_price[c] * buy[c], over=c) - sales)
