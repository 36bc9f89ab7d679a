"""Give each letter a digit of its own so that the words add up, as in Dudeney's SEND + MORE = MONEY."""

import orlop as ol

spec = ol.Spec("Cryptarithm")
a, w, p = spec.set("letter"), spec.set("word"), spec.set("place")

written = spec.map("written", w, p, to=a, default=ol.AFTER, doc="Place 0 is the units")
sign = spec.param("sign", w, doc="1 for a term, and -1 for the total")
ends = (written[w, p] == a) & (written[w, p + 1] > a.last)
leads = spec.relation("leads", a, where=ol.any_of(ends, over=(w, p)))

digit = spec.integer("digit", a, lb=ol.where(leads[a], 1, 0), ub=9, after=0)
number = spec.expression("number", ol.sum(10**p.value * digit[written[w, p]], over=p), forall=w)

spec.constraint("distinct", ol.all_different(digit[a], over=a))
spec.constraint("adds_up", ol.sum(sign[w] * number[w], over=w) == 0)
