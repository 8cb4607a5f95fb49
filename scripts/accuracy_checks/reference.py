"""Failure probabilities in extended precision, by code that shares nothing with convsf.

A sum or a product is a nested integral, without tables, by two Gauss rules that must agree on
every panel. The whole is then repeated with two other rules.
"""

from types import SimpleNamespace

import numpy as np

from accuracy_checks.families import LONG, Leaf, normal_cdf, on_normal, panel_sums


def expectation(outer, given, breaks, rules):
    """Return E[given(X, i)] for each row i of `breaks`, the values at which to cut panels."""
    count, grid = len(breaks), outer.grid
    cuts = np.clip(np.nan_to_num(outer.inverse(breaks), nan=0), grid[0], grid[-1])
    edges = np.sort(np.hstack([cuts, np.tile(grid, (count, 1))]))
    row, column = np.nonzero(edges[:, 1:] > edges[:, :-1])
    lower, upper = edges[row, column], edges[row, column + 1]
    total, most = np.zeros(count, LONG), 30 + np.bincount(row, minlength=count)
    for x, p in outer.atoms:
        total += p * given(np.full((count, 1), x), np.arange(count)[:, None])[:, 0]

    def sums(size):
        function = lambda u: outer.weight(u) * given(outer.value(u), row[:, None])  # noqa: E731
        return panel_sums(function, lower, upper, size)

    for _ in range(70):
        coarse, size = sums(rules[0]), total.copy()
        np.add.at(size, row, coarse)
        matters = coarse > 1e-24 * size[row]
        row, lower, upper, coarse = (v[matters] for v in (row, lower, upper, coarse))
        if not row.size:
            return total
        fine = sums(rules[1])
        # Where the coarse rule has 13 digits on a panel, the fine one has about 18.
        # Rounding defeats the rules beside a bound; the caller repeats the sum to see if it told.
        crowded = (np.bincount(row, minlength=count) > most)[row]
        crowded |= upper - lower < 1e-18 * (1 + np.abs(upper))
        done = (np.abs(fine - coarse) <= 1e-15 * size[row] + 1e-13 * fine + 1e-48) | crowded
        np.add.at(total, row[done], fine[done])
        if done.all():
            return total
        row, lower, upper = (v[~done] for v in (row, lower, upper))
        middle = lower + (upper - lower) / 2
        row, lower, upper = np.tile(row, 2), np.append(lower, middle), np.append(middle, upper)
    raise ArithmeticError("the reference did not converge")


