"""What each command does and prints. A docstring here is the command's help."""

import json
import shlex
import sys
import tomllib
import warnings
from argparse import Namespace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridmart import analyses, api, output
from gridmart.errors import InputError, RunError
from gridmart.import_patches import spare_numpy_extras

if TYPE_CHECKING:
    import pandas as pd

    from gridmart.flows.run.pipeline import Outcome

TABLE_ROWS = 1000


def _note(text: str) -> None:
    print(text, file=sys.stderr)


def _print_frame(frame: "pd.DataFrame") -> None:
    print(output.table(list(frame.columns), frame.astype(object).where(frame.notna(), None).itertuples(index=False)))


def _options(pairs: list[str], flag: str = "--option") -> dict[str, Any]:
    """Values are TOML where they can be, and text otherwise."""
    options = {}
    for name, equals, value in (pair.partition("=") for pair in pairs):
        if not equals:
            raise InputError(f"Write `{f'{flag} {name}'.strip()}` as NAME=VALUE.")
        try:
            options[name.removeprefix("options.")] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            options[name.removeprefix("options.")] = value
    return options


def _query(args: Namespace) -> str:
    return sys.stdin.read() if args.query == "-" else str(args.query)


def _warm_up() -> None:
    """Before our own imports, which then run beside those of the checks."""
    from gridmart.flows.run.processes import Gate

    Gate.warm_up()
    spare_numpy_extras()


def _comparison(db: str, outcome: "Outcome") -> str:
    from gridmart.warehouse.outputs.ranking import comparison, ranking_caveats

    columns, rows = comparison(Path(db), outcome.study, outcome.published)
    by_column = dict(zip(columns, zip(*rows, strict=True), strict=True))
    shown = {name: values for name, values in by_column.items() if set(values) != {None} and name != "redispatch_mwh"}
    for name in ("market_lost_load_mwh", "markups"):
        if not any(round(value or 0, 2) for value in by_column[name]):
            shown.pop(name, None)
    decimals = 0 if max(map(abs, shown["total_cost"])) >= 1e5 else 2
    table = output.table(
        list(shown), zip(*shown.values(), strict=True), dict.fromkeys(shown, decimals) | {"mean_price": 2}
    )
    caveats = ranking_caveats([dict(zip(columns, row, strict=True)) for row in rows])
    return "\n".join([table, *map(output.printable, caveats)])


def _print_overloads(db: str, outcome: "Outcome") -> None:
    """What a given dispatch is run for."""
    from gridmart.warehouse.outputs.queries import given_overloads

    for scenario, intact, after_outage in given_overloads(Path(db), outcome.study, outcome.given):
        n1 = f", and {after_outage:,} after some outage (mart.n1_overloads)" if after_outage else ""
        print(f"{scenario}: the dispatch overloads {intact:,} line(s) (mart.line_flows){n1}.", flush=True)


def _print_halves(db: str, outcome: "Outcome") -> None:
    from gridmart.warehouse.outputs.ranking import sampled_changes

    print("\nThe figures are those of a sample, weighted to the whole period. mart.sample_halves tests it.")
    columns, rows = sampled_changes(Path(db), outcome.study, outcome.sampled)
    if rows:
        print(output.table(columns, rows, dict.fromkeys(columns, 0)), flush=True)


def _finish(outcome: "Outcome", db: str) -> None:
    if outcome.published:
        print("\n" + _comparison(db, outcome), flush=True)
    if outcome.sampled:
        _print_halves(db, outcome)
    if outcome.given:
        _print_overloads(db, outcome)
    for warning in outcome.warnings:
        _note(f"WARNING: {warning}")
    if outcome.failures:
        raise RunError("\n".join(outcome.failures))


def demo(args: Namespace) -> None:
    """write a synthetic example study, run it, and write its report"""
    _warm_up()
    from gridmart.console import Console
    from gridmart.flows.run.pipeline import RunOptions
    from gridmart.starter import write_demo

    study = write_demo(Path(args.folder))
    _note(f"The study is {study}; its data is synthetic.")
    outcome = api.run_pipeline(study, args.db, RunOptions(), None, Console())
    _finish(outcome, args.db)
    page = api.report(study.with_name("report.html"), db=args.db, study=outcome.study)
    db = "" if args.db == api.DB else f" --db {shlex.quote(args.db)}"
    print(
        f"\nTry next:\n  open {page} in a browser\n"
        f"  gridmart explore{db}\n"
        f"  gridmart sql{db} \"select scenario, zone, avg(price) from mart.zonal_prices where stage = 'market'"
        ' group by all order by all"\n'
        f'  gridmart sql{db} "select scenario, line, outage, binding_hours from mart.limiting_cnecs'
        ' order by congestion_rent desc limit 5"\n'
        f"  change {study}, then: gridmart run{db} {shlex.quote(str(study))}"
    )


