"""The checks on staged input, as SQL made from the declarations. Each returns offending rows."""

from collections.abc import Iterable, Iterator

from gridmart.warehouse.inputs.case_format import DEMAND_BIDS, ENTITIES, SERIES, TABLES
from gridmart.warehouse.inputs.declarations import Column, Table
from gridmart.warehouse.store.connection import literal, quote

ROUNDING = 1e-9  # data that other programs computed misses its bounds by this
HUGE = 1e15  # solvers take anything beyond for infinite

_HAS_GRID = "t.dataset_id in (select dataset_id from staged.nodes)"
_WITH_GAPS = ", ".join(literal(name) for name, kind in SERIES.items() if not kind.is_essential)
_DESCRIPTIONS = {
    "keys": "ids and times that are missing or there twice",
    "references": "ids that name nothing",
    "ranges": "values that are missing or cannot be",
    "gaps": "steps that a series lacks",
}


def input_checks(tables: Iterable[Table] = TABLES.values(), with_series: bool = True) -> dict[str, str]:
    """SQL models by name."""
    chosen = list(tables)
    parts = {
        "keys": [_duplicates(table) for table in chosen if table.key],
        "references": [
            _reference(table.name, column.name, column.refers)
            for table in chosen
            for column in table.columns
            if column.refers
        ],
        "ranges": [part for table in chosen for part in _ranges(table)],
    }
    if with_series:
        parts["keys"].append(_REPEATED_STEPS)
        parts["references"] += [
            _series_reference(entity) for entity in dict.fromkeys(kind.of for kind in SERIES.values())
        ]
        parts["references"] += _SERIES_OWNERS
        parts["ranges"].append(_series_ranges())
        parts["gaps"] = [
            _UNEVEN_STEPS,
            _MISSING_STEPS,
            *(timed_gaps(table) for table in chosen if table is DEMAND_BIDS),
        ]
    return {
        f"input_{name}": f"-- check: One row per problem in the input: {_DESCRIPTIONS[name]}.\n-- scope: dataset\n"
        + "\nunion all\n".join(filter(None, selects))
        for name, selects in parts.items()
    }


def _select(table: str, column: str, problem: str, rest: str, row: str = "t.source_row") -> str:
    """`column`, `problem` and `row` are SQL."""
    return (
        f"select t.dataset_id, t.source_file, {row}::bigint as source_row, {literal(table)} as table_name,"
        f" {column} as column_name, {problem} as problem\n{rest}"
    )


def _duplicates(table: Table) -> str:
    key = ", ".join(map(quote, table.key))
    repeats = (
        "from (select *, first_value(source_row) over same as first_row, row_number() over same as occurrence"
        f" from staged.{table.name} where hash(dataset_id, {key}) in"  # sorting all rows would take far longer
        f" (select hash(dataset_id, {key}) as hashed from staged.{table.name} group by hashed having count(*) > 1)"
        f" window same as (partition by dataset_id, {key} order by source_file, source_row)) as t"
        f" where occurrence > 1 and {quote(table.key[0])} is not null"
    )
    problem = (
        f"format('''{{}}'' is also in row {{}}. Give each row its own {' and '.join(table.key)},"
        f" or remove one', concat_ws(', ', {key}), first_row)"
    )
    return _select(table.name, literal(table.key[0]), problem, repeats)


def _unknown(entity: str, value: str) -> tuple[str, str]:
    """The problem's text and its condition."""
    table, column = ENTITIES[entity]
    known = f"select 1 from staged.{table} as known where known.dataset_id = t.dataset_id and known.{column} = {value}"
    problem = (
        f"format('''{{}}'' is not a {entity.replace('_', ' ')} in `{table}`."
        f" Add it there, or correct the spelling', {value})"
    )
    return problem, f"{value} is not null and {_HAS_GRID} and not exists ({known})"


def _reference(table: str, column: str, entity: str) -> str:
    problem, condition = _unknown(entity, f"t.{column}")
    return _select(table, literal(column), problem, f"from staged.{table} as t where {condition}")


def _series_ids(names: Iterable[str]) -> str:
    return (
        "from (select dataset_id, source_file, id, min(source_row) as source_row from staged.stored_series"
        f" where series in ({', '.join(map(literal, names))}) group by dataset_id, source_file, id) as t"
    )


def _series_reference(entity: str) -> str:
    problem, condition = _unknown(entity, "t.id")
    ids = _series_ids(name for name, kind in SERIES.items() if kind.of == entity)
    return _select(
        "series",
        "t.id",
        f"coalesce({problem}, 'the id is empty. Give one')",
        f"{ids} where ({condition}) or t.id is null",
    )


