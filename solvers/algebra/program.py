"""One sparse program, built from named blocks, that either back end can solve."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, sum_by
from gridmart.solvers.algebra.expr import Expr

Bound = Floats | float
TOLERANCE_MW = 1e-6  # a lazy row is added once it is violated by more than this
TIE_BREAK = 1e-5  # per MWh: above the solvers' tolerances, below any real difference in cost


@dataclass(frozen=True, eq=False)
class Rows:
    """`lower <= expr <= upper` in each step, or once for the sum over the steps."""

    name: str
    labels: Ids
    expr: Expr
    lower: Floats  # (steps or 1 if summed, size), less the expression's constant
    upper: Floats
    summed: bool

    @property
    def couples_steps(self) -> bool:
        return self.summed or not self.expr.same_every_step


@dataclass(frozen=True)
class Quadratic:
    """A cost of `slope * column^2 / 2` an hour."""

    columns: Expr  # one column a row
    slope: Floats  # (steps, columns)
    guess: Floats  # where the search for the optimum begins


@dataclass(frozen=True)
class Defined:
    """Free columns without a cost, which as many equalities fix: voltage angles, and the balances of their nodes."""

    columns: Ints
    rows: Rows
    places: Ints  # among those rows


@dataclass(frozen=True)
class Cones:
    """Adds `norm(terms @ watched - centre, floor)` to the left side of some lazy rows."""

    terms: sparse.csr_array
    centre: Floats
    floor: Floats


class LazyRows(ABC):
    """A family of rows over `watched`, too many to write down; each is added when it is violated.

    A row is known by an integer key. One that belongs to a single step has infinite bounds in the others.
    """

    name: str
    watched: Expr
    conic = False

    @abstractmethod
    def violated(self, step: int, values: Floats) -> Ints: ...

    @abstractmethod
    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        """(keys, watched)."""

    @abstractmethod
    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def label(self, key: int) -> str: ...

    def cones(self, step: int, keys: Ints) -> Cones:
        raise TypeError(f"{self.name} has no cones")

    def activity(self, step: int, keys: Ints, values: Floats) -> Floats:
        """The left side of these rows."""
        linear = self.terms(step, keys) @ values
        if not self.conic:
            return np.asarray(linear)
        cones = self.cones(step, keys)
        return np.asarray(linear + np.hypot(cones.terms @ values - cones.centre, cones.floor))


@dataclass(frozen=True)
class LazyDuals:
    at: Ints
    key: Ints
    dual: Floats


@dataclass(frozen=True)
class Solution:
    """Duals are per MWh: the rise in cost when a row's bounds rise by 1 MW for an hour."""

    columns: Floats  # (steps, columns)
    duals: dict[Rows, Floats]
    lazy_duals: dict[LazyRows, LazyDuals]
    mip_gap: float = float("nan")
    notes: tuple[str, ...] = ()

    def __getitem__(self, expr: Expr) -> Floats:
        return expr.value(self.columns)


@dataclass
class Program:
    step: Ints  # the data set's step numbers, for messages
    weight_h: Floats
    columns: int = 0
    rows: list[Rows] = field(default_factory=list)
    lazy: list[LazyRows] = field(default_factory=list)
    quadratic: list[Quadratic] = field(default_factory=list)
    priced: Rows | None = None  # where these have several duals, the cost of a little more is wanted
    defined: Defined | None = None
    _costs: list[Expr] = field(default_factory=list)
    _tie_breaks: list[Expr] = field(default_factory=list)
    _bounds: list[tuple[Floats, Floats, Bools]] = field(default_factory=list)

    @property
    def steps(self) -> int:
        return len(self.weight_h)

    def add_variables(
        self, size: int, lower: Bound = 0.0, upper: Bound = np.inf, integer: Bools | bool = False
    ) -> Expr:
        bounds = np.empty((2, self.steps, size))
        bounds[0], bounds[1] = lower, upper
        self._bounds.append((bounds[0], bounds[1], np.zeros(size, dtype=bool) | integer))
        row = np.arange(size)
        self.columns += size
        return Expr(row, self.columns - size + row, row * 0, np.ones((1, size)), np.zeros((1, size)))

    def add_rows(
        self, name: str, labels: Ids, expr: Expr, lower: Bound = -np.inf, upper: Bound = np.inf, summed: bool = False
    ) -> Rows:
        constant = np.broadcast_to(expr.constant, (self.steps, expr.size))
        if summed:
            constant = constant.sum(axis=0, keepdims=True)
        rows = Rows(name, labels, expr, lower - constant, upper - constant, summed)
        self.rows.append(rows)
        return rows

    def add_cost(self, per_hour: Expr) -> None:
        self._costs.append(per_hour)

    def add_quadratic_cost(self, columns: Expr, slope: Floats, guess: Floats) -> None:
        if slope.any():
            self.quadratic.append(Quadratic(columns, np.broadcast_to(slope, (self.steps, columns.size)), guess))

    def add_tie_break(self, to_avoid: Expr) -> None:
        """Steers the choice among equal optima, and is no part of the reported objective."""
        self._tie_breaks.append(to_avoid * TIE_BREAK)

    def column_bounds(self) -> tuple[Floats, Floats, Bools]:
        lower, upper, integer = zip(*self._bounds, strict=True)
        return np.hstack(lower), np.hstack(upper), np.concatenate(integer)

    def column_costs(self) -> Floats:
        """(steps, columns), per hour."""
        total = np.zeros((self.steps, self.columns))
        for cost in self._costs + self._tie_breaks:
            total += sum_by(cost.coefficient, cost.column, self.columns)
        return total

    def worth(self, solution: Solution, rows: Iterable[Rows]) -> Floats:
        """(steps, columns): what these rows pay, at their duals, for one more MWh of each column."""
        total, hours = np.zeros(solution.columns.shape), self.weight_h[:, None]
        for each in rows:
            duals = solution.duals[each]
            money = np.broadcast_to(duals, (self.steps, each.expr.size)) if each.summed else duals * hours
            total += each.expr.transposed(money, self.columns)
        return total / hours

    def objective(self, solution: Floats) -> Floats:
        """By step, with constants."""
        per_hour = np.zeros(self.steps)
        for cost in self._costs:
            per_hour += cost.value(solution).sum(axis=1)
        for each in self.quadratic:
            per_hour += (each.slope * each.columns.value(solution) ** 2).sum(axis=1) / 2
        return per_hour * self.weight_h
