"""The tables of `meta`: what the warehouse holds, and how each run ended."""

from gridmart.solvers.system.columns import Column, Tables, flag, integer, text, time

REGISTRY: Tables = {
    "format": {"version": integer(constraint="not null")},
    "datasets": {
        "dataset_id": integer("One version of a data set.", constraint="primary key"),
        "dataset": text("The data set's name.", constraint="not null"),
        "version": integer("Counts the loads of this name that differed.", constraint="not null"),
        "fingerprint": text(constraint="not null"),
        "formats": text(),
        "options": text(),
        "time_zone": text(),
        "notes": Column(sql_type="varchar[]"),
        "loaded_at": time(),
    },
    "studies": {
        "study": text("The study's name.", constraint="primary key"),
        "baseline": text("The scenario that the others are compared with."),
        "scenarios": Column(sql_type="varchar[]"),
        "baselines": Column(sql_type="varchar[]"),  # by scenario
    },
    "runs": {
        "run_id": integer("The run that gave this row; for totals, the scenario's latest.", constraint="primary key"),
        "study": text("The study's name.", constraint="not null"),
        "scenario": text("The scenario's name.", constraint="not null"),
        "status": text("pending, published or failed.", constraint="not null"),
        "appends": flag("Whether it adds a period to earlier runs, or replaces them.", constraint="not null"),
        "dataset_id": integer("One version of a data set.", constraint="not null"),
        "fingerprint": text(constraint="not null"),
        "settings": text("Every scenario key with its value, as JSON.", constraint="not null"),
        "sweep": text("The swept keys and their values, as JSON.", constraint="not null"),
        "code_version": text("The gridmart that solved it.", constraint="not null"),
        "created_at": time("When it was stored, in UTC.", constraint="not null"),
        "notes": text("Its warnings, one a line."),
        "error": text("Why it failed."),
        "format": integer(
            "The warehouse format that it was stored in. Format 1 lacks most shadow prices.", earlier="1"
        ),
    },
    "checks": {
        "dataset_id": integer("The data set of an input check."),
        "run_id": integer("The run of a result check."),
        "check_name": text(
            "The view in `audit` that lists the offending rows, or a suite's expectation.", constraint="not null"
        ),
        "blocking": flag("Whether failing it keeps a run from being published.", constraint="not null"),
        "passed": flag("Whether no row offends.", constraint="not null"),
        "offending_rows": Column("How many do.", sql_type="bigint"),
        "example": text("One of them."),
        "checked_at": time("When, in UTC."),
        "skip_reason": text("Where and why it could not apply; null if it applied everywhere."),
        "validation": text("For a suite's expectation: Great Expectations' result, as JSON."),
    },
    "models": {"name": text(constraint="not null"), "study": text(), "source": text(constraint="not null")},
}
