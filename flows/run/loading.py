"""From a study's data set and scenarios to the jobs that can be solved."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from gridmart.errors import InputError
from gridmart.flows.run.jobs import Job
from gridmart.flows.run.siting import kept_plan, sited
from gridmart.flows.study.file import Scenario, Study
from gridmart.solvers.borrowing import unlike_grids
from gridmart.solvers.stages import base_stages
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Staged, staged
from gridmart.warehouse.results.joining import earlier_plan
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import Extract, extract
from gridmart.warehouse.scenario.notes import settled
from gridmart.warehouse.store.connection import file_errors
from gridmart.warehouse.store.version import code_fingerprint


@contextmanager
def loaded(study: Study, scenarios: Sequence[Scenario], db: Path) -> Iterator[tuple[Staged, list[Job]]]:
    """Nothing is stored yet, so that a scenario that does not fit the data leaves no trace."""
    with staged(study.source, db) as data:
        with data.read() as (con, dataset_id), file_errors(data.folder):
            extracted = extract(con, dataset_id, data.folder, study.source.options.time_zone)
            maker = _JobMaker(study, db, extracted, data.fingerprint + code_fingerprint())
        jobs, problems = [], []
        for scenario in scenarios:
            try:
                jobs.append(maker.job(scenario))
            except InputError as error:
                problems.append(f"{study.file}, [scenario.{scenario.family}]: {error}")
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        yield data, jobs


@dataclass
class _JobMaker:
    study: Study
    db: Path
    data: Extract
    fingerprint: str  # of the data and the code
    made: dict[str, Job] = field(default_factory=dict)  # by scenario

    def job(self, scenario: Scenario) -> Job:
        if scenario.name not in self.made:
            scenario = replace(scenario, settings=settled(scenario.settings, self.data))
            built_mw = self._built_mw(scenario) if scenario.settings.siting.enabled else None
            fingerprint = f"{self.fingerprint} {built_mw}" if built_mw else self.fingerprint
            data = ScenarioData(self.data, scenario.settings, built_mw)
            self.made[scenario.name] = Job(scenario, data, fingerprint, self._lender(scenario, data))
        return self.made[scenario.name]

    def _built_mw(self, scenario: Scenario) -> dict[str, float]:
        """The plan is made once, for the scenario's own steps. Each period then runs with it."""
        if scenario.period is None:
            return sited(self.data, scenario.settings, scenario.hooks, for_period=scenario.settings.sample.applies)
        if self.db.exists():
            with connect(self.db) as con:
                earlier = earlier_plan(con, self.study.name, scenario.name, scenario.settings)
            if earlier is not None and (kept := kept_plan(self.data, earlier)):
                return kept
        own = settled(self.study.named(scenario.name).settings, self.data)
        return sited(self.data, own, scenario.hooks, for_period=True)

    def _lender(self, scenario: Scenario, data: ScenarioData) -> Job | None:
        """The job that solves this scenario's base case, if that is another's."""
        if (named := self.study.lender_of(scenario)) is None:
            return None
        problem = f"`base_case_from` cannot take the base case of '{named.name}':"
        if not base_stages(data.system, scenario.settings):
            raise InputError(f"{problem} this scenario computes no domain or NTCs, and needs none. Remove the key.")
        try:
            lender = self.job(named if scenario.period is None else named.between(*scenario.period))
        except InputError as error:
            raise InputError(f"{problem} {error}") from error
        if not base_stages(lender.data.system, lender.scenario.settings):
            raise InputError(f"{problem} it has none. Name a scenario that computes a domain or NTCs.")
        own = Job(scenario, data, self.fingerprint)
        if not lender.data.steps["step"].equals(data.steps["step"]):
            raise InputError(f"{problem} the two cover other steps. Give them the same `steps`, period and `sample`.")
        if lender.windows != own.windows:
            raise InputError(f"{problem} the two have other windows. Give them the same `window_hours` and `horizon`.")
        if unlike := unlike_grids(data.system, lender.data.system):
            raise InputError(f"{problem} its flows belong to another grid. {unlike} Remove the key, or that change.")
        return lender