def _misfit(names: Iterable[str], entity: str, broken: str, problem: str) -> str:
    """The first row of each id for which `broken` holds, which is SQL over the value and its owner's columns."""
    table, column = ENTITIES[entity]
    ids = (
        f"from (select s.dataset_id, s.source_file, s.id, min(s.source_row) as source_row"
        f" from staged.stored_series as s join staged.{table} as owner"
        f" on owner.dataset_id = s.dataset_id and owner.{column} = s.id"
        f" where series in ({', '.join(map(literal, names))}) and {broken} group by all) as t"
    )
    return _select("series", "t.id", literal(problem), ids)


_SERIES_OWNERS = [
    _misfit(
        ["inflow", "inflow_forecast"],
        "plant",
        "not is_storage",
        "this plant has an inflow and no storage_mwh. Give it one, or remove the series",
    ),
    _misfit(
        ["discharge_set_points", "charge_set_points", "level_set_points", "storage_levels"],
        "plant",
        "not is_storage",
        "this plant is no storage. Give it storage_mwh, or use `set_points`",
    ),
    _misfit(
        ["min_levels", "max_levels", "charge_costs"],
        "plant",
        "not is_storage",
        "this plant is no storage. Give it storage_mwh, or remove the series",
    ),
    _misfit(
        ["min_output"],
        "plant",
        "value < 0 and (committable or is_storage)",
        "a storage or a committable unit cannot have a negative least output. Correct it",
    ),
    _misfit(
        ["link_set_points"],
        "link",
        "value not between -reverse_capacity_mw * reverse_efficiency - 1e-6 and capacity_mw + 1e-6"
        # With a series, the ratings are those of each step, and each scenario checks them.
        " and (s.dataset_id, s.id) not in (select (dataset_id, id) from staged.stored_series"
        " where series like 'link%ratings' or series like 'link%efficiencies')",
        "this set point is beyond the link's ratings. Correct it",
    ),
    _misfit(
        ["line_ratings"],
        "line",
        "coalesce(angle_min_deg, angle_max_deg) is not null",
        "a line with an angle limit cannot have a rating that changes over time. Remove one of them",
    ),
    *(
        _select(
            "plants",
            literal(column),
            literal(problem),
            f"from staged.plants as t where t.{column} is not null and not exists (select 1"
            f" from staged.stored_series as s where s.dataset_id = t.dataset_id"
            f" and s.series = '{series}' and s.id = t.{owner})",
        )
        for column, series, owner, problem in (
            (
                "profile",
                "availability",
                "profile",
                "that plant has no availability series to follow. Name one that has",
            ),
            ("hub_height_m", "wind_speed", "node", "its node has no series in `wind_speed`. Add one"),
        )
    ),
]


def _limits(column: Column, value: str) -> Iterator[tuple[str, str]]:
    """Each as the condition that breaks it, and what to say."""
    if column.low is not None:
        yield f"{value} < {column.low - ROUNDING}", f"must be at least {column.low:g}"
    if column.above is not None:
        yield f"{value} <= {column.above}", f"must be above {column.above:g}"
    if column.high is not None:
        yield f"{value} > {column.high + ROUNDING}", f"must be at most {column.high:g}"
    if column.kind == "number":
        yield (
            f"abs({value}) >= {HUGE}" + (f" and {value} <> 'inf'::double" if column.unlimited else ""),
            f"must be finite and below {HUGE:g}",
        )
    if column.choices:
        yield (
            f"{value} not in ({', '.join(map(literal, column.choices))})",
            f"must be one of: {', '.join(column.choices)}",
        )


def _case(column: Column, value: str) -> str:
    whens = [
        f"when {broken} then concat({value}, ' ', {literal(text)}, '. Correct it')"
        for broken, text in _limits(column, value)
    ]
    if column.required:
        derive = ""
        if column.unless == ("node",):
            derive = ", or set `options.zones`"
        elif sources := [name for name in column.unless if name != column.optional_with]:
            derive = f", or what it follows from ({', '.join(sources)}; see the case format)"
        excused = f" and {quote(column.optional_with)} is null" if column.optional_with else ""
        whens.append(f"when {value} is null{excused} then {literal(f'it is empty. Give a value{derive}')}")
    return f"case {' '.join(whens)} end" if whens else ""


def _ranges(table: Table) -> Iterator[str]:
    cases = {column.name: case for column in table.columns if (case := _case(column, quote(column.name)))}
    names, problems = ", ".join(map(literal, cases)), ", ".join(cases.values())
    cells = (
        f"select dataset_id, source_file, source_row, unnest([{names}]) as name, unnest(problems) as problem"
        f" from (select *, [{problems}] as problems from staged.{table.name}) where list_count(problems) > 0"
    )
    yield _select(table.name, "name", "problem", f"from ({cells}) as t where problem is not null")
    for rule in table.rules:
        problem = f"concat(coalesce(t.{quote(rule.column)}::varchar, 'it'), ' ', {literal(rule.problem)})"
        yield _select(table.name, literal(rule.column), problem, f"from staged.{table.name} as t where {rule.broken}")


