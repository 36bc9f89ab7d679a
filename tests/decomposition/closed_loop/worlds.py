"""A shop that orders stock each day, and the model that it orders by."""

import orlop as ol

DEMANDS = [3, 5, 2, 6, 4, 1]


def ordering():
    spec = ol.Spec("Ordering")
    order = spec.var("order", lb=0, ub=spec.param("most", default=10))
    spec.constraint("cover", spec.param("stock") + order >= spec.param("demand") + 1)
    spec.minimize("cost", spec.param("price", default=2) * order)
    return spec.compile({"stock": 0, "demand": 0})


class Shop:
    """`breaks` maps "observe", "before" or "after" (its acting) to the day on which that fails, once."""

    def __init__(self, demands=DEMANDS, day=0, stock=0.0, **breaks):
        self.demands, self.day, self.stock, self.breaks, self.orders = demands, day, stock, breaks, []

    def observe(self):
        self.maybe_break("observe", self.day)
        if self.day == len(self.demands):
            raise StopIteration
        return {"stock": self.stock, "demand": self.demands[self.day]}

    def apply(self, solution):
        self.maybe_break("before", self.day)
        order = 0.0 if solution.objective is None else solution["order"]
        self.orders.append(order)
        self.stock += order - self.demands[self.day]
        self.day += 1
        self.maybe_break("after", self.day - 1)
        return {"order": order, "stock": self.stock}

    def maybe_break(self, moment, day):
        if self.breaks.get(moment) == day:
            del self.breaks[moment]
            raise RuntimeError("power cut")
