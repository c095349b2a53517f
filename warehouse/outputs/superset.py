"""A Superset dashboard on the star schema of a PostgreSQL publication, as the archive that Superset imports."""

import json
import uuid
import zipfile
from pathlib import Path
from typing import Any

from gridmart.errors import InputError
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.outputs.targets import is_postgres, redacted
from gridmart.warehouse.store.connection import file_errors

Config = dict[str, Any]
_SCENARIO = "join mart.dim_scenario using (scenario_key)"
# By data set: its text columns, its measures, and where they come from.
_DATASETS = {
    "scenarios": (
        "study scenario",
        "total_cost market_cost redispatch_cost redispatch_volume_mwh curtailed_mwh lost_load_mwh emissions_t",
        f"mart.fact_scenario {_SCENARIO}",
    ),
    "prices": (
        "study scenario zone local_time",
        "payment consumption_mwh net_position_mwh",
        f"mart.fact_zone {_SCENARIO} join mart.dim_zone using (zone_key) join mart.dim_time using (time_key)"
        " where stage_key = 'market'",
    ),
    "generation": (
        "study scenario zone technology",
        "generation_mwh",
        f"mart.fact_generation {_SCENARIO} join mart.dim_zone using (zone_key)"
        " join mart.dim_technology using (technology_key) where is_final",
    ),
    "redispatch": (
        "study scenario zone",
        "up_mwh down_mwh",
        f"mart.fact_redispatch {_SCENARIO} join mart.dim_zone using (zone_key)",
    ),
    "overloads": (
        "study scenario line",
        "overload_mwh weight_hours",
        f"mart.fact_line {_SCENARIO} join mart.dim_line using (line_key)"
        " where stage_key = 'market' and overload_mwh > 0.001",
    ),
    "tomorrow": (
        "study scenario zone local_time",
        "forecast_price market_price low_price high_price net_position_mw",
        "mart.forecasts where is_latest_day",
    ),
    "scores": (
        "study scenario zone span",
        "forecast_error market_error regression_error day_before_error coverage steps",
        "mart.forecast_scores where zone is not null",
    ),
}


