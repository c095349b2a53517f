"""The command line's arguments and exit status. `commands` has what each command does."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence

from gridmart import __version__, api, commands
from gridmart.errors import GridmartError, InputError

Command = Callable[[argparse.Namespace], None]
INTERRUPTED = 130


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
        prog="gridmart",
        description="What would this market design do to prices, flows,"
        " redispatch and welfare? Start with `gridmart demo`.",
        epilog="Exit status: 0 done, 1 a run or check failed, 2 the input is wrong.",
    )
    root.add_argument("--version", action="version", version=f"gridmart {__version__}")
    root.add_argument("--db", default=api.DB, metavar="PATH", help=f"the warehouse (default: {api.DB})")
    group = root.add_subparsers(title="commands", metavar="COMMAND")

    def command(
        name: str, action: Command, *shared: Callable[[argparse.ArgumentParser], None]
    ) -> argparse.ArgumentParser:
        sub = group.add_parser(name, help=action.__doc__, description=action.__doc__)
        sub.add_argument("--db", default=argparse.SUPPRESS, metavar="PATH", help=f"the warehouse (default: {api.DB})")
        sub.set_defaults(action=action)
        for add in shared:
            add(sub)
        return sub

    _main_commands(command)
    _building_commands(command)
    _daily_commands(command)
    _analysis_commands(command)
    _upkeep_commands(command)
    return root


def _data(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("path", metavar="PATH", help="a folder, zip or file; the format is detected")
    sub.add_argument(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="a reader option; may be repeated"
    )
    sub.add_argument("--add", action="append", default=[], metavar="FILE", help="a further file; may be repeated")


def _running(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("study", metavar="STUDY.toml", help="the study file")
    sub.add_argument(
        "--scenario", action="append", default=[], metavar="NAME", help="only this scenario; may be repeated"
    )
    sub.add_argument(
        "--workers", type=int, metavar="N", help="local worker processes (default: by cores and the size of the work)"
    )
    sub.add_argument("--dask", metavar="ADDRESS", help="solve on this Dask scheduler's workers")
    sub.add_argument(
        "--period", help="only these local days, added to earlier runs: tomorrow, +2, 2026-01-31 or FIRST..LAST"
    )


def _scenario(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--scenario", metavar="NAME", help="a published scenario")
    sub.add_argument("--study", metavar="NAME", help="its study, where several have that scenario")


def _dataset(sub: argparse.ArgumentParser) -> None:
    sub.add_argument("--dataset", metavar="NAME", help="a loaded data set, or NAME@VERSION")


def _main_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    command("demo", commands.demo).add_argument(
        "folder", nargs="?", default=api.DEMO_FOLDER, metavar="DIR", help=f"default: {api.DEMO_FOLDER}"
    )
    command("init", commands.init, _data).add_argument(
        "--out", default="study.toml", metavar="FILE", help="default: study.toml"
    )
    sub = command("load", commands.load, _data)
    sub.add_argument("--name", help="the data set's name (default: that of the path)")
    sub = command("run", commands.run, _running)
    sub.add_argument("--force", action="store_true", help="solve unchanged scenarios again, from the start")
    sub.add_argument(
        "--prefect", action="store_true", default=None, help="run as a Prefect flow, on a local server if none is set"
    )
    sub = command("sql", commands.sql)
    sub.add_argument("query", metavar="QUERY", help="a SELECT, or - to read it from standard input")
    sub.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")
    sub = command("explain", commands.explain)
    sub.add_argument("--zone", required=True, metavar="NAME", help="in the scenario's own layout")
    sub.add_argument("--time", required=True, help="a moment, in UTC unless it has an offset")
    sub.add_argument("--scenario", metavar="NAME", help="default: the study's baseline")
    sub.add_argument("--study", metavar="NAME", help="default: the study that ran last")
    sub = command("report", commands.report)
    sub.add_argument("--out", default="report.html", metavar="FILE.html", help="default: report.html")
    sub.add_argument("--study", metavar="NAME", help="default: the study that ran last")
    sub.add_argument("--scenario", action="append", default=[], metavar="NAME", help="only this one; may be repeated")
    sub.add_argument(
        "--zone",
        action="append",
        default=[],
        metavar="NAME",
        help="only this one, in all that is by zone; may be repeated",
    )
    sub.add_argument("--title", metavar="TEXT", help="default: the study's name")
    sub.add_argument("--shareable", action="store_true", help="leave out the data that may not be passed on")
    command("explore", commands.explore).add_argument(
        "--port", type=int, default=8050, metavar="N", help="on 127.0.0.1; 0 takes a free one (default: 8050)"
    )
    sub = command("data-docs", commands.data_docs)
    sub.add_argument("--out", default="data_docs", metavar="DIR", help="default: data_docs")
    sub.add_argument("--study", metavar="NAME", help="default: the study that ran last")
    command("publish", commands.publish).add_argument(
        "target", metavar="TARGET", help="a .duckdb file, a folder for Parquet, or a postgresql:// URL"
    )
    sub = command("dashboard", commands.dashboard)
    sub.add_argument("url", metavar="URL", help="the postgresql:// URL by which Superset reaches the published marts")
    sub.add_argument(
        "--out", default="gridmart-superset.zip", metavar="FILE.zip", help="default: gridmart-superset.zip"
    )
    sub = command("schedule", commands.schedule, _running)
    sub.add_argument("--cron", required=True, metavar="EXPR", help='when to run, such as "30 12 * * *"')
    sub.add_argument("--time-zone", metavar="NAME", help="of the schedule and the period (default: the data set's)")
    sub.add_argument("--forecast", action="store_true", help="fetch and then forecast, in place of a plain run")
    sub.add_argument("--jao", action="store_true", help="with --forecast: fetch from JAO too")


def _building_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    sub = command("download", commands.download)
    sub.add_argument("region", choices=("core",), help="the twelve zones of flow-based coupling, and their neighbours")
    sub.add_argument("folder", nargs="?", metavar="DIR", help="default: the region's name")
    sub.add_argument(
        "--from",
        dest="local",
        action="append",
        default=[],
        metavar="FOLDER",
        help="find the files anywhere under this folder, and contact nothing; may be repeated",
    )
    sub.add_argument("--until", metavar="DAY", help="also get the history up to this day, at most 2024-12-31")
    sub.add_argument("--mirror", metavar="URL", help="a server with the same paths as raw.githubusercontent.com")
    sub = command("assemble", commands.assemble)
    sub.add_argument("recipe", metavar="RECIPE.toml", help="the sources, the zones and their neighbours")
    sub.add_argument("--out", metavar="DIR", help="a new folder (default: case, beside the recipe)")
    sub = command("fit", commands.fit)
    sub.add_argument("study", metavar="STUDY.toml", help="a study whose data set has observed prices")
    sub.add_argument("--period", required=True, metavar="FIRST..LAST", help="the local days of history to fit to")
    sub.add_argument("--scenario", metavar="NAME", help="fit the margins of its flow-based domain, and not the plants")
    sub.add_argument("--out", metavar="FILE", help="default: plant_ or line_parameters.csv, in the case's folder")
    sub.add_argument("--force", action="store_true", help="replace the file if it is there")


def _daily_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    def days(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("study", metavar="STUDY.toml", help="a study of an assembled region")
        sub.add_argument("--period", required=True, help="local days: yesterday, 2026-01-31 or FIRST..LAST")

    sub = command("fetch", commands.fetch, days)
    sub.add_argument("--jao", action="store_true", help="also JAO's domains, allocations and shadow prices")
    sub.add_argument("--force", action="store_true", help="also ask for what is there and settled")
    command("forecast", commands.forecast, _running)
    sub = command("replay", commands.replay, days)
    sub.add_argument("--add", action="append", default=[], metavar="FILE", help="a file of JAO's; may be repeated")
    sub.add_argument("--reference", metavar="ZONE", help="that spreads are counted from (default: the largest)")
    sub.add_argument(
        "--more", action="append", default=[], metavar="CNE=MW", help="more margin on this element; may be repeated"
    )
    sub.add_argument("--min-ram", type=float, metavar="SHARE", help="a higher floor, as a share of each rating")


def _analysis_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    sub = command("cnecs", commands.cnecs, _scenario, _dataset)
    sub.add_argument(
        "--impact",
        type=float,
        default=0.0,
        metavar="SHARE",
        help="skip outages that change a loading by less (default: 0, exact)",
    )
    sub.add_argument(
        "--unconditional",
        action="store_true",
        help="for any injections, not only those that the plants and demand can make",
    )
    sub = command("domain", commands.domain, _scenario, _dataset)
    sub.add_argument(
        "--time", action="append", default=[], help="a UTC time, or all; may be repeated (default: the first)"
    )
    sub.add_argument("--slice", nargs=2, default=(), metavar="FROM>TO", help="the two borders of the slice, in quotes")
    sub = command("sensitivities", commands.sensitivities, _scenario, _dataset)
    sub.add_argument("--line", action="append", default=[], metavar="ID", help="only this line; may be repeated")
    sub.add_argument("--reference", metavar="NODE", help="takes each injected MW (default: all nodes alike)")
    sub.add_argument(
        "--gsk",
        action="append",
        default=[],
        metavar="NAME",
        help="a shift key (default: the scenario's); repeat it for statistics across them",
    )
    sub.add_argument(
        "--time", action="append", default=[], help="a UTC time, or all; may be repeated (default: the first)"
    )
    sub = command("value", commands.value, _scenario, _dataset)
    sub.add_argument(
        "asset",
        nargs="+",
        metavar="NAME=VALUE",
        help="as in `changes.add_plants`: kind=battery zone=DE capacity_mw=100",
    )
    sub.add_argument("--observed", action="store_true", help="at the data's observed prices")
    sub.add_argument(
        "--window-hours", type=float, metavar="H", help="that it plans together (default: the scenario's, or 24)"
    )
    sub = command("zones", commands.zones, _scenario)
    sub.add_argument("count", type=int, metavar="K", help="how many zones")
    sub.add_argument("--out", default="layout.csv", metavar="FILE", help="default: layout.csv")
    sub = command("export", commands.export)
    sub.add_argument("query", metavar="QUERY", help="a SELECT, or - to read it from standard input")
    sub.add_argument("--out", required=True, metavar="FILE", help="ends in .csv, .parquet or .xlsx")
    sub = command("export-dataset", commands.export_dataset, _dataset)
    sub.add_argument("out", metavar="PATH", help="a new folder, or a new .xlsx file")
    sub.add_argument("--parquet", action="store_true", help="Parquet files in place of CSV")


def _upkeep_commands(command: Callable[..., argparse.ArgumentParser]) -> None:
    command("runs", commands.runs).add_argument(
        "run_id", nargs="?", type=int, metavar="RUN", help="show this run's settings, warnings and checks"
    )
    sub = command("delete", commands.delete)
    sub.add_argument("run_ids", nargs="*", type=int, metavar="RUN", help="the runs to delete")
    sub.add_argument("--superseded", action="store_true", help="all runs that failed, or that the marts no longer show")
    command("compact", commands.compact)
    command("models", commands.models)
    command("lineage", commands.lineage).add_argument(
        "name", metavar="MODEL[.COLUMN]", help="such as mart.summary.welfare"
    )
    sub = command("rebuild", commands.rebuild)
    sub.add_argument("selection", nargs="*", metavar="MODEL", help="these and all that read them (default: all)")
    sub.add_argument("--study", metavar="STUDY.toml", help="first bring in this study's own models")
    command("dictionary", commands.dictionary)


def main(arguments: Sequence[str] | None = None) -> int:
    root = parser()
    parsed = root.parse_args(arguments)
    if "action" not in parsed:
        root.print_help()
        return 2
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and (stream.encoding or "").lower() != "utf-8":
            stream.reconfigure(encoding="utf-8")  # a Windows pipe would refuse names outside its code page
    if arguments is None:  # the process is ours
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # Collecting garbage among the libraries' objects costs seconds, while importing and again on exit.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        parsed.action(parsed)
        sys.stdout.flush()
    except GridmartError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except (KeyboardInterrupt, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "interrupted" not in str(error).lower():  # how DuckDB reports Ctrl-C
            raise
        print("\nStopped. Nothing half-done is visible, and a run resumes where it was.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # the reader, such as `head`, has had enough
    return 0