def _series_ranges() -> str:
    by_series = " ".join(f"when {literal(name)} then {_case(kind.value, 'value')}" for name, kind in SERIES.items())
    return _select(
        "series",
        "id",
        "problem",
        f"from (select *, case series {by_series} end as problem from staged.stored_series) as t"
        " where problem is not null",
    )


# Count and sums show cheaply which ids have each step exactly once; only the others are looked into.
_IRREGULAR = """(
    select s.dataset_id, s.series, s.id, min(s.source_file) as source_file
    from staged.stored_series as s
    join (select dataset_id, count(*) as n, sum(step) as total, sum(step::bigint * step) as squares
        from staged.steps group by dataset_id) as axis
        on axis.dataset_id = s.dataset_id
    group by s.dataset_id, s.series, s.id, axis.n, axis.total, axis.squares
    having count(*) <> n or count(s.value + s.step) <> n or sum(s.step) <> total or sum(s.step::bigint *
        s.step) <> squares)"""

_REPEATED_STEPS = _select(
    "series",
    "t.id",
    "if(step is null, format('{} is not in `steps`. Add it there, or remove the row', time),"
    " format('{} UTC is also in row {}. Remove one; for local times, set `options.time_zone`', time, first_row))",
    "from (select s.*, first_value(s.source_row) over same as first_row, row_number() over same as occurrence"
    f" from staged.stored_series as s semi join {_IRREGULAR} as odd using (dataset_id, series, id)"
    " window same as (partition by s.dataset_id, s.series, s.id, s.time order by s.source_row)) as t"
    " where occurrence > 1 or step is null",
)

_MISSING_STEPS = _select(
    "series",
    "t.id",
    "format('there is no value for {} UTC{} in `{}`. Fill it in, set `options.fill_gaps_hours` for a gap between two"
    " values, or leave those steps out with `options.start` or `.end`', first_time, if(missing > 1,"
    " format(' and {} more steps', missing - 1), ''), series)",
    "from (select odd.dataset_id, odd.source_file, odd.series, odd.id, min(steps.time) as first_time,"
    " count(*) as missing, arg_min_null(s.source_row, steps.time) as source_row"
    f" from {_IRREGULAR} as odd join staged.steps as steps on steps.dataset_id = odd.dataset_id"
    " left join staged.stored_series as s on s.dataset_id = odd.dataset_id and s.series = odd.series and s.id = odd.id"
    " and s.step = steps.step"
    f" where s.value is null and odd.series not in ({_WITH_GAPS})"
    f" group by odd.dataset_id, odd.source_file, odd.series, odd.id) as t where {_HAS_GRID}",
)

_UNEVEN_STEPS = _select(
    "steps",
    "'time'",
    "format('after {} UTC comes {}, though a step is {:g} minutes. Fill the gap, list the steps in `steps`,"
    " or for local times set `options.time_zone`', previous, time, 60 * duration_hours)",
    "from (select steps.dataset_id, steps.time, steps.previous, steps.duration_hours,"
    " coalesce(min(s.source_file), 'steps') as source_file,"
    " arg_min(s.source_row, s.source_file) as source_row"
    " from (select *, lag(time) over (partition by dataset_id order by time) as previous from staged.steps"
    " where source_file is null) as steps"
    " left join staged.stored_series as s on s.dataset_id = steps.dataset_id and s.step = steps.step"
    " where epoch(steps.time - steps.previous) > 3600 * steps.duration_hours + 1"
    f" group by steps.dataset_id, steps.time, steps.previous, steps.duration_hours) as t where {_HAS_GRID}",
)


def timed_gaps(table: Table) -> str:
    key = ", ".join(f"given.{quote(name)}" for name in table.key if name != "time")
    counted = (
        f"select given.dataset_id, concat_ws(', ', {key}) as name, min(given.source_file) as source_file,"
        " min(given.source_row) as source_row"
        f" from staged.{table.name} as given left join staged.steps as steps on steps.dataset_id ="
        " given.dataset_id and steps.time = given.time"
        f" group by given.dataset_id, {key} having count(given.time) = count(*)"
        " and count(steps.step) < (select count(*) from staged.steps as axis where axis.dataset_id = given.dataset_id)"
    )
    problem = "format('''{}'' lacks some steps. Add them, or a row without a time for all the others', name)"
    return _select(table.name, "'time'", problem, f"from ({counted}) as t")