def _id(*names: str) -> str:
    """The same in every archive, so that a second import replaces the first."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, " ".join(["gridmart", *names])))


def _metric(label: str, expression: str) -> Config:
    return {"expressionType": "SQL", "sqlExpression": expression, "label": label, "hasCustomLabel": True}


def _table(groups: list[str], metrics: list[Config], descending: bool, rows: int, style: str = ",.0f") -> Config:
    order = {"timeseries_limit_metric": metrics[0], "order_desc": descending, "row_limit": rows}
    formats = {metric["label"]: {"d3NumberFormat": style} for metric in metrics}
    shown = {"groupby": groups, "metrics": metrics, "column_config": formats, "show_cell_bars": False}
    return {"viz_type": "table", "query_mode": "aggregate", **order, **shown}


def _series(kind: str, x: str, by: str, metric: Config, **more: Any) -> Config:
    shown = {"x_axis": x, "groupby": [by], "metrics": [metric], "show_legend": True, "row_limit": 50_000}
    return {"viz_type": f"echarts_timeseries_{kind}", "y_axis_format": "SMART_NUMBER", **shown, **more}


_TOTALS = {
    "Total cost": "total_cost",
    "Market cost": "market_cost",
    "Redispatch cost": "redispatch_cost",
    "Redispatch (MWh)": "redispatch_volume_mwh",
    "Curtailed (MWh)": "curtailed_mwh",
    "Lost load (MWh)": "lost_load_mwh",
    "CO2 (t)": "emissions_t",
}
_PRICE = _metric("Price", "sum(payment) / nullif(sum(consumption_mwh), 0)")
_OVERLOADS = [_metric("Overload (MWh)", "sum(overload_mwh)"), _metric("Hours", "sum(weight_hours)")]
_DAY_MEANS = {
    "Forecast": "forecast_price",
    "From (80%)": "low_price",
    "To": "high_price",
    "Market": "market_price",
    "Net position (MW)": "net_position_mw",
}
_SCORES = {
    "Forecast": "forecast_error",
    "Market": "market_error",
    "Regression alone": "regression_error",
    "Day before": "day_before_error",
    "In the interval (%)": "100 * coverage",
}
_FORECASTS = {
    "The latest forecast, per MWh": (
        "tomorrow",
        _series("line", "local_time", "zone", _metric("Price", "avg(forecast_price)"), time_grain_sqla=None),
    ),
    "Its day's means": (
        "tomorrow",
        _table(["zone"], [_metric(label, f"avg({column})") for label, column in _DAY_MEANS.items()], True, 100),
    ),
}
_RUNNING_SCORE = {
    "The forecasts' mean absolute errors": (
        "scores",
        _table(
            ["span"],
            [_metric(label, f"sum({value} * steps) / sum(steps)") for label, value in _SCORES.items()],
            False,
            100,
            ",.1f",
        ),
    ),
}
# Row by row: the height, and each chart's title, data set and settings.
_ROWS: tuple[tuple[int, dict[str, tuple[str, Config]]], ...] = (
    (
        34,
        {
            "Scenarios": (
                "scenarios",
                _table(
                    ["scenario"], [_metric(label, f"sum({column})") for label, column in _TOTALS.items()], False, 100
                ),
            )
        },
    ),
    (
        48,
        {
            "What demand pays in the market, per MWh": (
                "prices",
                _series("line", "local_time", "scenario", _PRICE, time_grain_sqla=None),
            ),
            "Generation in the end (MWh)": (
                "generation",
                _series("bar", "scenario", "technology", _metric("MWh", "sum(generation_mwh)"), stack="Stack"),
            ),
        },
    ),
    (
        48,
        {
            "Net position in the market (MWh)": (
                "prices",
                _series("bar", "zone", "scenario", _metric("MWh", "sum(net_position_mwh)")),
            ),
            "Redispatch, up plus down (MWh)": (
                "redispatch",
                _series("bar", "zone", "scenario", _metric("MWh", "sum(up_mwh + down_mwh)")),
            ),
            "Lines that the market overloads": ("overloads", _table(["scenario", "line"], _OVERLOADS, True, 50)),
        },
    ),
    (48, _FORECASTS),
    (30, _RUNNING_SCORE),
)


def _dataset(name: str) -> Config:
    labels, measures, source = _DATASETS[name]
    types = dict.fromkeys(labels.split(), "TEXT") | dict.fromkeys(measures.split(), "DOUBLE PRECISION")
    columns = [
        {
            "column_name": column,
            "type": "TIMESTAMP" if column == "local_time" else kind,
            "is_dttm": column == "local_time",
        }
        | {"groupby": True, "filterable": True, "is_active": True}
        for column, kind in types.items()
    ]
    return {
        "table_name": f"gridmart_{name}",
        "schema": "mart",
        "sql": f"select {', '.join(types)} from {source}",
        "cache_timeout": -1,  # so that a new publication shows at once
        "columns": columns,
        "metrics": [],
        "uuid": _id("dataset", name),
        "database_uuid": _id("database"),
    }


def _filter(column: str, dataset: str, **controls: bool) -> Config:
    return {
        "id": f"NATIVE_FILTER-{column}",
        "type": "NATIVE_FILTER",
        "filterType": "filter_select",
        "name": column.capitalize(),
        "targets": [{"column": {"name": column}, "datasetUuid": _id("dataset", dataset)}],
        "controlValues": {"multiSelect": True, "enableEmptyFilter": False} | controls,
        "defaultDataMask": {"extraFormData": {}, "filterState": {}, "ownState": {}},
        "cascadeParentIds": [] if column == "study" else ["NATIVE_FILTER-study"],
        "scope": {"rootPath": ["ROOT_ID"], "excluded": []},
    }


def _dashboard() -> Config:
    rows = [f"ROW-{place}" for place in range(len(_ROWS))]
    position: Config = {
        "DASHBOARD_VERSION_KEY": "v2",
        "ROOT_ID": {"id": "ROOT_ID", "type": "ROOT", "children": ["GRID_ID"]},
        "GRID_ID": {"id": "GRID_ID", "type": "GRID", "children": rows, "parents": ["ROOT_ID"]},
    }
    for row, (height, charts) in zip(rows, _ROWS, strict=True):
        parents, children = ["ROOT_ID", "GRID_ID"], [f"CHART-{_id('chart', title)}" for title in charts]
        meta = {"background": "BACKGROUND_TRANSPARENT"}
        position[row] = {"id": row, "type": "ROW", "children": children, "parents": parents, "meta": meta}
        for child, title in zip(children, charts, strict=True):
            size = {"width": 12 // len(charts), "height": height}
            chart = {"chartId": len(position), "uuid": _id("chart", title), "sliceName": title, **size}
            position[child] = {"id": child, "type": "CHART", "children": [], "parents": [*parents, row], "meta": chart}
    # Scenarios of two studies may share a name, so one study shows at a time.
    study = _filter("study", "scenarios", multiSelect=False, defaultToFirstItem=True, enableEmptyFilter=True)
    filters = [study | {"requiredFirst": True}, _filter("scenario", "scenarios"), _filter("zone", "prices")]
    return {
        "dashboard_title": "gridmart",
        "slug": "gridmart",
        "published": True,
        "uuid": _id("dashboard"),
        "position": position,
        "metadata": {"native_filter_configuration": filters, "cross_filters_enabled": False},
    }


def write_dashboard(url: str, path: Path) -> Path:
    """Nothing is contacted. Only its owner can read the file, since it holds any password of the URL."""
    if not is_postgres(url):
        raise InputError(f"{redacted(url)} is no postgresql:// URL. Give the one by which Superset reaches the marts.")
    if path.suffix.lower() != ".zip":
        raise InputError(f"{path}: the dashboard's name must end in .zip.")
    database = {"database_name": "gridmart", "sqlalchemy_uri": f"postgresql://{url.partition('://')[2]}"}
    files: dict[str, Config] = {
        "metadata": {"type": "Dashboard", "timestamp": "2026-01-01T00:00:00+00:00"},
        "databases/gridmart": database | {"uuid": _id("database"), "expose_in_sqllab": True, "extra": {}},
        "dashboards/gridmart": _dashboard(),
        **{f"datasets/gridmart/{name}": _dataset(name) for name in _DATASETS},
    }
    for title, (dataset, settings) in (chart for _, charts in _ROWS for chart in charts.items()):
        chart = {"slice_name": title, "viz_type": settings["viz_type"], "params": settings}
        files[f"charts/{_id('chart', title)}"] = chart | {
            "uuid": _id("chart", title),
            "dataset_uuid": _id("dataset", dataset),
        }
    with file_errors(path), replacing(path) as partial:
        path.absolute().parent.mkdir(parents=True, exist_ok=True)
        partial.touch(mode=0o600)
        with zipfile.ZipFile(partial, "w") as archive:
            for name, config in files.items():  # JSON is YAML too
                archive.writestr(f"gridmart/{name}.yaml", json.dumps(config | {"version": "1.0.0"}, indent=1))
    return path
