"""A run's warnings as people are told them: each once, and with whether it matters."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from gridmart.errors import some
from gridmart.warehouse.store.connection import Connection

NEGLIGIBLE_SHARE = 1e-4  # of the demand
MATTERS = "It matters"
_NUMBER = r"\d[\d,.]*"


def run_warnings(con: Connection, run_id: int) -> list[str]:
    """The solvers' notes on a run, and what its warning checks found."""
    (notes,) = con.execute("select notes from meta.runs where run_id = ?", [run_id]).fetchall()[0]
    warnings: list[str] = notes.split("\n") if notes else []
    warned = "select check_name, offending_rows, example from meta.checks where run_id = ? and not passed order by all"
    for check, rows, example in con.execute(warned, [run_id]).fetchall():
        if check == "audit.shortfalls":
            warnings += _shortfalls(con, run_id)
        elif check == "audit.plausibility":
            warnings += _absurdities(con, run_id)
        else:
            warnings.append(f"{check} lists {rows:,} rows, such as {example}.")
    return warnings


def _demand_mwh(con: Connection, run_id: int) -> float:
    query = """select sum((consumption_mw + lost_load_mw) * weight_hours) from intermediate.stage_steps
        join result.steps using (run_id, step) where run_id = ? and stage = 'market'"""
    return max(con.execute(query, [run_id]).fetchall()[0][0] or 0.0, 1e-9)


def _in_stages(stages: list[str]) -> str:
    """The first is that of the figures."""
    return f"the stage {stages[0]}" + (f", and also in {' and '.join(stages[1:])}" if stages[1:] else "")


def _shortfalls(con: Connection, run_id: int) -> Iterator[str]:
    rows = con.execute(
        """with by_stage as (
            select kind, stage, sum(mwh) as mwh, list(place order by mwh desc, place) as places,
                list_position(['redispatch', 'market', 'base_case'], stage) as lateness
            from (
                select stage, kind, place, sum(amount_mw * weight_hours) as mwh
                from audit.shortfalls join result.steps using (run_id, step) where run_id = ? group by all)
            group by kind, stage)
        select kind, list(stage order by lateness), arg_min(mwh, lateness), arg_min(places, lateness)
        from by_stage group by kind order by kind""",
        [run_id],
    )
    for kind, stages, mwh, places in rows.fetchall():
        if stages == ["base_case"]:
            verdict = "It only shifts the margins that the base case gives."
        elif (share := mwh / _demand_mwh(con, run_id)) < NEGLIGIBLE_SHARE:
            verdict = f"At under {NEGLIGIBLE_SHARE:.2%} of the demand, it moves little but the prices there."
        else:
            verdict = f"{MATTERS}: it equals {share:.2%} of the demand, and what it costs is an assumption."
        where = f"{_in_stages(stages)}, at {some(places, 4)}"
        yield f"{mwh:,.1f} MWh of {kind.upper()} in {where}. {verdict} See audit.shortfalls."


def _absurdities(con: Connection, run_id: int) -> Iterator[str]:
    rows = con.execute(
        """with by_stage as (
            select kind, stage, max(size) as size, arg_max(place, (size, place)) as place,
                count(distinct step) as steps, sum(size * weight_hours) as mwh
            from audit.plausibility join result.steps using (run_id, step) where run_id = ? group by kind, stage)
        select kind, list(stage order by round(size, 1) desc, stage),
            first((size, place, steps, mwh) order by round(size, 1) desc, stage)
        from by_stage group by kind order by kind""",
        [run_id],
    )
    for kind, stages, (size, place, steps, mwh) in rows.fetchall():
        if "at once" in kind and (share := mwh / _demand_mwh(con, run_id)) < 10 * NEGLIGIBLE_SHARE:
            verdict = f"At {share:.3%} of the demand it matters little, except to that storage's earnings."
        elif "rating" in kind:
            verdict = f"{MATTERS} for the redispatch around it, since the domain lets the market overload it."
        else:
            verdict = f"{MATTERS} for the costs and prices of those steps."
        where = f"{steps:,} step(s) of {_in_stages(stages)}"
        yield f"Up to {size:,.1f} {kind}{f' ({place})' if place else ''}, in {where}. {verdict} See audit.plausibility."


def kind_of(warning: str) -> str:
    """What is left of it without its figures, and without the places and stages that our checks name."""
    of_a_check = re.match(rf"(Up to )?{_NUMBER} (.+?)( \(|, in \d| in the stage)", warning)
    return of_a_check[2] if of_a_check and "See audit." in warning else re.sub(_NUMBER, "", warning)


def _gravity(found: tuple[str, str]) -> tuple[bool, float]:
    size = re.match(r"(?:Up to )?(\d[\d,]*\.?\d*) ", found[1])
    return MATTERS in found[1], float(size[1].replace(",", "")) if size else 0.0


def said_once(found: Iterable[tuple[str, str]], scenarios: Collection[str]) -> list[str]:
    """`found` has each warning after its scenario. The gravest of a kind stands for the others."""
    by_kind: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for scenario, warning in dict.fromkeys(found):
        by_kind[kind_of(warning)].append((scenario, warning))
    said = []
    for alike in by_kind.values():
        scenario, warning = max(alike, key=_gravity)
        others = [name for name in dict.fromkeys(name for name, _ in alike) if name != scenario]
        if not others:
            more = f" It recurs in {len(alike) - 1} more part(s) of the period." if alike[1:] else ""
        elif len(others) + 1 >= len(scenarios):
            more = " Every scenario has this, so it bears more on their totals than on their differences."
        else:
            more = f" So it is in {some(others)}, but not in every scenario, so it can tilt a comparison."
        said.append(f"{scenario}: {warning}{more}")
    return said
