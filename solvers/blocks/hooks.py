"""Users' own constraints, written on named variables."""

import traceback
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from solvers.arrays import Floats, Ids, ids
from solvers.blocks.resources import Resources
from solvers.errors import InputError
from solvers.expr import Expr
from solvers.program import Rows, Solution
from solvers.results import Constraints, listed, stack
from solvers.system import Plants, System


@dataclass
class Model:
    """What a constraint function receives. Expressions have one row per id, in every step."""

    _resources: Resources
    line_flow_mw: Expr | None = None  # by line, in nodal stages and redispatch
    link_flow_mw: Expr | None = None  # by link, where the stage decides them
    _added: list[tuple[Rows, Floats, Floats]] = field(default_factory=list)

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
        labels = ids([name] if expr.size == 1 else [f"{name}[{row}]" for row in range(expr.size)])
        rows = self._resources.program.add_rows("own constraint", labels, expr, lower, upper, summed=per == "window")
        self._added.append((rows, np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)))

    def read(self, solution: Solution) -> Constraints | None:
        tables = []
        for rows, lower, upper in self._added:
            value = solution[rows.expr].sum(axis=0, keepdims=True) if rows.summed else solution[rows.expr]
            columns = listed(
                len(value),
                name=rows.labels,
                value=value,
                lower=np.where(np.isinf(lower), np.nan, lower),
                upper=np.where(np.isinf(upper), np.nan, upper),
                shadow_price=np.abs(solution.duals[rows]),
            )
            tables.append(Constraints(**columns))
        return stack(*tables)


def add_hooks(resources: Resources, line_flow: Expr | None = None, link_flow: Expr | None = None) -> Model:
    model = Model(resources, line_flow, link_flow)
    for hook in resources.window.hooks:
        namespace: dict[str, Any] = {"__file__": hook.file}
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
