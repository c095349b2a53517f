"""The report's tables and notes, as HTML."""

import json
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import polars as pl

from gridmart.reporting import backtest
from gridmart.reporting.comparison import in_rank_order
from gridmart.reporting.study import Study
from gridmart.reporting.style import money_unit
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.outputs.ranking import ranking_caveats
from gridmart.warehouse.results.check_results import tally
from gridmart.warehouse.results.joining import by_key
from gridmart.warehouse.results.runs import stored_settings
from gridmart.warehouse.results.warnings import MATTERS, run_warnings, said_once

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
    "congestion_hours": "Hours in which the market's schedule overloads a line",
    "mean_price": "Mean price that demand pays (per MWh)",
}


def _table(header: Sequence[str], rows: Iterable[Sequence[object]], style: str = "") -> str:
    def table_row(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(table_row("td", row) for row in rows)
    return f'<div class="scroll"><table class="{style}"><thead>{table_row("th", header)}</thead>{body}</table></div>'


def _number(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{round(value, decimals) + 0.0:,.{decimals}f}"


def indicator_table(study: Study) -> str:
    """A column for each scenario, best first."""
    ranked = in_rank_order(study.indicators)
    scale, unit = (1e6, "million ") if ranked["total_cost"].abs().to_numpy().max() >= 1e8 else (1, "")
    money = f"{unit}{ranked['currency'][0] or ''}".strip()
    rows = []
    for name, title in _INDICATORS.items():
        values, is_money = ranked[name], name.endswith(("cost", "welfare"))
        if (values.abs() >= 0.5).any() if name in _IF_ANY else values.count():
            decimals = 2 if name == "mean_price" else int(is_money and scale > 1)
            cells = (_number(value, decimals) for value in (values / scale if is_money else values))
            rows.append([f"{title} ({money})" if is_money and money else title, *cells])
    return _table(["", *ranked["scenario"]], rows, "numbers")


def zone_tables(study: Study) -> str:
    """Zones down, and scenarios across."""
    zones, gains = (rows.filter(study.in_chosen_zones) for rows in (study.by_zone, study.benefits))
    scale, unit = money_unit(float(gains["real_benefit"].abs().to_numpy().max(initial=0)))
    gain = "Gain in real costs against the baseline, with redispatch counted ("
    gain += f"{unit}{study.indicators['currency'][0] or 'currency units'})"
    figures = {
        gain: (gains, pl.col("real_benefit") / scale, 1),
        "Mean price over time (per MWh)": (zones, pl.col("base_price"), 1),
        "Exports less imports in the market (GWh)": (zones, pl.col("net_export_mwh") / 1e3, 1),
        "Redispatch, with its curtailment (GWh)": (zones, pl.col("redispatch_volume_mwh") / 1e3, 1),
    }
    tables: list[str] = []
    for title, (rows, value, decimals) in figures.items():
        cells = {(zone, scenario): each for zone, scenario, each in rows.select("zone", "scenario", value).rows()}
        scenarios = [name for name in study.indicators["scenario"] if name in rows["scenario"]]
        body = [
            [zone, *(_number(cells.get((zone, name)), decimals) for name in scenarios)]
            for zone in sorted(set(rows["zone"]))
        ]
        if any(cells.values()):
            table = _table(["Zone", *scenarios], body, "numbers")
            tables.append(f"<details{'' if tables else ' open'}><summary>{escape(title)}</summary>{table}</details>")
    return "".join(tables)


def _run_warnings(study: Study) -> list[str]:
    runs = study.indicators.select("scenario", "run_id").rows()
    found = [(scenario, warning) for scenario, run_id in runs for warning in run_warnings(study.con, run_id)]
    return said_once(found, [scenario for scenario, _ in runs])


def warnings(study: Study) -> str:
    """Those that bear on the answer. The others stand with the checks."""
    failed = study.con.execute(
        "select scenario, error from mart.runs where study = ?"
        " qualify run_id = max(run_id) over (partition by scenario) and status = 'failed'",
        [study.name],
    )
    texts = [f"The latest run of {scenario} failed and is not shown: {error}" for scenario, error in failed.fetchall()]
    texts += [
        *_unlike_runs(study),
        *(text for text in _run_warnings(study) if MATTERS in text and "audit.shortfalls" in text),
    ]
    return "".join(f'<p class="warning">{escape(text)}</p>' for text in texts)


def _unlike_runs(study: Study) -> Iterator[str]:
    rows = study.frame("select distinct scenario, baseline, same_hours, same_data from mart.comparison where {own}")
    baselines = {name: study.baseline_of(name) for name in study.indicators["scenario"]}
    rows = rows.filter(pl.col("baseline") == pl.col("scenario").replace_strict(baselines))
    if not rows["same_hours"].all():
        yield "The scenarios cover different periods, so their totals cannot be compared."
    if not rows["same_data"].all():
        yield "The scenarios ran on different versions of the data. Run them all again before comparing them."


def ranking_notes(study: Study) -> str:
    rows = study.indicators.rename({"charges_cost": "charges", "markup_cost": "markups"})
    groups = (rows.filter(pl.col("scenario").is_in(members)).to_dicts() for members in study.groups.values())
    return "".join(f'<p class="quiet">{escape(text)}</p>' for group in groups for text in ranking_caveats(group))


def terms(study: Study, is_shareable: bool) -> str:
    """Whether the page holds data that may not be passed on."""
    own = study.dataset["terms"]
    if not (own or study.has_observations):
        return ""
    what = (
        "the grid's lines and nodes, and hourly series of load, weather and observed prices"
        if own
        else "observed prices"
    )
    if is_shareable:
        return f'<p class="quiet terms">So that it can be passed on, this report leaves out {what}.</p>'
    why = f"The data may not be passed on. {own}" if own else "The terms of observed data often forbid passing it on."
    cure = "A report made with --shareable leaves them out."
    return f'<p class="warning terms">{escape(f"{why} This report holds {what}. {cure}")}</p>'


def against_history(study: Study) -> str:
    if not study.has_observations or not (scores := list(backtest.score_rows(study))):
        return ""
    header = ["", *backtest.HEADER]
    return (
        '<h2>Against what really happened</h2><p class="quiet">Means over zones, borders and technologies. After the'
        " model's error come those of three naive forecasts. One price for all gives each zone the model's mean price,"
        " and so no spread. Days that the model was fitted to flatter it.</p>"
        f"<details><summary>Scores</summary>{_table([*header, 'Zones'], scores, 'numbers')}</details>"
        "<details><summary>By zone</summary>"
        f"{_table(header, backtest.detail_rows(study), 'numbers')}</details>"
    )


def checks(study: Study) -> str:
    con, rows = study.con, []
    for scenario, run_id in study.indicators.select("scenario", "run_id").iter_rows():
        skipped = con.execute(
            """select string_agg(names || ' in ' || skip_reason || '.', ' ' order by names)
            from (
                select skip_reason, string_agg(check_name, ', ' order by check_name) as names
                from mart.checks where run_id = ? group by skip_reason)""",
            [run_id],
        ).fetchall()[0][0]
        rows.append([scenario, run_id, tally(con, run_id), skipped or ""])
    found = con.execute(
        "select datasets.notes from meta.datasets as datasets join meta.runs using (dataset_id) where run_id in ?",
        [study.indicators["run_id"].to_list()],
    )
    on_input = dict.fromkeys(f"On reading the data: {note}" for (notes,) in found.fetchall() for note in notes)
    items = "".join(f"<li>{escape(text)}</li>" for text in (*_run_warnings(study), *on_input))
    return _table(["Scenario", "Run", "Checks", "Skipped"], rows) + (f"<ul>{items}</ul>" if items else "")


def settings(study: Study) -> str:
    defaults = by_key(stored_settings(Settings(market="nodal"))) | {"market": None}
    rows = []
    for scenario, stored in study.indicators.select("scenario", "settings").iter_rows():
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
