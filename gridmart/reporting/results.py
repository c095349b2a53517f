"""A study's results in a notebook: its tables, and a plot of each."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, Unpack

import pandas as pd
import plotly.graph_objects as go

from gridmart.errors import InputError, suggest
from gridmart.reporting.comparison import cost_figure, gains_figure
from gridmart.reporting.statistics import Filters, Statistics
from gridmart.reporting.study import Study
from gridmart.reporting.style import MONEY, PALETTE, figure, label, line_style
from gridmart.reporting.technologies import colours, display_name
from gridmart.warehouse.database import connect
from gridmart.warehouse.outputs.ranking import comparison, ranking_caveats


class Results(Statistics):
    @staticmethod
    def of(db: Path, study: str | None) -> "Results":
        with connect(db, queue=False) as con:
            return Results(db.absolute(), Study.of(con, study).name)

    @property
    def plot(self) -> "Plots":
        """Each table as a plotly figure, under its name and with its filters."""
        return Plots(self)

    def __repr__(self) -> str:
        table, caveats = self._compared()
        return "\n".join([table.to_string(float_format=_number), *caveats])

    def _repr_html_(self) -> str:
        table, caveats = self._compared()
        return table.to_html(float_format=_number) + "".join(f"<p>{escape(text)}</p>" for text in caveats)

    def _compared(self) -> tuple[pd.DataFrame, list[str]]:
        columns, rows = comparison(self.db, self.study, self.scenarios)
        return self.comparison(), list(ranking_caveats([dict(zip(columns, row, strict=True)) for row in rows]))


def _number(value: float) -> str:
    return f"{round(value, 0 if abs(value) >= 1000 else 2) + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"


@dataclass(frozen=True)
class Plots:
    of: Statistics

    def comparison(self) -> go.Figure:
        with connect(self.of.db, queue=False) as con:
            return cost_figure(Study.of(con, self.of.study))

    def benefits(self, scenario: str | None = None) -> go.Figure:
        """Of one scenario; by default the first that is not the baseline."""
        with connect(self.of.db, queue=False) as con:
            study = Study.of(con, self.of.study)
            others = [name for name in study.indicators["scenario"] if name != study.baseline_of(name)]
            chosen = scenario or next(iter(others), "")
            if chosen not in others or (drawn := gains_figure(study, chosen)) is None:
                raise InputError(f"No scenario '{chosen}' has benefits against the baseline. {suggest(chosen, others)}")
        return drawn

    def energy_balance(self, **filters: Unpack[Filters]) -> go.Figure:
        mwh = self.of.energy_balance(**filters).groupby("item").sum()
        scenarios = [label(name) for name in mwh.columns]
        traces = [
            {
                "type": "bar",
                "name": label(display_name(item)),
                "x": scenarios,
                "y": (mwh.T[item] / 1e3).tolist(),
                "marker": {"color": colour},
            }
            for item, colour in colours(mwh.index).items()
        ]
        return figure(
            traces,
            "Energy balance",
            {"type": "category"},
            {"title": "Supply above, use below (GWh)"},
            barmode="relative",
        )

    def capacity_factors(self, **filters: Unpack[Filters]) -> go.Figure:
        shares = self.of.capacity_factors(**filters)["capacity_factor"]
        return _bars(100 * shares, "Capacity factors", "Output (% of capacity)")

    def market_values(self, **filters: Unpack[Filters]) -> go.Figure:
        return _bars(self.of.market_values(**filters)["market_value"], "Market values", f"Revenue ({MONEY} per MWh)")

    def revenues(self, **filters: Unpack[Filters]) -> go.Figure:
        return _bars(self.of.revenues(**filters)["revenue"], "Revenues", f"Revenue ({MONEY})")

    def prices(self, **filters: Unpack[Filters]) -> go.Figure:
        return _lines(self.of.prices(**filters), "Zonal prices", f"Price ({MONEY} per MWh)")

    def flows(self, **filters: Unpack[Filters]) -> go.Figure:
        return _lines(self.of.flows(**filters), "Physical flows between zones", "Flow (MW)")


def _bars(values: "pd.Series[float]", title: str, unit: str) -> go.Figure:
    traces: list[dict[str, Any]] = []
    for place, (scenario, own) in enumerate(values.dropna().groupby("scenario")):
        zones, technologies = (own.index.get_level_values(name) for name in ("zone", "technology"))
        x = [[label(zone) for zone in zones], [label(display_name(name)) for name in technologies]]
        marker = {"color": PALETTE[place % len(PALETTE)]}
        traces.append({"type": "bar", "name": label(scenario), "x": x, "y": own.tolist(), "marker": marker})
    return figure(traces, title, {}, {"title": unit}, showlegend=True)


def _lines(wide: pd.DataFrame, title: str, unit: str) -> go.Figure:
    shared = {"type": "scatter", "mode": "lines" if len(wide) > 1 else "markers", "x": wide.index}
    traces = [
        shared | {"name": label(", ".join(key)), "y": wide[key].to_numpy(), "line": line_style(place) | {"shape": "hv"}}
        for place, key in enumerate(wide.columns)
    ]
    return figure(traces, title, {"title": "Time (UTC)"}, {"title": unit}, showlegend=True)
