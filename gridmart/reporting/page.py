"""The report's page."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import plotly.graph_objects as go
import polars as pl
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from gridmart.errors import InputError, some, suggest
from gridmart.flows.analyses.subject import Subject
from gridmart.reporting import backtest
from gridmart.reporting.charts import congestion_figure, generation_figures, zone_figures
from gridmart.reporting.comparison import comparison_figures, gains_figure, in_rank_order, ranks_by_welfare
from gridmart.reporting.domain import domain_figure, overlay_figure
from gridmart.reporting.maps import map_figures
from gridmart.reporting.study import Study
from gridmart.reporting.style import money_unit
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.database import connect
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.outputs.ranking import ranking_caveats
from gridmart.warehouse.results.check_results import run_warnings, tally
from gridmart.warehouse.results.joining import by_key
from gridmart.warehouse.results.runs import stored_settings
from gridmart.warehouse.store.connection import Connection, file_errors

FIGURE_BYTES = 9_000_000  # beside plotly's own 5 MB
DOMAIN_HOURS = 72
DOMAIN_HOURS_IN_ALL = 300
MOST_DOMAINS = 7
_IF_ANY = (
    "markup_cost",
    "last_resort_mwh",
    "redispatch_penalty_cost",
    "curtailment_cost",
    "lost_load_cost",
    "dumped_cost",
    "investment_cost",
    "market_lost_load_mwh",
)
_INDICATORS = {
    "total_cost": "Total cost",
    "net_welfare": "Net welfare",
    "real_cost": "Of the total: real costs",
    "markup_cost": "Mark-ups",
    "charges_cost": "Assumed charges",
    "market_cost": "Market cost",
    "redispatch_cost": "Redispatch cost",
    "redispatch_penalty_cost": "Redispatch penalties",
    "curtailment_cost": "Curtailment charge",
    "lost_load_cost": "Lost-load charge",
    "dumped_cost": "Dumping charge",
    "investment_cost": "Investment",
    "redispatch_volume_mwh": "Redispatch, with its curtailment (MWh)",
    "curtailed_mwh": "Curtailed (MWh)",
    "market_lost_load_mwh": "Lost load in the market (MWh)",
    "lost_load_mwh": "Lost load in the end (MWh)",
    "last_resort_mwh": "Last resort (MWh)",
    "congestion_hours": "Congested (hours)",
    "mean_price": "Mean price (per MWh)",
}


def _subject(row: dict[str, Any]) -> Subject:
    return Subject(0, row["run_id"], row["study"], row["scenario"])


def _shared_figures(study: Study) -> dict[str, go.Figure]:
    flow_based = [
        _subject(row) for row in study.indicators.filter(market="fbmc").head(MOST_DOMAINS).iter_rows(named=True)
    ]
    overlay = overlay_figure(study.con, flow_based) if len(flow_based) > 1 else None
    return comparison_figures(study) | ({"domains": overlay} if overlay else {})


def _scenario_figures(study: Study, row: dict[str, Any], domain_hours: int) -> dict[str, go.Figure]:
    con, scenario = study.con, row["scenario"]
    figures = {
        **map_figures(study, scenario),
        "domain": domain_figure(con, _subject(row), domain_hours) if row["market"] == "fbmc" else None,
        **zone_figures(study, scenario),
        **generation_figures(study, scenario),
        "congestion": congestion_figure(study, scenario),
        "gains": gains_figure(study, scenario),
        **(
            backtest.backtest_figures(con, [study.name, scenario])
            if backtest.has_observations(con, row["run_id"])
            else {}
        ),
    }
    return {name: figure for name, figure in figures.items() if figure is not None}


def _as_json(figures: dict[str, go.Figure]) -> str:
    return str(to_json_plotly({name: figure.to_plotly_json() for name, figure in figures.items()}))


def study_figures(db: Path, name: str | None, scenario: str | None) -> dict[str, go.Figure]:
    with connect(db, queue=False) as con:
        study = Study.of(con, name)
        chosen = study.indicators if scenario is None else study.indicators.filter(scenario=scenario)
        if not len(chosen):
            raise InputError(
                f"There is no published scenario '{scenario}'. {suggest(scenario or '', study.indicators['scenario'])}"
            )
        return _shared_figures(study) | _scenario_figures(study, chosen.row(0, named=True), DOMAIN_HOURS)


def write_report(db: Path, name: str | None, out: Path) -> Path:
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name must end in .html.")
    with connect(db, queue=False) as con:
        study = Study.of(con, name)
        indicators, compared = study.indicators, _shared_figures(study)
        if len(indicators) == 1:
            del compared["cost"]  # against itself
        shared = _as_json(compared)
        domain_hours = min(DOMAIN_HOURS, max(6, DOMAIN_HOURS_IN_ALL // max(1, len(indicators.filter(market="fbmc")))))
        drawn: list[str] = []
        for row in indicators.iter_rows(named=True):
            figures = _as_json(_scenario_figures(study, row, domain_hours))
            if drawn and len(shared) + sum(map(len, drawn)) + len(figures) > FIGURE_BYTES:
                break
            drawn.append(figures)
        checks, failed = _checks(con, indicators), _failed_runs(con, study.name)
        caveats = [*failed, *_caveats(study), *_shortfalls(con, indicators)]
        on_input, against_history = _input_warnings(con, indicators), _backtest(con, indicators)
    first, markets = indicators.row(0, named=True), indicators["market"].to_list()[: len(drawn)]
    opening = markets.index("fbmc") if "fbmc" in markets else 0
    page = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8")).substitute(
        study=escape(first["study"]),
        subtitle=escape(
            f"Data set {first['dataset']}, version {first['version']}. {first['hours']:,.0f} hours"
            f" from {first['first_time']:%Y-%m-%d %H:%M} UTC."
            f" Money is in {first['currency'] or 'the currency of the data'}."
        ),
        answer=_answer(indicators),
        warnings="".join(f'<p class="warning">{escape(text)}</p>' for text in caveats) + on_input,
        indicators=_indicator_table(indicators),
        options="".join(
            f"<option value={index}{' selected' if index == opening else ''}>{escape(name)}</option>"
            for index, name in enumerate(indicators["scenario"][: len(drawn)])
        ),
        omitted=f"To keep this file small, only the first {len(drawn)} scenarios are drawn."
        if len(drawn) < len(indicators)
        else "",
        backtest=against_history,
        checks=checks,
        settings=_settings(indicators),
        figures=f'{{"shared": {shared}, "scenarios": [{",".join(drawn)}]}}'.replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
    )
    with file_errors(out):
        out.absolute().parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as partial:
            partial.write_text(page, encoding="utf-8")
    return out


def _money(amount: float) -> str:
    scale, unit = money_unit(abs(amount))
    return f"{amount / scale:,.2f} {unit}".strip()


def _answer(indicators: pl.DataFrame) -> str:
    """What a scenario that loses load costs depends on the price put on that, so it is not ranked with the others."""
    ranked, by_welfare = in_rank_order(indicators), ranks_by_welfare(indicators)
    short = ranked.filter("short")["scenario"]
    if not len(short):
        return _ranking(ranked, by_welfare)
    if len(short) == len(ranked):
        return f"{_ranking(ranked, by_welfare)} That includes the charge for lost load, which none avoids."
    served = ranked.filter(~pl.col("short"))
    return f"{_ranking(served, by_welfare)} Not ranked, for losing load: <b>{escape(some(short))}</b>."


def _ranking(ranked: pl.DataFrame, by_welfare: bool) -> str:
    best, worst = ranked.row(0, named=True), ranked.row(-1, named=True)
    gap, what = worst["loss"] - best["loss"], "net welfare" if by_welfare else "total cost"
    tied = ranked.filter(pl.col("loss") <= best["loss"] + 1e-6 * abs(best["loss"]) + 0.005)["scenario"]
    total = _money(best["net_welfare" if by_welfare else "total_cost"])
    if len(tied) == len(ranked):
        return (
            f"<b>{escape(best['scenario'])}</b> has a {what} of {total}."
            if len(ranked) == 1
            else f"All {len(ranked)} scenarios end with the same {what}, {total}."
        )
    share = f" ({gap / abs(best['loss']):.1%})" if best["loss"] else ""
    others = " and others" if len(tied) > 4 else ""
    winners = f"<b>{escape(', '.join(tied[:4]))}</b>{others} {'has' if len(tied) == 1 else 'have'}"
    return (
        f"{winners} the {'highest' if by_welfare else 'lowest'} {what}, {total}."
        f" <b>{escape(worst['scenario'])}</b> {'loses' if by_welfare else 'costs'} most: {_money(gap)}{share}"
        f" {'less' if by_welfare else 'more'}."
    )


def _caveats(study: Study) -> Iterable[str]:
    yield from ranking_caveats(
        study.indicators.rename({"charges_cost": "charges", "markup_cost": "markups"}).to_dicts()
    )
    query = "select bool_and(same_hours), bool_and(same_data) from mart.comparison where {own} and baseline = $baseline"
    same_hours, same_data = study.frame(query, baseline=study.baseline).row(0)
    if not same_hours:
        yield "The scenarios cover different periods, so their totals cannot be compared."
    if not same_data:
        yield "The scenarios ran on different versions of the data. Run them all again before comparing them."


def _input_warnings(con: Connection, indicators: pl.DataFrame) -> str:
    found = con.execute(
        "select datasets.notes from meta.datasets as datasets join meta.runs using (dataset_id) where run_id in ?",
        [indicators["run_id"].to_list()],
    )
    notes = dict.fromkeys(note for (notes,) in found.fetchall() for note in notes)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    summary = f"<summary>{len(notes)} warning(s) on reading the data</summary>"
    return f'<details class="warning"{" open" * (len(notes) <= 5)}>{summary}<ul>{items}</ul></details>' if notes else ""


def _shortfalls(con: Connection, indicators: pl.DataFrame) -> Iterable[str]:
    short = con.execute(
        """select scenario, stage, lost_load_mwh, dumped_mwh from mart.summary
        where list_contains(?, run_id) and stage <> 'base_case' and lost_load_mwh + dumped_mwh > 0.01
        order by run_id, stage""",
        [indicators["run_id"].to_list()],
    ).fetchall()
    for scenario, stage, lost_mwh, dumped_mwh in short[:5]:
        yield (
            f"The {stage} of {scenario} has {lost_mwh:,.0f} MWh of lost load and {dumped_mwh:,.0f} MWh of dumped"
            " generation. They set its prices, and only the last stage's are in the total cost. See audit.shortfalls."
        )
    if len(short) > 5:
        yield f"So do {len(short) - 5} more stages."


def _failed_runs(con: Connection, study: str) -> list[str]:
    latest = (
        "select scenario, error from mart.runs where study = ?"
        " qualify run_id = max(run_id) over (partition by scenario) and status = 'failed'"
    )
    return [
        f"The latest run of {scenario} failed and is not shown: {error}"
        for scenario, error in con.execute(latest, [study]).fetchall()
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def table_row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(table_row("td", row) for row in rows)
    return f'<div class="scroll"><table class="{style}">{table_row("th", header)}{body}</table></div>'


def _indicator_table(indicators: pl.DataFrame) -> str:
    def is_shown(name: str) -> bool:
        values = indicators[name].drop_nulls()
        return bool((values.abs() >= 0.5).any()) if name in _IF_ANY else len(values) > 0

    def cell(name: str, value: float | None) -> str:
        decimals = 2 if name == "mean_price" else 0
        return "" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"

    shown = list(filter(is_shown, _INDICATORS))
    ranked = in_rank_order(indicators).iter_rows(named=True)
    rows = [[row["scenario"], *(cell(name, row[name]) for name in shown)] for row in ranked]
    return _table(["Scenario", *(_INDICATORS[name] for name in shown)], rows, "numbers")


def _backtest(con: Connection, indicators: pl.DataFrame) -> str:
    study = indicators["study"][0]
    is_observed = any(backtest.has_observations(con, run_id) for run_id in indicators["run_id"])
    if not is_observed or not (scores := list(backtest.score_rows(con, study))):
        return ""
    header = ["", *backtest.HEADER]
    return (
        '<h2>Against what really happened</h2><p class="quiet">Means over zones, borders and technologies. After the'
        " model's error come those of three naive forecasts. One price for all gives each zone the model's mean price,"
        " and so no spread. Days that the model was fitted to flatter it.</p>"
        f"{_table([*header, 'Zones'], scores, 'numbers')}<details><summary>By zone</summary>"
        f"{_table(header, backtest.detail_rows(con, study), 'numbers')}</details>"
    )


def _checks(con: Connection, indicators: pl.DataFrame) -> str:
    rows = []
    for scenario, run_id in indicators.select("scenario", "run_id").iter_rows():
        skipped = con.execute(
            """select string_agg(names || ' in ' || skip_reason || '.', ' ' order by names)
            from (
                select skip_reason, string_agg(check_name, ', ' order by check_name) as names
                from mart.checks where run_id = ? group by skip_reason)""",
            [run_id],
        ).fetchall()[0][0]
        rows.append(
            [scenario, run_id, tally(con, run_id), " ".join(run_warnings(con, run_id)) or "none", skipped or ""]
        )
    return _table(["Scenario", "Run", "Checks", "Warnings", "Skipped"], rows)


def _settings(indicators: pl.DataFrame) -> str:
    defaults = by_key(stored_settings(Settings(market="nodal"))) | {"market": None}
    rows = []
    for scenario, stored in indicators.select("scenario", "settings").iter_rows():
        own = {
            name: json.dumps(value, ensure_ascii=False)
            for name, value in by_key(json.loads(stored)).items()
            if value != defaults.get(name)
        }
        rows.append(
            [
                scenario,
                "; ".join(f"{name} = {text if len(text) < 100 else text[:97] + '...'}" for name, text in own.items()),
            ]
        )
    return _table(["Scenario", "Settings that are not defaults"], rows)
