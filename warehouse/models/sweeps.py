"""The one mart whose columns depend on the studies: a column for each swept key."""

import json

from gridmart.warehouse.models.twins import SHOWN
from gridmart.warehouse.store.connection import Connection, literal, quote
from gridmart.warehouse.store.tables import FIXED


def build_sweeps(con: Connection) -> None:
    numeric: dict[str, bool] = {}
    for (sweep,) in con.execute("select distinct sweep from meta.runs order by sweep").fetchall():
        for key, value in json.loads(sweep).items():
            numeric[key] = numeric.get(key, True) and type(value) in (int, float)
    names = {key: quote(key.replace(".", "_")) for key in numeric}
    pointers = {key: literal("/" + key.replace("~", "~0").replace("/", "~1")) for key in numeric}
    types = {key: "double" if is_numeric else "varchar" for key, is_numeric in numeric.items()}
    columns = [f"(runs.sweep ->> {pointers[key]})::{types[key]} as {names[key]}" for key in numeric]
    selected = ", ".join(["runs.study", "runs.scenario", "runs.run_id", *columns])
    swept = f"select {selected} from meta.runs as runs where runs.sweep <> '{{}}'"
    con.execute(
        f"""create or replace view candidate.sweeps as {swept};
        create or replace view mart.sweeps as {swept} and runs.run_id in (select latest_run_id from {SHOWN})"""
    )
    con.execute("comment on view mart.sweeps is 'One row per scenario of a sweep, with a column for each swept key.'")
    meanings = {name: FIXED["meta.runs"][name].meaning for name in ("study", "scenario", "run_id")}
    for name, meaning in (meanings | {names[key]: f"The value of {key}." for key in numeric}).items():
        con.execute(f"comment on column mart.sweeps.{name} is {literal(meaning)}")