class Combination:
    """inner + outer, inner − outer, or with a positive outer inner · outer or inner / outer."""

    def __init__(self, inner, operator, outer):
        self.inner, self.operator, self.outer = inner, operator, outer
        self.kinks = self._apply(inner.kinks[:, None], outer.kinks).ravel()
        self.kinks = np.unique(self.kinks[np.isfinite(self.kinks)])
        middle = [np.sort(part.marks)[len(part.marks) // 2] for part in (inner, outer)]
        corners = self._apply(inner.marks[[0, -1], None], outer.marks[[0, -1]]).ravel()
        along = self._apply(inner.marks, middle[1]), self._apply(middle[0], outer.marks)
        self.marks = np.concatenate([corners, *along])

    def _apply(self, b, a):
        return {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}[self.operator](
            b, a
        )

    def tail(self, x, side, rules):
        undo = {"+": np.subtract, "-": np.add, "*": np.divide, "/": np.multiply}[self.operator]
        flat, points = x.ravel(), np.append(self.inner.marks, self.inner.kinks)
        if self.operator in "+*":
            breaks = undo(flat[:, None], points)
        else:
            breaks = self._apply(points, flat[:, None])

        def given(a, row):
            return self.inner.tail(undo(flat[row], a), side, rules)

        return expectation(self.outer, given, breaks, rules).reshape(x.shape)

    def maximum(self, n):
        def tail(x, side, rules):
            logs = n * np.log1p(-np.minimum(self.tail(x, -1, rules), 1))
            return np.exp(logs) if side > 0 else -np.expm1(logs)

        return SimpleNamespace(tail=tail, kinks=self.kinks, marks=self.marks)

    def truncated(self, lower):
        """Good as a load only: its lower tail cancels."""
        lower = np.array([lower], LONG)

        def tail(x, side, rules):
            above = self.tail(np.maximum(x, lower), -1, rules) / self.tail(lower, -1, rules)
            return above if side < 0 else 1 - above

        return SimpleNamespace(tail=tail, kinks=np.append(self.kinks, lower), marks=self.marks)


class Histogram:
    """A constant density in each bin."""

    def __init__(self, counts, edges):
        self.kinks = self.marks = edges.astype(LONG)
        self.counts = counts.astype(LONG)

    def tail(self, x, side, rules):
        edges, counts = self.kinks[::side] * side, self.counts[::side]
        index = np.clip(edges.searchsorted(side * x) - 1, 0, len(counts) - 1)
        share = np.clip((side * x - edges[index]) / np.diff(edges)[index], 0, 1)
        return ((counts.cumsum() - counts)[index] + share * counts[index]) / counts.sum()


class _OfLeaves:
    def __init__(self, *leaves):
        self.leaves = leaves
        self.kinks = np.concatenate([leaf.kinks for leaf in leaves])
        self.marks = np.sort(np.concatenate([leaf.marks for leaf in leaves]))


class Mixture(_OfLeaves):
    """One of several leaves."""

    def __init__(self, leaves, weights):
        super().__init__(*leaves)
        self.weights = weights

    def tail(self, x, side, rules):
        return sum(
            w * leaf.tail(x, side) for w, leaf in zip(self.weights, self.leaves, strict=True)
        )


class Extreme(_OfLeaves):
    """The larger of two leaves on side +1, and the smaller on side −1."""

    def __init__(self, first, second, side):
        super().__init__(first, second)
        self.side = side

    def tail(self, x, side, rules):
        a, b = (leaf.tail(x, side) for leaf in self.leaves)
        return a * b if side == self.side else a + b - a * b


class Absolute(_OfLeaves):
    """The absolute value of a leaf."""

    def __init__(self, leaf):
        super().__init__(leaf)
        self.kinks, self.marks = np.zeros(1, LONG), np.sort(np.append(np.abs(self.marks), 0))

    def tail(self, x, side, rules):
        leaf, x = self.leaves[0], np.maximum(x, 0)
        if side < 0:
            return leaf.tail(x, -1) + leaf.tail(-x, 1)
        low, high = leaf.inverse(-x), leaf.inverse(x)
        mass, close = leaf.u_tail(high, 1) - leaf.u_tail(low, 1), high - low < 1e-2
        # Where those cancel, the weight is integrated. Its axis is linear in x for these leaves.
        half = x[close] / (leaf.value(LONG(1)) - leaf.value(LONG(0)))
        middle = leaf.inverse(LONG(0))
        mass[close] = panel_sums(lambda u: leaf.weight(middle + u), -half, half, 8)
        return mass


def dependent_sum(normal, gumbel):
    """A normal and a Gumbel Leaf at the same fractile. It has no tail, so it is integrated over."""

    def value(z):
        small = normal_cdf(-np.abs(z))
        return normal.value(z) + gumbel.value(
            -np.log(-np.where(z > 0, np.log1p(-small), np.log(small)))
        )

    def inverse(x):
        z = np.zeros(x.shape, LONG)
        for step in 2.0 ** np.arange(3, -64, -1):
            z += np.where(value(z) < x, step, -step)
        return z

    leaf = on_normal(value, inverse)
    leaf.u_tail = None
    return leaf


def failure_probability(load, resistance, factor=1.0, repeat=True):
    """Return P(load > factor·resistance) and its doubt, from two sums on different nodes.

    One of the two must be a Leaf.
    """
    if isinstance(resistance, Leaf) and getattr(load, "u_tail", True):
        outer, inner, side, ratio = resistance, load, -1, LONG(factor)
    else:
        outer, inner, side, ratio = load, resistance, 1, 1 / LONG(factor)
    breaks = np.append(inner.marks, inner.kinks)[None] / ratio
    sums = [
        expectation(outer, lambda x, _, r=rules: inner.tail(ratio * x, side, r), breaks, rules)[0]
        for rules in ((16, 24), (15, 22))[: 1 + repeat]
    ]
    return sums[0], abs(sums[0] - sums[-1])
