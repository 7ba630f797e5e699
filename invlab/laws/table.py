"""Reading a continuous distribution off its knots."""

from functools import cached_property

import numpy as np
from scipy import special

from invlab.checks import Floats

NODES, WEIGHTS = special.roots_sh_legendre(4)
_PANEL_TAILS = np.array([1 - 1e-5, 0.998, 0.96, 0.75, 0.4, 0.12, 0.02, 2e-3, 1e-4, 3e-6, 1e-7, 3e-9])


class Table:
    """P(value > x) is linear between the knots. What the first knot leaves of 1 is an atom there."""

    def __init__(self, x: Floats, tails: Floats) -> None:
        self.x, self.tails = x, tails
        self.low, self.high = float(x[0]), float(x[-1])
        self.atom = 1 - float(tails[0])

    @cached_property
    def _widths(self) -> Floats:
        return self.x[1:] - self.x[:-1]

    @cached_property
    def _cell_densities(self) -> Floats:
        """Padded with a zero, for what lies past the last knot."""
        return np.append((self.tails[:-1] - self.tails[1:]) / self._widths, 0.0)

    @cached_property
    def _densities(self) -> Floats:
        """At the knots, and so second-order accurate."""
        cells, widths = self._cell_densities[:-1], self._widths
        inner = cells[:-1] + (cells[1:] - cells[:-1]) * (widths[:-1] / (widths[1:] + widths[:-1]))
        if inner.size < 2:
            return np.full(self.x.size, self._cell_densities[0])
        ends = np.maximum(2 * cells[[0, -1]] - inner[[0, -1]], 0)
        return np.concatenate([ends[:1], inner, ends[1:]])

    @cached_property
    def _losses(self) -> Floats:
        areas = (self.tails[1:] + self.tails[:-1]) * self._widths / 2
        return np.append(np.cumsum(areas[::-1])[::-1], 0.0)

    @cached_property
    def _surpluses(self) -> Floats:
        """E max(x - value, 0), summed from below so that it stays exact at tiny x."""
        return np.append(0.0, np.cumsum((1 - (self.tails[1:] + self.tails[:-1]) / 2) * self._widths))

    @property
    def mean(self) -> float:
        return self.low + float(self._losses[0])

    def tail(self, x: Floats) -> Floats:
        """P(value > x)."""
        return np.interp(x, self.x, self.tails, left=1.0)

    def density(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self._densities, left=0.0, right=0.0)

    def _locate(self, x: Floats) -> tuple[np.ndarray, Floats]:
        cell = self.x[1:].searchsorted(x, "right")
        return cell, np.maximum(x - self.x[cell], 0)

    def loss(self, x: Floats) -> Floats:
        """E max(value - x, 0)."""
        cell, past = self._locate(x)
        inside = self._losses[cell] - past * (self.tails[cell] - past * self._cell_densities[cell] / 2)
        return inside + np.maximum(self.low - x, 0)

    def surplus(self, x: Floats) -> Floats:
        """E max(x - value, 0)."""
        cell, past = self._locate(x)
        return self._surpluses[cell] + past * (1 - self.tails[cell] + past * self._cell_densities[cell] / 2)

    def level(self, tail: Floats) -> Floats:
        """The smallest x ≥ 0 with P(value > x) ≤ tail."""
        return np.where(tail < 1, np.interp(-tail, -self.tails, self.x), 0.0)

    def points(self) -> tuple[Floats, Floats]:
        """A discrete stand-in: the atom, and each cell's mass at its middle."""
        middles = np.append(self.low, self.x[:-1] + self._widths / 2)
        return middles, -np.diff(self.tails, prepend=1.0)

    def on_grid(self, origin: float, step: float, count: int) -> Floats:
        """Masses at origin + k·step that keep the mean: second differences of the surplus."""
        surplus = self.surplus(origin + step * np.arange(count))
        below = np.concatenate([[0.0], (surplus[1:] - surplus[:-1]) / step, [1.0]])
        return below[1:] - below[:-1]

    @cached_property
    def edges(self) -> Floats:
        """Panels within which Gauss quadrature of the density agrees with the table."""
        start = np.searchsorted(-self.tails, -_PANEL_TAILS)
        knots = np.unique(np.concatenate([[0, self.x.size - 1], start]))
        while True:
            middle = (knots[:-1] + knots[1:]) // 2
            # The halves are tried too: a kink can sit where one rule is right by luck.
            left, right = np.array([knots[:-1], knots[:-1], middle]), np.array([knots[1:], middle, knots[1:]])
            width, mass = self.x[right] - self.x[left], self.tails[left] - self.tails[right]
            gauss = width * (self.density(self.x[left][..., None] + width[..., None] * NODES) @ WEIGHTS)
            rough = (np.abs(gauss - mass) > 4e-6 + 6e-5 * mass).any(axis=0) & (middle > knots[:-1])
            if not rough.any():
                return self.x[knots]
            knots = np.union1d(knots, middle[rough])

    def quadrature(self, start: Floats, breaks: Floats, direction: int) -> tuple[Floats, Floats]:
        """Distances u and weights for E f(u), where the value is start + direction·u, a row per start.

        `breaks` are rising distances that span the range wanted and include this table's own edges.
        Weights are scaled to each panel's exact mass. The atom is left to the caller.
        """
        width = breaks[:, 1:] - breaks[:, :-1]
        distance = breaks[:, :-1, None] + width[..., None] * NODES
        weights = (self.density(start[:, None, None] + direction * distance) + 1e-300) * WEIGHTS
        tails = np.interp(start[:, None] + direction * breaks, self.x, self.tails)
        weights *= (np.abs(tails[:, 1:] - tails[:, :-1]) / weights.sum(axis=2))[..., None]
        return distance.reshape(start.size, -1), weights.reshape(start.size, -1)


def merged_breaks(first: Floats, second: Floats, reach: Floats) -> Floats:
    """Two sets of panel edges per row, cut to [0, reach], without the panels that are empty in every row."""
    breaks = np.concatenate([first, second, reach[:, None], np.zeros((reach.size, 1))], axis=1)
    breaks = np.minimum(np.maximum(breaks, 0), reach[:, None])
    breaks.sort(axis=1)
    used = np.ones(breaks.shape[1], bool)
    used[1:] = (breaks[:, 1:] > breaks[:, :-1]).any(axis=0)
    return breaks[:, used]