def init(args: Namespace) -> None:
    """write a commented study file for your data"""
    from gridmart.starter import notes_in

    study = api.init(args.path, out=args.out, options=_options(args.option), add=args.add)
    for note in notes_in(study):
        _note(note)
    print(f"Wrote {study}. Next: gridmart run {shlex.quote(str(study))}")


def load(args: Namespace) -> None:
    """load and check a data set"""
    _warm_up()
    dataset = api.load(args.path, db=args.db, name=args.name, add=args.add, options=_options(args.option))
    print(dataset.summary)
    for note in dataset.notes:
        _note(f"Warning: {note}")


def run(args: Namespace) -> None:
    """load, solve, check and publish a study, and compare its scenarios"""
    _warm_up()
    from gridmart.console import Console
    from gridmart.flows.run.pipeline import RunOptions

    options = RunOptions(args.scenario, args.workers, args.force, args.dask, args.period)
    _finish(api.run_pipeline(args.study, args.db, options, args.prefect, Console()), args.db)


def download(args: Namespace) -> None:
    """build a real region from public sources, fitted and ready to run"""
    study = api.download(
        args.region, args.folder, local=args.local, mirror=args.mirror, progress=True, until=args.until
    )
    print(
        f"Wrote {study}. Next: gridmart run {shlex.quote(str(study))} --scenario fbmc --period 2023-01-16..2023-01-22"
    )
    if studies := sorted(file.name for file in study.parent.glob("*.toml") if file.stem not in (study.stem, "recipe")):
        print(f"Beside it are {', '.join(studies)}. Each says at its top what it asks, and which history it needs.")


def assemble(args: Namespace) -> None:
    """build a case from a grid, plant lists and published series"""
    log = api.assemble(args.recipe, out=args.out, progress=True)
    totals = log.groupby(["subject", "action", "reason"])["mw"].agg(items="size", mw=lambda mw: mw.sum(min_count=1))
    _print_frame(totals.round().reset_index())
    folder = Path(args.out or Path(args.recipe).with_name("case"))
    print(f"\nWrote {folder}. Next: gridmart init {shlex.quote(str(folder))}, and then gridmart fit.")


def fit(args: Namespace) -> None:
    """fit efficiencies, mark-ups, must-run shares, water values and unreported capacity, or a domain, to history"""
    facts = api.fit(
        args.study, args.period, out=args.out, force=args.force, progress=True, scenario=args.scenario
    ).attrs
    columns = list(facts["errors"][0])
    where = "the sampled days" if args.scenario else "the fit's simplified market"
    print(f"Mean absolute errors in the period, on {where}:")
    print(output.table(columns, [list(row.values()) for row in facts["errors"]], dict.fromkeys(columns, 1)))
    unread = (
        f" To use it, name it {'line' if args.scenario else 'plant'}_parameters.csv and list it under `dataset.add`."
    )
    print(f"\nWrote {facts['path']}.{'' if facts['is_read'] else unread}")


def fetch(args: Namespace) -> None:
    """add days to a region's history from ENTSO-E, with the token in ENTSOE_API_KEY, and from JAO"""
    replies = api.fetch(args.study, args.period, jao=args.jao, force=args.force, progress=True)
    if len(replies):
        _print_frame(replies)
    print(f"Saved {replies['with_data'].sum() + replies['without_data'].sum():,} replies.")


def forecast(args: Namespace) -> None:
    """forecast each day of a period, by default tomorrow, from what was known the morning before"""
    _warm_up()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: _note(f"WARNING: {message}")
        rows = api.forecast(
            args.study,
            args.period or "tomorrow",
            db=args.db,
            scenarios=args.scenario,
            workers=args.workers,
            dask=args.dask,
            progress=True,
        )
    means = ["market_price", "forecast_price", "low_price", "high_price", "observed_price", "net_position_mw"]
    print("\nMeans over the period, from mart.forecasts:")
    _print_frame(rows.groupby(["scenario", "zone"])[means].mean().round(1).reset_index())
    query = (
        "select * exclude (study, zone, zones) from mart.forecast_scores where study = ? and zone is null order by all"
    )
    if len(scores := api.sql(query, [rows["study"].iloc[0]], db=args.db)):
        print(f"\nMean absolute errors over {', '.join(sorted(set(rows['zone'])))}, from mart.forecast_scores:")
        _print_frame(scores.round(2))


