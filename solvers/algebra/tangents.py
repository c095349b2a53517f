"""Tangents below parabolas, as lazy rows."""

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, LazyRows


class Tangents(LazyRows):
    """`loss >= 2 r p flow - r p^2` at evenly spaced flows p. A key is `line + lines * point`, from the lowest."""

    name = "line loss"

    def __init__(self, labels: Ids, flow: Expr, loss: Expr, curve: Floats, spacing_mw: Floats, points: Ints) -> None:
        """Each line has so many `points` on either side of zero."""
        self.labels, self.curve, self.spacing_mw, self.points = labels, curve, spacing_mw, points
        self.watched = Expr.join(flow, loss)

    def _line_and_flow(self, keys: Ints) -> tuple[Ints, Floats]:
        point, line = np.divmod(keys, len(self.labels))
        return line, (point - self.points[line]) * self.spacing_mw[line]

    def violated(self, step: int, values: Floats) -> Ints:
        flow, loss = values.reshape(2, -1)
        nearest = np.clip(np.rint(flow / self.spacing_mw), -self.points, self.points)
        at = nearest * self.spacing_mw
        short = np.flatnonzero(self.curve * at * (2 * flow - at) - loss > TOLERANCE_MW)
        return np.asarray(short + len(flow) * (nearest[short].astype(np.intp) + self.points[short]))

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        line, at = self._line_and_flow(keys)
        cells = np.tile(np.arange(len(keys)), 2), np.append(line, line + len(self.labels))
        return sparse.csr_array(
            (np.append(2 * self.curve[line] * at, -np.ones(len(keys))), cells), shape=(len(keys), self.watched.size)
        )

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        line, at = self._line_and_flow(keys)
        return np.full(len(keys), -np.inf), self.curve[line] * at**2

    def label(self, key: int) -> str:
        return str(self.labels[key % len(self.labels)])
