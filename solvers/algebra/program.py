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
FOLLOWS = np.inf  # the size of a column that the others determine, which needs no tie rule
STAYS = 0.0  # the size of one that the tie rule leaves as the solver found it
USUAL_SIZE_MW = 1000.0  # of a column without a bound
LARGEST_SIZE_MW = 1e6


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
    met: dict[LazyRows, Ints] = field(default_factory=dict)  # the keys of the lazy rows that the solver took in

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
    _sizes: list[Floats] = field(default_factory=list)

    @property
    def steps(self) -> int:
        return len(self.weight_h)

    def add_variables(
        self,
        count: int,
        lower: Bound = 0.0,
        upper: Bound = np.inf,
        integer: Bools | bool = False,
        size: Bound | None = None,
    ) -> Expr:
        """Among equal optima, like columns share in proportion to their `size`, which by default is their range."""
        bounds = np.empty((2, self.steps, count))
        bounds[0], bounds[1] = lower, upper
        self._bounds.append((bounds[0], bounds[1], np.zeros(count, dtype=bool) | integer))
        if size is None:
            size = np.nan_to_num(bounds[1] - bounds[0], posinf=USUAL_SIZE_MW).clip(max=LARGEST_SIZE_MW)
        self._sizes.append(np.broadcast_to(size, (self.steps, count)))
        row = np.arange(count)
        self.columns += count
        return Expr(row, self.columns - count + row, row * 0, np.ones((1, count)), np.zeros((1, count)))

    def add_followers(self, count: int) -> Expr:
        """Free columns that the others determine."""
        return self.add_variables(count, lower=-np.inf, size=FOLLOWS)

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
        """Among equal optima, those with the least sum of all such expressions are preferred."""
        self._tie_breaks.append(to_avoid)

    def column_bounds(self) -> tuple[Floats, Floats, Bools]:
        lower, upper, integer = zip(*self._bounds, strict=True)
        return np.hstack(lower), np.hstack(upper), np.concatenate(integer)

    def column_costs(self) -> Floats:
        """(steps, columns), per hour."""
        return self._by_column(self._costs)

    def column_tie_breaks(self) -> Floats:
        return self._by_column(self._tie_breaks)

    def column_sizes(self) -> Floats:
        return np.hstack(self._sizes)

    def _by_column(self, sums: list[Expr]) -> Floats:
        total = np.zeros((self.steps, self.columns))
        for each in sums:
            total += sum_by(each.coefficient, each.column, self.columns)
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