def replay(args: Namespace) -> None:
    """explain real spreads by JAO's published CNECs, and say what more margin would have changed"""
    try:
        more_mw = {name: float(mw) for name, _, mw in (each.rpartition("=") for each in args.more)}
    except ValueError:
        raise InputError('Write `--more` as CNE=MW, such as "Krajnik - Vierraden=200".') from None
    frames = api.replay(
        args.study,
        args.period,
        db=args.db,
        add=args.add,
        reference=args.reference,
        more_mw=more_mw,
        min_ram=args.min_ram,
        progress=True,
    )
    spreads, changes = frames["replay_spreads"], frames["replay_changes"]
    print(f"Mean spreads to {spreads['reference'].iloc[0]} in {spreads['time'].nunique()} step(s):")
    means = spreads.assign(largest_gap=spreads["unexplained_spread"].abs()).groupby("zone")
    columns = {"observed_spread": "mean", "explained_spread": "mean", "largest_gap": "max"}
    _print_frame(means.agg(columns).round(2).reset_index())
    if len(changes):
        print("\nWhat each change would have saved:")
        _print_frame(changes.groupby("change")["cost_saving"].sum().round().sort_values(ascending=False).reset_index())
    print("Stored: " + ", ".join(f"{len(frame):,} rows in mart.{name}" for name, frame in frames.items()) + ".")


def sql(args: Namespace) -> None:
    """run a read-only query"""
    from gridmart.warehouse.outputs.queries import query

    with query(Path(args.db), _query(args)) as result:
        columns = [column[0] for column in result.description or ()]
        if args.format != "table":
            write = output.write_csv if args.format == "csv" else output.write_json
            write(columns, chain.from_iterable(iter(lambda: result.fetchmany(10_000), [])))
            return
        rows = result.fetchmany(TABLE_ROWS + 1)
    print(output.table(columns, rows[:TABLE_ROWS]))
    if len(rows) > TABLE_ROWS:
        _note(f"Only the first {TABLE_ROWS:,} rows are shown. `--format csv` gives all.")


def explain(args: Namespace) -> None:
    """say why a zone has its price at a time"""
    print(api.explain(args.zone, args.time, db=args.db, scenario=args.scenario, study=args.study))


def report(args: Namespace) -> None:
    """write one self-contained HTML page for a study"""
    choices = {"scenarios": args.scenario, "zones": args.zone, "title": args.title, "shareable": args.shareable}
    print(f"Wrote {api.report(args.out, db=args.db, study=args.study, **choices)}.")


def explore(args: Namespace) -> None:
    """browse the results in a local web app, on a map and hour by hour"""
    api.explore(db=args.db, port=args.port)


def data_docs(args: Namespace) -> None:
    """write Great Expectations' Data Docs of a study's checks"""
    print(f"Wrote {api.data_docs(args.out, db=args.db, study=args.study)}.")


def publish(args: Namespace) -> None:
    """copy the marts to where BI tools can read them"""
    from gridmart.warehouse.outputs.targets import redacted

    print(f"Published {len(api.publish(args.target, db=args.db))} marts to {redacted(args.target)}.")


def dashboard(args: Namespace) -> None:
    """write a Superset dashboard for the marts in PostgreSQL"""
    path = api.dashboard(args.url, args.out)
    print(f"Wrote {path}, with any password of the URL.")
    print(f"Next: superset import-dashboards -p {shlex.quote(str(path))} -u USER")


def schedule(args: Namespace) -> None:
    """serve a study as a Prefect deployment on a schedule"""
    api.schedule(
        args.study,
        args.cron,
        db=args.db,
        time_zone=args.time_zone,
        period=args.period,
        scenarios=args.scenario,
        workers=args.workers,
        dask=args.dask,
        forecast=args.forecast,
        jao=args.jao,
    )


def cnecs(args: Namespace) -> None:
    """find the line and outage pairs that N-1 security needs"""
    _note("Testing each pair for redundancy; on a large grid this takes minutes, and `--impact 0.05` shortens it.")
    found = analyses.essential_cnecs(
        db=args.db,
        scenario=args.scenario,
        study=args.study,
        dataset=args.dataset,
        impact=args.impact,
        conditional=not args.unconditional,
    )
    print(output.table(["step", "pairs"], found.attrs["counts"].items()) + "\nThey are in mart.essential_cnecs.")


def domain(args: Namespace) -> None:
    """analyse a flow-based domain: its facets, ranges, largest exchanges and a slice"""
    frames = analyses.domain(
        args.time, db=args.db, scenario=args.scenario, study=args.study, dataset=args.dataset, borders=args.slice
    )
    _print_frame(frames["domain_ranges"].head(TABLE_ROWS))
    print("Stored: " + ", ".join(f"{len(frame):,} rows in mart.{name}" for name, frame in frames.items()) + ".")


