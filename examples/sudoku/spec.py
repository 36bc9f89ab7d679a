"""Fill the grid so that no row, column or box has a digit twice."""

import orlop as ol

spec = ol.Spec("Sudoku")
side = spec.param("side", default=3, doc="Of a box")
r, c = spec.set("row", ol.range(1, side**2 + 1)), spec.set("column", ol.range(1, side**2 + 1))
b = spec.set("box", ol.range(side**2))

clue = spec.param("clue", r, c, default=0)
in_box = spec.relation("in_box", b, r, c, where=b.value == r.position // side * side + c.position // side)

highest = ol.where(clue[r, c] > 0, clue[r, c], r.size)
digit = spec.integer("digit", r, c, lb=ol.max(clue[r, c], 1), ub=highest)

spec.constraint("rows", ol.all_different(digit[r, c], over=c), forall=r)
spec.constraint("columns", ol.all_different(digit[r, c], over=r), forall=c)
spec.constraint("boxes", ol.all_different(digit[r, c], over=(r, c), where=in_box[b, r, c]), forall=b)
