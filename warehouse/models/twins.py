"""Copies of the models over other runs than those that the marts show.

Marts read `intermediate.shown_steps`. Reading another list of steps in its place gives the same marts
over other runs: `history` has every published run, and `candidate` every run. A study's checks and per_run models
work on a run before it is published, so they read `candidate`, as does every model that they read through.
"""

from collections.abc import Callable, Collection, Iterable

from gridmart.warehouse.models.model import Model
from gridmart.warehouse.store.connection import Connection

SHOWN = "intermediate.shown_steps"
SWEEPS = "mart.sweeps"
STEPS_OF = {"history": "intermediate.published_steps", "candidate": "intermediate.run_steps"}


def twin(name: str, schema: str) -> str:
    """The name of a model's copy in `history` or `candidate`."""
    own_schema, own_name = name.split(".")
    return f"{schema}.{own_name}" if own_schema == "mart" else f"{schema}.{own_schema}__{own_name}"


def renamer(schema: str, twinned: Collection[str]) -> Callable[[str], str]:
    def rename(name: str) -> str:
        if name == SHOWN:
            return STEPS_OF[schema]
        return twin(name, schema) if name in twinned else name

    return rename


def sees_pending_runs(model: Model) -> bool:
    return model.study is not None and model.kind in ("check", "warning", "per_run")


def candidate_names(models: list[Model], also_read: Iterable[str] = ()) -> set[str]:
    """The models that show published runs only, and that something reads while a run is pending."""
    published_only = {SHOWN, SWEEPS}
    for model in models:
        if (published_only.intersection(model.reads) and not sees_pending_runs(model)) or model.kind == "table":
            published_only.add(model.name)
    read = set(also_read)
    for model in reversed(models):
        if sees_pending_runs(model) or model.name in read & published_only:
            read.update(model.reads)
    return (read & published_only) - {SHOWN}


def pending_view(con: Connection, models: list[Model], name: str) -> str:
    """A temporary view that shows a model over every run."""
    needed = candidate_names(models, [name])

    def rename(read: str) -> str:
        if read in (SHOWN, SWEEPS) or read not in needed:
            return renamer("candidate", {SWEEPS})(read)
        return f"temp.{read.replace('.', '__')}"

    for model in (model for model in models if model.name in needed):
        con.execute(f"create or replace temp view {rename(model.name).removeprefix('temp.')} as {model.sql(rename)}")
    return rename(name)