def sensitivities(args: Namespace) -> None:
    """store nodal and zonal PTDFs, LODFs and shift keys, and compare several shift keys"""
    frames = analyses.sensitivities(
        db=args.db,
        scenario=args.scenario,
        study=args.study,
        dataset=args.dataset,
        lines=args.line,
        reference=args.reference,
        gsks=args.gsk,
        times=args.time,
    )
    print(output.table(["stored in", "rows"], ((f"mart.{name}", len(frame)) for name, frame in frames.items())))


def value(args: Namespace) -> None:
    """value a battery, plant or wind farm as a price taker, at modelled or observed prices"""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: _note(f"WARNING: {message}")
        found = analyses.value(
            _options(args.asset, flag=""),
            db=args.db,
            scenario=args.scenario,
            study=args.study,
            dataset=args.dataset,
            observed=args.observed,
            window_hours=args.window_hours,
        )
    figures = found["asset_values"].drop(columns=["study", "scenario", "run_id", "dataset", "asset", "prices"])
    print(output.table(["figure", "value"], figures.iloc[0].dropna().items()))
    print("They are in mart.asset_values, and its schedule is in mart.asset_schedules.")


def zones(args: Namespace) -> None:
    """propose connected bidding zones from a nodal scenario's prices"""
    if Path(args.out).exists():
        raise InputError(f"{args.out} exists. Remove it, or give another `--out`.")
    layout = analyses.propose_zones(args.count, db=args.db, scenario=args.scenario, study=args.study, out=args.out)
    _print_frame(layout.groupby("zone").size().rename("nodes").reset_index())
    print(
        f"\nWrote {args.out}. To run it, add this to a study beside it:\n\n[scenario.proposed]\nmarket ="
        f' "fbmc"\nzones.table = {json.dumps(Path(args.out).name)}'
    )


def export(args: Namespace) -> None:
    """write a query's result to a CSV, Parquet or workbook file"""
    print(f"Wrote {api.export(_query(args), args.out, db=args.db):,} rows to {args.out}.")


def export_dataset(args: Namespace) -> None:
    """write a loaded data set in gridmart's case format"""
    tables = api.export_dataset(args.out, db=args.db, dataset=args.dataset, parquet=args.parquet)
    print(f"Wrote {', '.join(tables)} to {args.out}.")


def runs(args: Namespace) -> None:
    """list the runs, or inspect one"""
    from gridmart.warehouse.outputs.queries import fetch

    if args.run_id is None:
        print(output.table(*fetch(Path(args.db), api.RUNS.replace(", error", ", left(error, 60) as error"))))
        return
    columns, rows = fetch(Path(args.db), "select * from mart.runs where run_id = ?", [args.run_id])
    if not rows:
        raise InputError(f"There is no run {args.run_id}. `gridmart runs` lists them.")
    facts = dict(zip(columns, rows[0], strict=True))
    settings = json.loads(facts.pop("settings"))
    print("\n".join(f"{name}: {value}" for name, value in facts.items() if value is not None), end="\n\n")
    for section, value in settings.items():
        keys = (
            {f"{section}.{name}": each for name, each in value.items()} if isinstance(value, dict) else {section: value}
        )
        for key, each in keys.items():
            if each not in (None, [], {}):
                print(f"{key} = {json.dumps(each, ensure_ascii=False)[:200]}")
    checks = (
        "select check_name, outcome, offending_rows, coalesce(example, skip_reason) as example_or_reason"
        " from mart.checks where run_id = ? order by passed, outcome desc, check_name"
    )
    print("\n" + output.table(*fetch(Path(args.db), checks, [args.run_id])))


def delete(args: Namespace) -> None:
    """delete runs"""
    if not args.run_ids and not args.superseded:
        raise InputError("Name the runs to delete, or give `--superseded`. `gridmart runs` lists them.")
    deleted = api.delete_runs(args.run_ids, db=args.db, superseded=args.superseded)
    print(f"Deleted {len(deleted)} run(s). `gridmart compact` reclaims their space.")


def compact(args: Namespace) -> None:
    """reclaim the space of deleted runs and of old data that no run uses"""
    before, after = api.compact(db=args.db)
    print(f"{args.db} went from {before / 1e6:,.1f} MB to {after / 1e6:,.1f} MB.")


def models(args: Namespace) -> None:
    """list the SQL models"""
    frame = api.models(db=args.db).sort_values("model")
    _print_frame(frame.assign(description=frame["description"].str.slice(0, 90)))


def lineage(args: Namespace) -> None:
    """show what a model or one of its columns is made from"""
    print(api.lineage(args.name, db=args.db))


def rebuild(args: Namespace) -> None:
    """rebuild SQL models from the stored results"""
    print("Rebuilt " + ", ".join(api.rebuild(args.selection, db=args.db, study=args.study)) + ".")


def dictionary(args: Namespace) -> None:
    """print every mart and column with its meaning, as Markdown"""
    print(api.dictionary(db=args.db), end="")
