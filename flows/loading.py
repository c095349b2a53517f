"""From a study's data set and scenarios to the jobs that can be solved."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gridmart.errors import InputError
from gridmart.flows.siting import sited
from gridmart.flows.solving import Job
from gridmart.flows.study import Scenario, Study
from gridmart.warehouse.inputs.loading import Dataset, staged
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract
from gridmart.warehouse.scenario.notes import with_lost_load_last
from gridmart.warehouse.store.connection import file_errors


def load_jobs(study: Study, scenarios: Sequence[Scenario], db: Path, folder: Path) -> tuple[Dataset, list[Job]]:
    """The data set is stored only once every scenario is known to fit it. The jobs' series lie in `folder`."""
    with staged(study.source, db) as data:
        with data.read() as (con, dataset_id), file_errors(folder):
            extracted = extract(con, dataset_id, folder)
        jobs, problems = [], []
        for scenario in scenarios:
            try:
                fitted = replace(scenario, settings=with_lost_load_last(scenario.settings, extracted))
                built_mw = sited(extracted, fitted.settings, fitted.hooks) if fitted.settings.siting.enabled else None
                fingerprint = f"{data.fingerprint} {built_mw}" if built_mw else data.fingerprint
                jobs.append(Job(fitted, ScenarioData(extracted, fitted.settings, built_mw), fingerprint))
            except InputError as error:
                problems.append(f"{study.file}, [scenario.{scenario.family}]: {error}")
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        return data.store(study.name, study.models), jobs
