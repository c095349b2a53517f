"""Users' own constraints, written on named variables."""

import traceback
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from gridmart.errors import InputError
from gridmart.import_patches import builtins_for_own_constraints
from gridmart.solvers.algebra.arrays import Floats, Ids, ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Rows, Solution
from gridmart.solvers.blocks.resources import Resources
from gridmart.solvers.system.components import Plants, System
from gridmart.solvers.system.results import Constraints, Result, listed, stack


@dataclass(frozen=True)
class _Added:
    key: tuple[str, int]
    rows: Rows
    asked: Floats  # (lower and upper, steps or 1, rows)
    inherited: Floats  # what earlier rolling windows left of those bounds


@dataclass
class Model:
    """What a constraint function receives. Expressions have one row per id, in every step."""

    _resources: Resources
    line_flow_mw: Expr | None = None  # by line, in nodal stages and redispatch
    link_flow_mw: Expr | None = None  # by link, where the stage decides them
    _added: list[_Added] = field(default_factory=list)

    @property
    def stage(self) -> str:
        return self._resources.window.stage

    @property
    def system(self) -> System:
        return self._resources.window.system

    @property
    def plants(self) -> Plants:
        return self.system.plants

    @property
    def plant_zone(self) -> Ids:
        return self.system.zones[self.system.plant_zone]

    @property
    def hours(self) -> Floats:
        """(steps, 1): each step's length."""
        return self._resources.window.series.duration_h[:, None]

    @property
    def generation_mw(self) -> Expr:
        return self._resources.generation.output

    @property
    def online(self) -> Expr:
        return self._resources.generation.status.online

    @property
    def charge_mw(self) -> Expr:
        """By storage."""
        return self._resources.stores.charge

    @property
    def level_mwh(self) -> Expr:
        """By storage; zero for one that redispatch holds to its schedule."""
        return self._resources.stores.level

    def constrain(
        self,
        name: str,
        expr: Expr,
        lower: Floats | float = -np.inf,
        upper: Floats | float = np.inf,
        per: Literal["step", "window"] = "step",
    ) -> None:
        """Keep `expr` within bounds in every step, or its sum over the window's steps."""
        if per not in ("step", "window"):
            raise ValueError(f"per must be 'step' or 'window', not {per!r}")
        window, program = self._resources.window, self._resources.program
        labels = ids([name] if expr.size == 1 else [f"{name}[{row}]" for row in range(expr.size)])
        asked = np.empty((2, 1 if per == "window" else window.steps, expr.size))
        asked[0], asked[1] = lower, upper
        key = name, sum(added.key[0] == name for added in self._added)
        inherited = window.state.unspent.get(key, np.zeros(asked.shape))
        least, most = asked + inherited
        rows = program.add_rows("own constraint", labels, expr, least, most, summed=per == "window")
        self._added.append(_Added(key, rows, asked, inherited))

    def read(self, solution: Solution) -> Constraints | None:
        """A sum over a rolling window shows its kept steps, with the look-ahead's part taken off the bounds."""
        others = [self.charge_mw, self.level_mwh, self.line_flow_mw, self.link_flow_mw]
        other_columns = np.concatenate([other.column for other in others if other is not None])
        tables = []
        for added in self._added:
            value, bounds = solution[added.rows.expr], added.asked + added.inherited
            if added.rows.summed:
                kept = value[: self._resources.window.kept_steps].sum(axis=0, keepdims=True)
                value, bounds = kept, bounds - (value.sum(axis=0) - kept)
            lower, upper = np.where(np.isinf(bounds), np.nan, bounds)
            columns = listed(
                len(value),
                name=added.rows.labels,
                kind=ids(["on_more" if np.isin(added.rows.expr.column, other_columns).any() else "on_plants"]),
                value=value,
                lower=lower,
                upper=upper,
                shadow_price=np.abs(solution.duals[added.rows]),
            )
            tables.append(Constraints(**columns))
        return stack(*tables)


def with_own_constraints(result: Result, model: Model, solution: Solution) -> Result:
    """A rolling window earns only its kept hours' share of a budget, and passes on what those did not spend."""
    kept, unspent = slice(model._resources.window.kept_steps), {}
    for added in model._added:
        if added.rows.summed:
            earned = added.asked * model.hours[kept].sum() / model.hours.sum()
            left = added.inherited + earned - solution[added.rows.expr][kept].sum(axis=0)
            unspent[added.key] = np.where(np.isfinite(left), left, 0)
    return replace(result, constraints=model.read(solution), unspent=unspent)


def add_hooks(resources: Resources, line_flow: Expr | None = None, link_flow: Expr | None = None) -> Model:
    model = Model(resources, line_flow, link_flow)
    for hook in resources.window.hooks:
        namespace: dict[str, Any] = {"__file__": hook.file, "__builtins__": builtins_for_own_constraints()}
        try:
            exec(compile(hook.source, hook.file, "exec"), namespace)
            namespace[hook.function](model)
        except Exception as error:
            lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == hook.file]
            where = f"{hook.file}, line {lines[-1]}" if lines else hook.file
            raise InputError(
                f"{where}: the constraint '{hook.function}' raised {type(error).__name__}: {error}"
            ) from error
    return model
