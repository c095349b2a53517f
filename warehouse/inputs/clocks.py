"""Bringing the files of a data set to one clock, and saying once why they are not on one."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from gridmart.errors import some, suggest
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.times import to_utc
from gridmart.warehouse.store.connection import Connection

_TIMED = ("series", *(name for name, table in TABLES.items() if "time" in table.key))
_COMPLETE = [name for name, kind in SERIES.items() if kind.complete]
_ESSENTIAL = [name for name, kind in SERIES.items() if kind.is_essential]


@dataclass(frozen=True)
class Period:
    first: datetime
    last: datetime
    step: timedelta | None  # the shortest; None for a single time

    def __str__(self) -> str:
        return f"from {self.first:%Y-%m-%d %H:%M} to {self.last:%Y-%m-%d %H:%M} UTC"


def _periods(con: Connection, table: str, series: list[str]) -> dict[str, Period]:
    """By file."""
    rows = con.execute(
        f"""select source_file, min(time), max(time), min(gap)
        from (
            select *, time - lag(time) over (partition by source_file order by time) as gap
            from (select distinct source_file, time from {table}
                where series in (select unnest(?)) and source_row is not null))
        group by source_file order by source_file""",
        [series],
    ).fetchall()
    return {file: Period(*span) for file, *span in rows}


def _move(con: Connection, file: str, by: timedelta) -> None:
    for table in _TIMED:
        con.execute(f"update mapped.{table} set time = time + ? where source_file = ?", [by, file])


def _move_by_years(con: Connection, file: str, years: int) -> None:
    """29 February is dropped where the new year lacks it, and repeats the 28th where the old one did."""
    for table in (f"mapped.{name}" for name in _TIMED):
        con.execute(
            f"""create or replace table moved as
            with own as (select *, time + to_years($years) as new from {table}
                where source_file = $file and time is not null)
            select * exclude (new) replace (new as time) from own where day(new) = day(time)
            union all
            select * exclude (new) replace (new + interval 1 day as time) from own
            where strftime(new + interval 1 day, '%m-%d') = '02-29' and month(time + interval 1 day) = 3
                and time + interval 1 day <= (select max(time) from own)""",
            {"years": years, "file": file},
        )
        con.execute(f"delete from {table} where source_file = ? and time is not null", [file])
        con.execute(f"insert into {table} from moved")


def shift_files(landing: Landing) -> None:
    """As `options.shift_to` asks."""
    if not landing.options.shift_to:
        return
    con, times = landing.con, " union ".join(f"select source_file, time from mapped.{table}" for table in _TIMED)
    query = f"select source_file, min(time), year(median(time)) from ({times}) where time is not null group by all"
    files = {file: (first, year) for file, first, year in con.execute(query).fetchall()}
    for file, target in landing.options.shift_to.items():
        if file not in files:
            problem = f"'{file}' is no file with times. {suggest(file, files)}"
            landing.problems.add("options.shift_to", None, None, problem, structural=True)
        elif isinstance(target, int):
            _move_by_years(con, file, target - files[file][1])
            landing.note(
                f"{file} is shifted from {files[file][1]} to {target}, as asked. Dates stay, so weekdays do not."
            )
        else:
            _move(con, file, to_utc(target) - files[file][0])
            landing.note(f"{file} is shifted to begin at {to_utc(target):%Y-%m-%d %H:%M} UTC, as asked.")


def align_hour_endings(landing: Landing) -> None:
    """A file whose days end at 24:00 names the ends of its steps, if another has the same steps one earlier."""
    periods = _periods(landing.con, "mapped.series", _COMPLETE) if landing.hour_ending_files else {}
    for file in sorted(landing.hour_ending_files & periods.keys()):
        own = periods[file]
        if own.step and Period(own.first - own.step, own.last - own.step, own.step) in periods.values():
            _move(landing.con, file, -own.step)
            landing.note(
                f"{file} names the end of each step and other files its start, so its times are taken one step back."
            )


def require_one_period(landing: Landing) -> None:
    """Files with other periods would lack a value in every column. Those that continue each other are one series."""
    con = landing.con
    periods = """select count(distinct (first, last)) from (
        select min(time) as first, max(time) as last from staged.stored_series
        where series in (select unnest(?)) group by series, id)"""
    if con.execute(periods, [_ESSENTIAL]).fetchall()[0][0] < 2:
        return
    files: dict[Period, list[str]] = {}
    for file, period in _periods(con, "staged.stored_series", _ESSENTIAL).items():
        files.setdefault(period, []).append(file)
    if len(files) < 2 or not con.execute("select count(*) from staged.nodes").fetchall()[0][0]:
        return
    described = "; ".join(f"{some(names, 3)} {period}" for period, names in files.items())
    problem = f"the series cover different periods of time: {described}. {_cure(files, landing.first_files)}"
    landing.problems.add(landing.name, None, None, problem, structural=True)


def _cure(files: dict[Period, list[str]], first_files: set[str]) -> str:
    step, options = max((period.step for period in files if period.step), default=timedelta(hours=1)), []
    spans = {period: (period.first, period.last + (period.step or step)) for period in files}
    if max(start for start, _ in spans.values()) >= min(end for _, end in spans.values()):
        main = max(files, key=lambda period: (bool(first_files.intersection(files[period])), len(files[period])))
        targets = []
        for period, (start, end) in spans.items():
            if start >= spans[main][1] or end <= main.first:
                spans[period] = main.first, main.first + (end - start)
                targets += [f'"{file}" = {main.first:%Y-%m-%dT%H:%M:%S}' for file in files[period]]
        options += [f"`options.shift_to = {{ {', '.join(targets)} }}`"] if targets else []
    starts, ends = zip(*spans.values(), strict=True)
    if len(set(starts)) > 1:
        options.append(f"`options.start = {max(starts):%Y-%m-%dT%H:%M:%S}`")
    if len(set(ends)) > 1:
        options.append(f"`options.end = {min(ends):%Y-%m-%dT%H:%M:%S}`")
    return f"Add the rows that are missing, or to use the steps that all then have, set {' and '.join(options)}"
