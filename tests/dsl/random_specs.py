"""Random specs, each built twice: in the language, and as plain Python loops that share nothing with it.

A `Twin` pairs a node with a function of `env`, a dict of index positions that also holds the point
under "x". Sets are shuffled labels, so any pairing by position shows.
"""

import itertools
import math
import operator
import random
from collections import namedtuple

import orlop as ol

Twin = namedtuple("Twin", "node loop")
COMPARATORS = [operator.le, operator.ge, operator.eq, operator.lt, operator.gt, operator.ne]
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
        low, high = domain
        self.x = spec.integer(
            "x", a, t, lb=low, ub=high, where=self.open[a, t], absent=0, before=self.lag[a], after=2
        )
        self.y = spec.binary("y", t, before=0, after=1)
        self.domains = {("x", *key): range(low, high + 1) for key in sorted(self.tables["open"])}
        self.domains |= {("y", k): range(2) for k in T}
        self.named = []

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
        where = self.where(bound + over)
        return Twin(
            ol.sum(body.node, over=self.indices(over), where=where.node),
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
        argument, ys = self.variable(bound), [self.rng.randint(-4, 4) for _ in range(4)]
        xs = [-3, -0.5, 1, 4]

        def loop(env):
            at = argument.loop(env)
            k = max(k for k in range(3) if xs[k] <= at)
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
        kind, body, slack = rng.randrange(7), self.expr(bound, 2), rng.randint(1, 5)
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

    def constrain(self, name):
        """Add a random constraint, and return the test of a point against it."""
        bound = self.rng.sample(list(self.index), self.rng.randint(0, 2))
        relation, where = self.relation(bound), self.where(bound)
        self.spec.constraint(name, relation.node, forall=self.indices(bound), where=where.node)
        return lambda point: all(
            relation.loop(env) for env in self.envs({"x": point}, bound) if where.loop(env)
        )
