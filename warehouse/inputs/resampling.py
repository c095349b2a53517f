"""One rule for time: every table of `mapped` with a time is brought to the data set's steps.

A coarser row holds in each step that it covers. Finer rows are averaged, except where a mean has no meaning: all of a
domain's rows apply, and a storage's level is that at the step's edge.
"""

import polars as pl

from gridmart.errors import some
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.inputs.history_tables import OBSERVED
from gridmart.warehouse.inputs.intervals import HOUR, MINUTE, SHORTEST_DAY, Timed, state_minutes
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.staged_tables import tables_with_rows
from gridmart.warehouse.inputs.stepping import overlaps, settle_steps
from gridmart.warehouse.store.connection import Connection, one_thread, quote

_AT_START, _AT_END = ([name for name, kind in SERIES.items() if kind.holds == edge] for edge in ("at start", "at end"))
_FILE = ("table", "file", "kind")
_MOVED = "(file, kind) in (select (file, kind) from pieces) and time is not null"


def follow_steps(landing: Landing) -> None:
    """Also fills `mapped.steps`."""
    con = landing.con
    filled = tables_with_rows(con, "mapped")
    for table in (table for table in OBSERVED if table in filled):
        state_minutes(con, table.name)
    names = ["series", *(table.name for table in filled if table.timed and table.name != "domain_ptdfs")]
    clocks = pl.concat([Timed.of(name).clocks(con) for name in names], how="vertical_relaxed")
    steps = settle_steps(landing, clocks)
    if len(steps.start) and len(clocks := clocks.filter(pl.col("clock") > 0)):
        pieces = overlaps(clocks, steps, landing.options.time_zone)
        _note_lone_rows(landing, pieces)
        for (table,), own in _to_be_moved(pieces).group_by("table", maintain_order=True):
            _note_moves(landing, own)
            con.register("pieces", _weighted(own).to_arrow())
            with one_thread(con):  # sums must not depend on the machine's cores
                (_move_domain if table == "domain_rows" else _move_values)(landing, Timed.of(str(table)))
    for table in (table for table in TABLES.values() if table.timed):
        con.execute(f"alter table mapped.{table.name} drop column minutes")


def _to_be_moved(pieces: pl.DataFrame) -> pl.DataFrame:
    """All pieces of the files in which some row is not exactly one step."""
    is_off = pl.col("start") != pl.col("step_start")
    is_a_level = pl.col("kind").is_in(_AT_START)
    pieces = pieces.filter(~is_a_level | (pl.col("start") >= pl.col("step_start")))
    is_short = (pl.col("end") < pl.col("step_end")) & ~is_a_level
    is_long = (pl.col("end") - pl.col("start") >= SHORTEST_DAY) & (pl.col("end") > pl.col("step_end") + HOUR)
    return pieces.filter((is_off | is_short | (is_long & ~is_a_level)).any().over(_FILE))


def _weighted(pieces: pl.DataFrame) -> pl.DataFrame:
    """A level stands for its whole step if it lies at the step's edge, and otherwise for nothing."""
    step, kind = pl.col("step_end") - pl.col("step_start"), pl.col("kind")
    overlap = pl.min_horizontal("end", "step_end") - pl.max_horizontal("start", "step_start")
    weight = (
        pl.when(kind.is_in(_AT_START))
        .then(step * (pl.col("start") == pl.col("step_start")))
        .when(kind.is_in(_AT_END))
        .then(step * (pl.col("end") == pl.col("step_end")))
        .otherwise(overlap)
    )
    return pieces.select(
        *("file", "kind", "clock", "start", "stated"),
        step_time=pl.col("step_start").cast(pl.Datetime("us")),
        step_minutes=step / MINUTE,
        weight=weight / MINUTE,
    )


def _pieces_of(timed: Timed) -> str:
    return f"{timed.rows} join (from pieces where weight > 0) using (file, kind, clock, start, stated)"


def _move_values(landing: Landing, timed: Timed) -> None:
    """A step with a part missing has no value, unless a row without a time fills that part."""
    con, table = landing.con, timed.table
    if table == "series":
        key, defaults = ["series", "id"], {"value": "null"}
    else:
        key = [name for name in TABLES[table].key if name != "time"]
        defaults = {each.name: each.default or "null" for each in TABLES[table].columns if each.kind == "number"}
    owner = ", ".join(map(quote, key))
    filled = {name: f"coalesce({name}, {default})" for name, default in defaults.items()}
    sums = (
        f"sum({value} * weight) as {name}_sum, sum(weight) filter ({value} is not null) as {name}_minutes,"
        f" min({value}) as {name}_least, max({value}) as {name}_most"
        for name, value in filled.items()
    )
    con.execute(
        f"""create or replace temp table summed as
        select {owner}, step_time, step_minutes, sum(weight) as minutes, {", ".join(sums)},
            min(source_file) as source_file, min(source_row) as source_row,
            max(source_file) as last_file, max(source_row) as last_row
        from {_pieces_of(timed)} group by all"""
    )
    _report_overlapping(landing, owner)
    means = ", ".join(
        f"""case when {name}_minutes > step_minutes - 1e-6
                then if({name}_least = {name}_most, {name}_least, {name}_sum / {name}_minutes)
            else ({name}_sum + otherwise.{name} * (step_minutes - {name}_minutes)) / step_minutes end as {name}"""
        for name in filled
    )
    otherwise = ", ".join(f"min({value}) as {name}" for name, value in filled.items())
    moved = f"""select {owner}, step_time as time, {means}, source_file, source_row from summed
        left join (select {owner}, {otherwise} from mapped.{table} where time is null group by all) as otherwise
        using ({owner})"""
    whole = "true" if table == "series" else " and ".join(f"{name} is not null" for name in filled)
    _replace(con, timed, f"from ({moved}) where {whole}")


