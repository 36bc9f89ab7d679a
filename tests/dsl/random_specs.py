"""Random specs, each built twice: in the language, and as plain Python loops that share nothing with it.

A `Twin` pairs a node with a function of `env`, a dict of index positions that also holds the point
under "x". Sets are shuffled labels, so any pairing by position shows.
"""

import datetime
import itertools
import math
import operator
import random
from collections import namedtuple

import pandas as pd

import orlop as ol

Twin = namedtuple("Twin", "node loop")
COMPARATORS = [operator.le, operator.ge, operator.eq, operator.lt, operator.gt, operator.ne]
ARITHMETIC = [operator.add, operator.sub, operator.mul]
FAR = 10**6


class World:
    """A spec's symbols, their data, and a source of random expressions in them."""

    def __init__(self, seed, sizes=(3, 4), rewrites=True, domain=(-2, 3)):
        self.rng = rng = random.Random(seed)
        self.rewrites = rewrites
        self.spec = spec = ol.Spec()
        a, t = spec.set("a"), spec.set("t")
        self.index = {"a": a, "b": a.alias("b"), "t": t, "u": t.alias("u"), "v": t.alias("v")}
        self.members = {"a": rng.sample("pqrstu", sizes[0]), "t": rng.sample(range(10, 20), sizes[1])}
        A, T = range(sizes[0]), range(sizes[1])
        pairs = list(itertools.product(A, T))

        def some(keys):
            return rng.sample(keys, rng.randint(0, len(keys)))

        self.tables = {
            "cost": {key: rng.randint(-3, 3) for key in pairs},
            "rare": {key: rng.randint(-2, 2) for key in some(pairs)},
            "lag": {(i,): rng.randint(0, 2) for i in A},
            "owner": {(k,): rng.choice(A) for k in T},
            "earlier": {key: rng.choice(T) for key in some(pairs)},
            "open": dict.fromkeys(some(pairs)),
            "arc": dict.fromkeys(some(list(itertools.product(A, A)))),
        }
        self.cost = spec.param("cost", a, t, before=1, after=-1)
        self.rare = spec.param("rare", a, t, default=0, before=2, after=0)
        self.lag = spec.param("lag", a)
        self.owner = spec.map("owner", t, to=a)
        self.earlier = spec.map("earlier", a, t, to=t, default=ol.BEFORE)
        self.open = spec.relation("open", a, t)
        self.arc = spec.relation("arc", a, self.index["b"])
        self.derived, self.subsets = [], []
        self._derive()
        low, high = domain
        # With rewrites, every third world has a semi-integer x, which is 0 or from 2 up.
        semi = rewrites and seed % 3 == 0
        low, high = (2, 1 + high - low) if semi else domain
        self.x = spec.integer(
            "x", self.open, lb=low, ub=high, absent=0, before=self.lag[a], after=2, semicontinuous=semi
        )
        self.y = spec.binary("y", t, before=0, after=1)
        self.domains = {
            ("x", *key): [0] * semi + [*range(low, high + 1)] for key in sorted(self.tables["open"])
        }
        self.domains |= {("y", k): range(2) for k in T}
        self.named = []

    def _derive(self):
        """Data that follows from the rest: by a function, by formulas, by conditions and from dates."""
        spec, (a, t), rng = self.spec, self.indices("at"), self.rng
        cost, lag = (lambda env: self.tables["cost"][env["a"], env["t"]]), (lambda i: self.tables["lag"][i,])
        doubled = spec.param("doubled", a, t)
        spec.prepare(lambda cost: {"doubled": 2 * cost}, inputs=[self.cost], outputs=[doubled])
        self.derived.append((doubled, lambda env: 2 * cost(env)))
        k = spec.set("k", ol.range(-1, ol.sum(self.lag[a], over=a)))
        total = spec.param("total", a, t, value=ol.sum(k.value, over=k) + k.size - self.lag[a])
        stop = lambda: sum(self.tables["lag"].values())  # noqa: E731
        self.derived.append((total, lambda env: sum(range(-1, stop())) + stop() + 1 - lag(env["a"])))
        dates = [
            datetime.datetime(2027, 2, 26) + datetime.timedelta(hours=rng.randrange(99)) for _ in range(5)
        ]
        dates, part = sorted(set(dates)), rng.choice(["hour", "day", "month"])
        d, hour = spec.set("d", dates), pd.Timedelta(hours=1)
        soon = (d.value - d.first.value <= 30 * t.position * hour) & (d.weekday != 5)
        timed = ol.sum(getattr(d + 12 * self.lag[a] * hour, part) % 3, over=d, where=soon)
        self.derived.append(
            (
                spec.param("timed", a, t, value=timed),
                lambda env: sum(
                    getattr(each + datetime.timedelta(hours=12 * lag(env["a"])), part) % 3
                    for each in dates
                    if each - dates[0] <= datetime.timedelta(hours=30 * env["t"]) and each.weekday() != 5
                ),
            )
        )
        for number in range(2):
            where, value = self.condition(["a", "t"], 1), self.formula(["a", "t"], 2)
            self.subsets.append((spec.relation(f"subset{number}", a, t, where=where.node), where.loop))
            self.derived.append((spec.param(f"derived{number}", a, t, value=value.node), value.loop))

    def formula(self, bound, depth):
        """An integer expression in the data alone."""
        if not depth:
            return self.datum(bound)
        e, f, kind = self.formula(bound, depth - 1), self.formula(bound, depth - 1), self.rng.randrange(7)
        if kind == 0:
            return self.chosen(bound, e, f)
        if kind == 1:
            return Twin(-abs(e.node) // 2, lambda env: -abs(e.loop(env)) // 2)
        ours, theirs = [(ol.max, max), (ol.min, min), *((each,) * 2 for each in ARITHMETIC)][kind - 2]
        return Twin(ours(e.node, f.node), lambda env: theirs(e.loop(env), f.loop(env)))

    def chosen(self, bound, e, f):
        test = self.condition(bound, 1)
        return Twin(ol.where(test.node, e.node, f.node), lambda env: (e if test.loop(env) else f).loop(env))

    def inside(self, bound, symbol, loop):
        """A symbol over (a, t), read within its sets."""
        a, t = self.member("a", bound), self.member("t", bound, plain=True)
        return Twin(symbol[a.node, t.node], lambda env: loop(env | {"a": a.loop(env), "t": t.loop(env)}))

    def domain(self, bound, names):
        """More indices for `over=` or `forall=`, where a relation may stand for (a, t), and a condition."""
        where = self.where(bound + names)
        if not ({"a", "t"} <= set(names) and self.rng.random() < 0.7):
            return self.indices(names), where
        relation, holds = self.rng.choice(self.subsets)
        over = (*self.indices(names), relation) if names != ["a", "t"] else relation
        return over, Twin(where.node, lambda env: holds(env) and where.loop(env))

    def data(self):
        sets = {
            "cost": "at",
            "rare": "at",
            "lag": "a",
            "owner": "t",
            "earlier": "at",
            "open": "at",
            "arc": "aa",
        }
        data = dict(self.members)
        for name, table in self.tables.items():
            target = {"owner": "a", "earlier": "t"}.get(name)
            entries = {
                self.labels(sets[name], key): value if target is None else self.members[target][value]
                for key, value in table.items()
            }
            data[name] = list(entries) if name in ("open", "arc") else entries
        return data

    def labels(self, indices, key):
        labels = tuple(self.members[self.set_of(name)][k] for name, k in zip(indices, key, strict=True))
        return labels[0] if len(labels) == 1 else labels

    def values(self, point):
        """A point as `model.evaluate` takes it."""
        return {
            name: {self.labels(sets, key[1:]): value for key, value in point.items() if key[0] == name}
            for name, sets in (("x", "at"), ("y", "t"))
        }

    def point(self):
        return {key: self.rng.choice(domain) for key, domain in self.domains.items()}

    def points(self):
        return (
            dict(zip(self.domains, each, strict=True)) for each in itertools.product(*self.domains.values())
        )

    @staticmethod
    def set_of(name):
        return "a" if name in "ab" else "t"

    def size(self, name):
        return len(self.members[self.set_of(name)])

    def envs(self, env, names):
        for key in itertools.product(*(range(self.size(name)) for name in names)):
            yield env | dict(zip(names, key, strict=True))

    def indices(self, names):
        return tuple(self.index[name] for name in names)

    def member(self, of, bound, plain=False):
        """A member of a set. One of "a" is always inside the set, and one of "t" is if `plain`."""
        rng, size = self.rng, self.size(of)
        own = [name for name in bound if self.set_of(name) == of]
        kind = rng.random()
        if own and kind < 0.6:
            name = rng.choice(own)
            return Twin(self.index[name], lambda env: env[name])
        if kind < 0.7 or (not own and kind < 0.85):
            k = rng.randrange(size)
            return Twin(self.members[of][k], lambda env: k)
        if of == "a":
            t = self.member("t", bound, plain=True)
            return Twin(self.owner[t.node], lambda env: self.tables["owner"][t.loop(env),])
        name = rng.choice(own) if own else None
        base = (
            Twin(self.index[name], lambda env: env[name])
            if own
            else Twin(self.index["t"].last, lambda env: size - 1)
        )
        step, a = rng.choice([-2, -1, 1]), self.member("a", [name for name in bound if name in "ab"])
        if plain or kind < 0.75:
            return Twin(base.node.wrap(step), lambda env: (base.loop(env) + step) % size)
        if kind < 0.85:
            return Twin(base.node + step, lambda env: base.loop(env) + step)
        lagged = Twin(
            base.node - self.lag[a.node], lambda env: base.loop(env) - self.tables["lag"][a.loop(env),]
        )
        if kind < 0.93:
            return lagged
        return Twin(
            self.earlier[a.node, lagged.node],
            lambda env: self.tables["earlier"].get((a.loop(env), lagged.loop(env)), -FAR),
        )

    def at(self, bound, table, before, after, missing=None):
        """Subscripts (a, t), and the loop that reads a table at them."""
        a, t = self.member("a", bound), self.member("t", bound)

        def loop(env):
            i, k = a.loop(env), t.loop(env)
            return before(i) if k < 0 else after if k >= self.size("t") else table(env).get((i, k), missing)

        return (a.node, t.node), loop

    def condition(self, bound, depth=2):
        rng = self.rng
        if self.subsets and rng.random() < 0.1:
            return self.inside(bound, *rng.choice(self.subsets))
        kind = rng.randrange(9 if depth else 6)
        if kind == 0:
            key, loop = self.at(
                bound, lambda env: dict.fromkeys(self.tables["open"], True), lambda i: False, False, False
            )
            return Twin(self.open[key], loop)
        if kind == 1:
            i, j = self.member("a", bound), self.member("a", bound)
            return Twin(
                self.arc[i.node, j.node], lambda env: (i.loop(env), j.loop(env)) in self.tables["arc"]
            )
        if kind in (2, 3, 4) and bound:
            name, compare = rng.choice(bound), rng.choice(COMPARATORS)
            if kind == 4:
                chosen = rng.sample(range(self.size(name)), rng.randint(0, self.size(name)))
                labels = [self.members[self.set_of(name)][k] for k in chosen]
                return Twin(self.index[name].isin(labels), lambda env: env[name] in chosen)
            other = self.member(self.set_of(name), bound)
            if kind == 2:
                return Twin(
                    compare(self.index[name], other.node), lambda env: compare(env[name], other.loop(env))
                )
            return Twin(
                compare(other.node, self.index[name]), lambda env: compare(other.loop(env), env[name])
            )
        if kind < 6:
            compare, left, right = (
                rng.choice(COMPARATORS),
                self.datum(bound),
                rng.choice([self.datum(bound), self.number()]),
            )
            return Twin(compare(left.node, right.node), lambda env: compare(left.loop(env), right.loop(env)))
        return self.combined(kind - 6, self.condition(bound, depth - 1), self.condition(bound, depth - 1))

    @staticmethod
    def combined(kind, p, q):
        return [
            Twin(p.node & q.node, lambda env: p.loop(env) and q.loop(env)),
            Twin(p.node | q.node, lambda env: p.loop(env) or q.loop(env)),
            Twin(p.node & ~q.node, lambda env: p.loop(env) and not q.loop(env)),
        ][kind]

    def number(self):
        value = self.rng.randint(-2, 3)
        return Twin(value, lambda env: value)

    def datum(self, bound):
        if self.rng.random() < 0.25:
            size = Twin(
                self.open.size - self.index["u"].size, lambda env: len(self.tables["open"]) - self.size("t")
            )
            return self.rng.choice([size, *(self.inside(bound, *each) for each in self.derived)])
        kind = self.rng.randrange(5 if bound else 2)
        if kind == 0:
            key, loop = self.at(bound, lambda env: self.tables["cost"], lambda i: 1, -1)
            return Twin(self.cost[key], loop)
        if kind in (1, 2):
            key, loop = self.at(bound, lambda env: self.tables["rare"], lambda i: 2, 0, 0)
            return Twin(self.rare[key], loop)
        name, other = self.rng.choice(bound), self.rng.choice(bound)
        if kind == 3 and self.set_of(name) == "t":
            return Twin(self.index[name].value - 15, lambda env: self.members["t"][env[name]] - 15)
        return Twin(
            self.index[name].position - self.index[other].position, lambda env: env[name] - env[other]
        )

    def binary(self, bound):
        t = self.member("t", bound)

        def loop(env):
            k = t.loop(env)
            return 0 if k < 0 else 1 if k >= self.size("t") else env["x"]["y", k]

        return Twin(self.y[t.node], loop)

    def variable(self, bound):
        if self.rng.random() < 0.3:
            return self.binary(bound)
        key, loop = self.at(
            bound,
            lambda env: {key[1:]: value for key, value in env["x"].items() if key[0] == "x"},
            lambda i: self.tables["lag"][i,],
            2,
            0,
        )
        return Twin(self.x[key], loop)

    def expr(self, bound, depth=3):
        """An integer expression."""
        rng = self.rng
        kind = rng.randrange(12 if self.rewrites else 7) if depth else 0
        if kind == 0:
            return self.variable(bound)
        if kind == 1 and self.named:
            symbol, body = rng.choice(self.named)
            a, t = self.member("a", bound), self.member("t", bound, plain=True)
            return Twin(
                symbol[a.node, t.node], lambda env: body({"x": env["x"], "a": a.loop(env), "t": t.loop(env)})
            )
        unused = [name for name in self.index if name not in bound]
        if kind in (2, 3, 11) and unused:
            return self.reduction(
                bound, rng.sample(unused, min(len(unused), rng.randint(1, 2))), depth, kind == 11
            )
        e, f = self.expr(bound, depth - 1), rng.choice([self.expr(bound, depth - 1), self.datum(bound)])
        if kind == 6:
            return self.chosen(bound, e, f)
        if kind in (4, 7):
            g = self.datum(bound) if kind == 4 else self.binary(bound)
            if kind == 7 and rng.random() < 0.3:
                return Twin((1 - g.node) * e.node, lambda env: (1 - g.loop(env)) * e.loop(env))
            return Twin(g.node * e.node, lambda env: g.loop(env) * e.loop(env))
        if kind == 8:
            return Twin(abs(e.node), lambda env: abs(e.loop(env)))
        ours, theirs = {9: (ol.max, max), 10: (ol.min, min), 5: (operator.sub,) * 2}.get(
            kind, (operator.add,) * 2
        )
        return Twin(ours(e.node, f.node), lambda env: theirs(e.loop(env), f.loop(env)))

    def reduction(self, bound, over, depth, extremum):
        body = self.expr(bound + over, depth - 1)
        if extremum:
            ours, theirs = self.rng.choice([(ol.max, max), (ol.min, min)])
            return Twin(
                ours(body.node, over=self.indices(over)),
                lambda env: theirs(map(body.loop, self.envs(env, over))),
            )
        indices, where = self.domain(bound, over)
        return Twin(
            ol.sum(body.node, over=indices, where=where.node),
            lambda env: sum(body.loop(each) for each in self.envs(env, over) if where.loop(each)),
        )

    def where(self, bound):
        return self.condition(bound) if self.rng.random() < 0.7 else Twin(None, lambda env: True)

    def name_expression(self):
        body = self.expr(["a", "t"], 2)
        name = f"named{len(self.named)}"
        self.named.append((self.spec.expression(name, body.node, forall=self.indices("at")), body.loop))
        return name, body.loop

    def piecewise(self, bound):
        xs = self.rng.choice([[-3, -0.5, 1, 7], [-3, 0.5, 0.5, 2, 7], [-3, -3, 1.5, 1.5, 7, 7]])
        argument, ys = self.variable(bound), [self.rng.randint(-4, 4) for _ in xs]

        def loop(env):
            at = argument.loop(env)
            k = max(k for k in range(len(xs) - 1) if xs[k] <= at)
            return ys[k] + (ys[k + 1] - ys[k]) * (at - xs[k]) / (xs[k + 1] - xs[k])

        return Twin(ol.piecewise(argument.node, xs, ys), loop)

    def premise(self, bound, depth=1):
        """A condition on variables."""
        rng = self.rng
        if depth and rng.random() < 0.4:
            other = self.premise(bound, 0) if rng.random() < 0.7 else self.condition(bound, 0)
            return self.combined(rng.randrange(3), self.premise(bound, 0), other)
        left, compare = rng.choice([self.binary(bound), self.expr(bound, 1)]), rng.choice(COMPARATORS)
        level = rng.choice([0, 1, 1, 0.5])
        return Twin(compare(left.node, level), lambda env: compare(left.loop(env), level))

    def relation(self, bound):
        rng = self.rng
        kind, body, slack = rng.randrange(13), self.expr(bound, 2), rng.randint(1, 5)
        if kind == 7:
            other = self.variable(bound)
            return Twin(body.node != other.node, lambda env: body.loop(env) != other.loop(env))
        if kind == 8:
            return self.any_of(bound)
        if kind in (9, 10) and "u" not in bound:
            return self.all_different(bound) if kind == 9 else self.no_overlap(bound)
        if kind == 11:
            return self.switched_line(bound)
        if kind == 0:
            return Twin(ol.between(-slack, body.node, slack), lambda env: -slack <= body.loop(env) <= slack)
        if kind == 1:
            return Twin(body.node >= -slack, lambda env: body.loop(env) >= -slack)
        if kind == 2:
            line = self.piecewise(bound)
            return Twin(
                line.node + body.node <= slack, lambda env: line.loop(env) + body.loop(env) <= slack + 1e-9
            )
        if kind == 3 and "u" not in bound:
            return self.sos(bound)
        premise, compare, level = self.premise(bound), rng.choice(COMPARATORS[:3]), rng.randint(-1, 1)
        return Twin(
            ol.implies(premise.node, compare(body.node, level)),
            lambda env: not premise.loop(env) or compare(body.loop(env), level),
        )

    def sos(self, bound):
        order, body, where = self.rng.choice([1, 2]), self.expr([*bound, "u"], 1), self.where([*bound, "u"])

        def loop(env):
            values = [body.loop(each) for each in self.envs(env, "u") if where.loop(each)]
            used = [k for k, value in enumerate(values) if not math.isclose(value, 0)]
            return not used or used[-1] - used[0] < order

        return Twin([ol.sos1, ol.sos2][order - 1](body.node, over=self.index["u"], where=where.node), loop)

    def any_of(self, bound):
        if "u" in bound or self.rng.random() < 0.5:
            options = [self.premise(bound) for _ in range(self.rng.randint(1, 3))]
            rule = Twin(ol.any_of(*(o.node for o in options)), lambda env: any(o.loop(env) for o in options))
        else:
            option, where = self.premise([*bound, "u"]), self.where([*bound, "u"])
            rule = Twin(
                ol.any_of(option.node, over=self.index["u"], where=where.node),
                lambda env: any(option.loop(each) for each in self.envs(env, "u") if where.loop(each)),
            )
        if self.rng.random() < 0.7:
            return rule
        premise = self.premise(bound)
        return Twin(ol.implies(premise.node, rule.node), lambda env: not premise.loop(env) or rule.loop(env))

    def all_different(self, bound):
        body, where = self.expr([*bound, "u"], 1), self.where([*bound, "u"])
        scale = self.rng.choice([1, 1, 100])  # many values take the other rewrite

        def loop(env):
            values = [body.loop(each) for each in self.envs(env, "u") if where.loop(each)]
            return len(set(values)) == len(values)

        return Twin(ol.all_different(scale * body.node, over=self.index["u"], where=where.node), loop)

    def no_overlap(self, bound):
        inner = [*bound, "u"]
        start, length, where = (
            self.expr(inner, 1),
            self.rng.choice([self.datum, self.binary])(inner),
            self.where(inner),
        )
        present = self.rng.choice([Twin(None, lambda env: 1), self.binary(inner), self.condition(inner, 0)])

        def loop(env):
            tasks = [each for each in self.envs(env, "u") if where.loop(each) and present.loop(each)]
            spans = [(start.loop(each), start.loop(each) + abs(length.loop(each))) for each in tasks]
            return all(a[1] <= b[0] or b[1] <= a[0] for a, b in itertools.combinations(spans, 2))

        return Twin(
            ol.no_overlap(start.node, abs(length.node), self.index["u"], where.node, present.node), loop
        )

    def switched_line(self, bound):
        """A line too short for its argument, which it confines only while it is switched on."""
        at, on, other = self.variable(bound), self.binary(bound), self.binary(bound)
        line = ol.piecewise(at.node, [1, 2, 3], [2, 0, 1])
        holds = lambda env: at.loop(env) in (2, 3)  # noqa: E731
        return self.rng.choice(
            [
                Twin(ol.implies(on.node == 1, line <= 1), lambda env: not on.loop(env) or holds(env)),
                Twin(ol.any_of(on.node == 0, line <= 1), lambda env: not on.loop(env) or holds(env)),
                Twin((1 - on.node) * line <= 1, lambda env: on.loop(env) or holds(env)),
                Twin(
                    ol.implies(other.node == 0, ol.max(on.node * line, 0) <= 1),
                    lambda env: other.loop(env) or not on.loop(env) or holds(env),
                ),
            ]
        )

    def soft_rule(self, name):
        """Add a random soft constraint, and return what a point pays for it."""
        bound = self.rng.sample(list(self.index), self.rng.randint(0, 2))
        body, price, (forall, where) = self.expr(bound, 1), self.datum(bound), self.domain([], bound)
        on, other = self.binary(bound), self.variable(bound)
        rule = self.rng.choice(
            [
                Twin(body.node == 1, lambda env: abs(body.loop(env) - 1)),
                Twin(
                    ol.implies(on.node == 1, body.node >= 1),
                    lambda env: on.loop(env) * max(1 - body.loop(env), 0),
                ),
                Twin(
                    ol.any_of(body.node >= 2, other.node <= -2),
                    lambda env: max(min(2 - body.loop(env), other.loop(env) + 2), 0),
                ),
            ]
        )
        self.spec.constraint(name, rule.node, forall, where.node, penalty=abs(price.node))
        return lambda point: sum(
            abs(price.loop(env)) * rule.loop(env) for env in self.envs({"x": point}, bound) if where.loop(env)
        )

    def constrain(self, name):
        """Add a random constraint, and return the test of a point against it."""
        bound = self.rng.sample(list(self.index), self.rng.randint(0, 2))
        relation, (forall, where) = self.relation(bound), self.domain([], bound)
        self.spec.constraint(name, relation.node, forall=forall, where=where.node)
        return lambda point: all(
            relation.loop(env) for env in self.envs({"x": point}, bound) if where.loop(env)
        )
