"""Every column of every result table is corrupted in turn. The gate catches each, or it is listed here with why not."""

import re
import shutil

import pytest

from gridmart.warehouse.database import connect
from gridmart.warehouse.models import runner
from gridmart.warehouse.store.connection import joins_as_written
from gridmart.warehouse.store.tables import FIXED, SOLVED, SYSTEM

SHIFTS = {
    "double": "{0} * 1.3 + 7",
    "integer": "{0} + 1",
    "bigint": "{0} + 1",
    "varchar": "{0} || 'x'",
    "boolean": "not {0}",
    "timestamp": "{0} + interval 1 hour",
    "double[]": "list_transform({0}, lambda each: each * 1.3)",
}
# By reason: the corruptions that the gate cannot see, as `table.column how`.
UNSEEN = {
    "It describes the data, and no equation uses it.": [
        *(
            f"{name} {how}"
            for name in ("nodes.lat", "nodes.lon", "lines.voltage_kv", "plants.fuel")
            for how in ("shift", "null")
        ),
        *("plants.technology shift", "constraints.name shift", "steps.time shift", "steps.local_time shift"),
        "siting.cost_per_mw_year shift",  # the siting is over before the run's first stage
        *("plants.emissions_t_per_mwh shift", "plants.markup shift"),  # both are already in the stored marginal cost
    ],
    "It only numbers groups, which stay the same.": ["hubs.island shift", "price_areas.island shift"],
    "It is null in every run of this format.": [
        f"{name} {how}"
        for name in ("hubs.island_total_mw", "n1_overloads.risk_margin_mw", "n1_overloads.shadow_price")
        for how in ("shift", "null")
    ],
    "A looser limit, or one that this schedule never meets, leaves it feasible and optimal.": [
        *("heat_units.storage_mwh shift", "plants.on_hours_before null"),
        *("constraints.lower shift", "constraints.lower null"),
        *("plants.start_max_mw shift", "plants.stop_max_mw shift", "plants.stop_max_mw null", "plants.trips shift"),
        *("plants.initial_output_mw null", "region_flows.reverse_limit_mw shift"),
        *("action_ranges.down shift", "action_ranges.up shift", "siting.max_mw shift"),
        "link_figures.reverse_capacity_mw shift",
    ],
    "The N-1 replay reads it, and only finds an overload where the grid has become weaker; see test_checks.py.": [
        *("lines.circuits shift", "lines.contingency shift")
    ],
    "Null stands for the intact grid, and the other cells fit that too.": [
        *("flow_parts.outage null", "idle_cnecs.outage null", "transfers.limiting_outage null")
    ],
    "It is the solver's own word. A large gap warns.": ["solves.mip_gap shift", "solves.solve_seconds shift"],
    "A sample's dispatch is not stored, so it cannot be costed again.": [
        *("samples.redispatch_cost shift", "samples.response_cost shift")
    ],
    "It only reports: the exchange that a border began with, and the name of a group of zones.": [
        *("region_flows.scheduled_mw shift", "zone_groups.zone_group shift")
    ],
    "It tells how the scenario was made from the data, and the gate sees only the system that came of it.": [
        *(f"changes.{name} shift" for name in ("position", "change", "item", "items", "before_mw", "after_mw")),
        *(f"changes.{name} {how}" for name in ("zone", "detail", "source") for how in ("shift", "null")),
        *("steps.sample_half shift", "steps.sample_half null"),
    ],
}


class Gate:
    """The blocking checks, on an open warehouse. Those most likely to find something go first."""

    def __init__(self, con):
        self.con, self.models = con, {model.name: model for model in runner.stored_models(con)}
        self.reads = {}
        for name, model in self.models.items():
            self.reads[name] = set(model.reads).union(*(self.reads.get(read, ()) for read in model.reads))
        self.checks = [
            name for name, model in self.models.items() if model.kind == "check" and model.scope != "dataset"
        ]

    def finds_rows(self, checks):
        return any(self.con.execute(f"select count(*) from {check}").fetchone()[0] for check in checks)

    def mentions(self, name, table, column):
        sources = [self.models[each].source for each in (name, *self.reads[name]) if each in self.models]
        return f"result.{table}" in self.reads[name] and any(re.search(rf"\b{column}\b", text) for text in sources)

    def catches(self, table, column, census_first):
        checks = [
            check for check in self.checks if check != "audit.completeness" and self.mentions(check, table, column)
        ]
        checks.insert(0 if census_first else len(checks), "audit.completeness")
        if self.finds_rows(checks):
            return True
        # Some checks read tables that are derived on storing.
        derived = [
            name
            for name, model in self.models.items()
            if model.kind == "per_run" and self.mentions(name, table, column)
        ]
        for name in derived:
            self.con.execute(f"delete from {name}; insert into {name} {self.models[name].source}")
        return self.finds_rows(check for check in checks if self.reads[check].intersection(derived))


def corruptions(table):
    """Its name, the column, the statement, and whether counting rows and blanks should find it."""
    one_row = f"rowid = (select max(rowid) from result.{table} where {{}} is not null)"
    yield f"{table} delete", "run_id", f"delete from result.{table} where {one_row.format('run_id')}", True
    for column, declared in FIXED[f"result.{table}"].items():
        name, update, kind = f"{table}.{column}", f"update result.{table} set {column} =", declared.sql_type
        is_key = column in ("run_id", "stage", "step")
        yield f"{name} shift", column, f"{update} {SHIFTS[kind].format(column)}", is_key
        yield (
            f"{name} null",
            column,
            f"{update} null where {'true' if declared.null_if else one_row.format(column)}",
            True,
        )
        if kind == "double":
            yield f"{name} nan", column, f"{update} 'nan' where rowid = (select max(rowid) from result.{table})", True


@pytest.fixture(scope="module")
def gate(rich, tmp_path_factory):
    with (
        connect(shutil.copyfile(rich, tmp_path_factory.mktemp("gate") / "test.duckdb"), write=True) as con,
        joins_as_written(con),
    ):
        con.execute("set threads = 1")
        gate = Gate(con)
        assert not gate.finds_rows(gate.checks)
        yield gate


@pytest.mark.parametrize("table", sorted([*SYSTEM, *SOLVED, "row_counts"]))
def test_the_gate_catches_each_corruption_or_it_is_listed(gate, table):
    assert gate.con.execute(f"select count(*) from result.{table}").fetchone()[0], "the fixture must fill every table"
    missed = set()
    for name, column, statement, census_first in corruptions(table):
        gate.con.begin()
        try:
            gate.con.execute(statement)
            if not gate.catches(table, column, census_first):
                missed.add(name)
        finally:
            gate.con.rollback()
    listed = {name for names in UNSEEN.values() for name in names if re.match(rf"{table}\b", name)}
    assert missed == listed, f"not listed: {sorted(missed - listed)}; caught after all: {sorted(listed - missed)}"
