"""Cut the fewest rolls into the widths ordered. The figures are from Chvátal, Linear Programming (1983)."""

import itertools

import orlop as ol

spec = ol.Spec("Cutting stock")
w, p = spec.set("width"), spec.set("pattern")

roll, ordered = spec.param("roll", doc="Its width"), spec.param("ordered", w)
pieces = spec.param("pieces", p, w)


def patterns(width, roll):
    """Every way to cut a roll that leaves no room for another piece."""
    counts = itertools.product(*(range(int(roll // each) + 1) for each in width))
    full = [each for each in counts if 0 <= roll - width.to_numpy() @ each < width.min()]
    return {"pattern": range(len(full)), "pieces": full}


spec.prepare(patterns, inputs=[w, roll], outputs=[p, pieces])

cut = spec.integer("cut", p, lb=0)

spec.constraint("deliver", ol.sum(pieces[p, w] * cut[p], over=p) >= ordered[w], forall=w)
spec.minimize("rolls", ol.sum(cut[p], over=p))