def _report_overlapping(landing: Landing, owner: str) -> None:
    query = f"""select last_file, last_row, concat_ws(', ', {owner}), step_time, source_file, source_row from summed
        where minutes > step_minutes + 1e-6 order by step_time, last_row limit 100"""
    for file, row, name, time, other_file, other_row in landing.con.execute(query).fetchall():
        problem = (
            f"'{name}' has the step of {time} UTC more than once, from {other_file}, row {other_row} on. Remove the"
            " repeated rows; for local times, set `options.time_zone`"
        )
        landing.problems.add(file, row, None, problem)


def _replace(con: Connection, timed: Timed, moved: str) -> None:
    """The rows of the files that are moved give way to those of the query."""
    columns = ", ".join(map(quote, con.sql(f"from mapped.{timed.table}").columns))
    con.execute(
        f"""create or replace table mapped.{timed.table} as
        select {columns} from {timed.labelled} where not ({_MOVED})
        union all by name
        ({moved} order by source_file, source_row, time)"""
    )


def _move_domain(landing: Landing, timed: Timed) -> None:
    """A row's id is its own only within its interval, so a later one in a step gets its time added."""
    con = landing.con
    new_id = "cnec || if(time > step_time, strftime(time, ' at %d %H:%M'), '')"
    con.execute(f"create temp table domain_moves as select *, {new_id} as new_id from {_pieces_of(timed)}")
    con.execute(f"create temp table moved_rows as select cnec, time from {timed.labelled} where {_MOVED}")
    own = [column.name for column in TABLES["domain_rows"].columns if column.name not in ("cnec", "line", "time")]
    moved = f"""select new_id as cnec, coalesce(line, cnec) as line, step_time as time, {", ".join(own)},
        source_file, source_row from domain_moves"""
    _replace(con, timed, f"from ({moved})")
    con.execute(
        """create or replace table mapped.domain_ptdfs as
        from mapped.domain_ptdfs anti join moved_rows using (cnec, time)
        union all
        select * exclude (new_id, step_time) replace (new_id as cnec, step_time as time)
        from mapped.domain_ptdfs join (select cnec, time, new_id, step_time from domain_moves) using (cnec, time)"""
    )


def _minutes(lengths: pl.Series) -> str:
    least, most = (f"{each / MINUTE:,g}" for each in (lengths.sort()[0], lengths.sort()[-1]))
    return f"{least} minutes" if least == most else f"{least} to {most} minutes"


def _note_moves(landing: Landing, pieces: pl.DataFrame) -> None:
    pieces = pieces.with_columns(
        length=pl.col("end") - pl.col("start"), step=pl.col("step_end") - pl.col("step_start")
    ).with_columns(is_coarser=pl.col("length") > pl.col("step"))
    unlike = pieces.filter((pl.col("start") != pl.col("step_start")) | (pl.col("end") != pl.col("step_end")))
    for (file, kind, is_coarser), own in unlike.group_by("source_file", "kind", "is_coarser", maintain_order=True):
        if kind in _AT_START:
            fate = "only the levels at which a step begins are used"
        elif kind in _AT_END:
            fate = "a level is set in the step that ends with its row"
        elif is_coarser:
            fate = "each holds in all the steps that it covers"
        else:
            fate = "all of a step's rows limit it together" if kind == "domain_rows" else "a step takes their mean"
        whose = "" if own["own"].has_nulls() else f" of {some(own['own'].unique(maintain_order=True), 3)}"
        landing.note(
            f"{file}: rows{whose} last {_minutes(own['length'])} and steps {_minutes(own['step'])}, so {fate}."
        )


def _note_lone_rows(landing: Landing, pieces: pl.DataFrame) -> None:
    is_short = pl.col("step_end") - pl.col("step_start") < HOUR
    lone = pieces.filter(pl.col("length").is_null(), "is_sparse", is_short, pl.col("start") % HOUR == 0)
    for file, row in lone.group_by("source_file", maintain_order=True).agg(pl.col("source_row").min()).iter_rows():
        landing.note(
            f"{file}, row {row}: no neighbouring row shows that it lasts an hour, so it holds for one step."
            " For more, repeat it in each."
        )
