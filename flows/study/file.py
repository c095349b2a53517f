"""The study file: one data set, and scenarios to compare on it."""

import hashlib
import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gridmart.errors import InputError, suggest
from gridmart.expectations.suites import Suite
from gridmart.flows.study.inheriting import Lineage, inherited, merged
from gridmart.flows.study.keys import explain, keys, takes_list
from gridmart.flows.study.side_files import SideFiles
from gridmart.flows.study.suites import SuiteSection, read_suite
from gridmart.solvers.combinations import conflicts
from gridmart.solvers.system.settings import Id, Section, Settings, key
from gridmart.solvers.system.window import Hook
from gridmart.warehouse.inputs.loading import DataSource
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing.sheet import detect_encoding, read_text
from gridmart.warehouse.inputs.parsing.source import require_path
from gridmart.warehouse.inputs.sql_models import study_models
from gridmart.warehouse.models.model import Model
from gridmart.warehouse.store.connection import file_errors

MOST_SCENARIOS = 5_000
_SECTIONS = ("study", "dataset", "defaults", "scenario", "suite")
_FIELDS = dict(keys(Settings))
Parsed = TypeVar("Parsed", bound=BaseModel)


class StudySection(Section):
    name: str | None = key(None, "The `study` column of the marts. Unset: the file's name.")
    baseline: Id | None = key(None, "The scenario that the others are compared with. Unset: the first.")
    publish: list[str] = key([], "Targets to publish to after each run, as for `gridmart publish`.")
    publish_marts: list[str] = key(
        [], 'Only these marts go to the targets, such as `["forecast*", "dim_*"]`. Unset: all.'
    )
    period: str | None = key(None, "Runs only these local days and adds them to earlier runs; see `--period`.")


class DatasetSection(Section):
    path: str = key(..., "A folder, zip or file, relative to the study file. The format is detected.")
    name: str | None = key(None, "The data set's name. Unset: that of the path.")
    add: list[str] = key(
        [], "Further files: ENTSO-E exports, published domains, or tables in our format that replace its own."
    )
    recipe: str | None = key(
        None, "By which the case [grows](forecasting.md) beyond its steps. Unset: `recipe.toml` beside a folder `case`."
    )
    options: Options = Options()


@dataclass(frozen=True)
class Scenario:
    name: str
    family: str  # its name in the file; a sweep makes several scenarios of one
    settings: Settings
    sweep: dict[str, Any]
    hooks: tuple[Hook, ...]
    period: tuple[datetime, datetime] | None = None  # that replaces its own steps in this run
    baseline: str | None = None  # in place of the study's

    def between(self, start: datetime, end: datetime) -> "Scenario":
        settings = self.settings.model_copy(update={"steps": None, "start": start, "end": end})
        return replace(self, settings=settings, period=(start, end))

    def fingerprint(self, *more: object, exclude: Any = None) -> str:
        content = [
            self.settings.model_dump(mode="json", exclude=exclude),
            [(hook.function, hook.source) for hook in self.hooks],
            more,
        ]
        return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Study:
    name: str
    file: str  # for messages
    source: DataSource
    scenarios: tuple[Scenario, ...]
    baseline: str
    targets: tuple[str, ...]
    period: str | None
    models: tuple[Model, ...]
    suites: tuple[Suite, ...]
    notes: tuple[str, ...] = ()
    published_marts: tuple[str, ...] = ()

    @property
    def has_sample(self) -> bool:
        return any(scenario.settings.sample.applies for scenario in self.scenarios)

    def named(self, name: str) -> Scenario:
        return next(scenario for scenario in self.scenarios if scenario.name == name)

    def lender_of(self, scenario: Scenario) -> Scenario | None:
        """The scenario at the end of its `base_case_from`. Naming itself, as under [defaults], means its own."""
        names, chain = [each.name for each in self.scenarios], [scenario.name]
        while (name := self.named(chain[-1]).settings.base_case_from) not in (None, chain[-1]):
            assert name is not None
            if name not in names:
                raise InputError(f"`base_case_from` names no scenario: '{name}'. {suggest(name, names)}")
            if name in chain:
                circle = " -> ".join([*chain, name])
                raise InputError(f"`base_case_from` leads in a circle: {circle}. Remove the key from one of them.")
            chain.append(name)
        return self.named(chain[-1]) if len(chain) > 1 else None

    @property
    def baselines(self) -> dict[str, str]:
        """By scenario: the one that it is compared with."""
        return {scenario.name: scenario.baseline or self.baseline for scenario in self.scenarios}

    def select(self, names: Sequence[str]) -> tuple[Scenario, ...]:
        known = {name for scenario in self.scenarios for name in (scenario.family, scenario.name)}
        for unknown in sorted(set(names) - known):
            raise InputError(f"{self.file} has no scenario '{unknown}'. {suggest(unknown, sorted(known))}")
        return tuple(
            scenario for scenario in self.scenarios if not names or {scenario.name, scenario.family} & set(names)
        )


def read_study(study: Path | Mapping[str, Any]) -> Study:
    """From a TOML file, or from its content as a mapping, in which `dataset.path` may hold data frames."""
    if isinstance(study, Mapping):
        return _Reader("the study", "", Path()).study(dict(study), "study", models=False)
    require_path(study)
    if study.is_dir() or study.suffix.lower() in (".zip", ".xlsx", ".nc", ".m", ".mat", ".duckdb"):
        raise InputError(f"{study} is not a study file. `gridmart init {study}` writes one for a data set.")
    with _toml_errors(study):
        text, is_guessed = read_text(study, str(study), None), detect_encoding(study, str(study), None)[1]
        found = _Reader(str(study), text, study.parent).study(tomllib.loads(text), study.stem, models=True)
    note = f"{study} is not Unicode and was read as Windows-1252. If names look wrong, save it as UTF-8."
    return replace(found, notes=(note,)) if is_guessed else found


def read_settings_file(path: Path, model: type[Parsed]) -> Parsed:
    """A TOML file of other keys than a study's, with the same messages."""
    require_path(path)
    with _toml_errors(path):
        reader = _Reader(str(path), text := read_text(path, str(path), None), path.parent)
        parsed = reader.parse(model, tomllib.loads(text), "")
    reader.raise_any()
    assert parsed is not None
    return parsed


def _toml(path: Path) -> dict[str, Any]:
    require_path(path)
    with _toml_errors(path):
        return tomllib.loads(read_text(path, str(path), None))


@contextmanager
def _toml_errors(path: Path) -> Iterator[None]:
    try:
        with file_errors(path):
            yield
    except RecursionError as error:
        raise InputError(
            f"{path} nests its lists or tables too deeply. No key needs more than a few levels."
        ) from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path single quotes."
        ) from error
    except ValueError as error:
        if "integer string conversion" not in str(error):
            raise
        raise InputError(f"{path} has a whole number with thousands of digits. No key takes one.") from error


def data_source(
    path: Path | Mapping[str, Any], name: str | None, add: Sequence[Path], options: Mapping[str, Any]
) -> DataSource:
    """From arguments and not from a study file."""
    reader = _Reader("the options", "", Path())
    parsed = reader.parse(Options, dict(options), "")
    reader.raise_any()
    assert parsed is not None
    return DataSource(path, name, tuple(add), parsed)


class _Reader:
    def __init__(self, file: str, text: str, folder: Path) -> None:
        self.file, self.text, self.folder = file, text, folder
        self.side_files = SideFiles(folder)
        self.problems: dict[str, str] = {}  # by text, so that a wrong default is reported once

    def complain(self, section: str, name: str, problem: str) -> None:
        lines = self.text.splitlines()
        after = next(
            (row for row, line in enumerate(lines) if line.replace('"', "").strip().startswith(f"[{section}]")), 0
        )
        rows = [
            row
            for row, line in enumerate(lines)
            if name and re.match(rf"[^#=]*\b{re.escape(name.split('.')[-1])}\b", line)
        ]
        row = next((row for row in rows if row >= after), rows[0] if rows else None)
        place = ", ".join(
            filter(None, [self.file, "" if row is None else f"row {row + 1}", f"[{section}]" if section else ""])
        )
        self.problems.setdefault(f"{row}{name}{problem}", f"{place}: {f'`{name}` ' if name else ''}{problem}")

    def raise_any(self) -> None:
        if self.problems:
            raise InputError("\n".join(self.problems.values()))

    def parse(self, model: type[Parsed], content: object, section: str) -> Parsed | None:
        try:
            return model.model_validate(self._table(content, section))
        except ValidationError as error:
            for name, problem in explain(error, model):
                self.complain(section, name, problem)
            return None

    def _table(self, content: object, section: str) -> dict[str, Any]:
        if isinstance(content, Mapping):
            return dict(content)
        self.complain("", section.split(".")[-1], f"must be a table, written as [{section}] with its keys below.")
        self.raise_any()
        return {}

    def study(self, content: dict[str, Any], default_name: str, models: bool) -> Study:
        for unknown in sorted(content.keys() - _SECTIONS):
            self.complain("", unknown, f"is not a section. {suggest(unknown, _SECTIONS)}")
        head = self.parse(StudySection, content.get("study", {}), "study")
        source = self._source(self._table(content.get("dataset", {}), "dataset"))
        defaults, listed = (self._table(content.get(name, {}), name) for name in ("defaults", "scenario"))
        if not listed:
            self.complain("", "", 'there is no scenario. Add one, such as [scenario.nodal] with market = "nodal".')
        tables = {name: self._table(own, f"scenario.{name}") for name, own in listed.items()}
        contents = inherited(defaults, tables, self.file, lambda file: _toml(self.folder / file))
        scenarios = tuple(each for name, own in contents.items() for each in self._scenarios(name, own))
        suites = tuple(self._suites(self._table(content.get("suite", {}), "suite")))
        self.raise_any()
        assert head is not None and source is not None
        names, name = [scenario.name for scenario in scenarios], head.name or default_name
        if len(set(names)) < len(names):
            raise InputError(
                f"{self.file}: the scenario '{next(each for each in names if names.count(each) > 1)}' is there"
                " twice. Remove the repeated value."
            )
        if head.baseline is not None and head.baseline not in names:
            raise InputError(
                f"{self.file}, [study]: the baseline '{head.baseline}' is no scenario. {suggest(head.baseline, names)}"
            )
        scenarios = tuple(replace(each, baseline=self._baseline(each, scenarios)) for each in scenarios)
        targets = tuple(target if "://" in target else str(self.folder / target) for target in head.publish)
        own_models = study_models(self.folder / "models", name) if models else []
        return Study(
            name,
            self.file,
            source,
            scenarios,
            head.baseline or names[0],
            targets,
            head.period,
            tuple(own_models),
            suites,
            published_marts=tuple(head.publish_marts),
        )

    def _baseline(self, scenario: Scenario, scenarios: Sequence[Scenario]) -> str | None:
        """Naming a sweep means its scenario with the same values."""
        if (named := scenario.baseline) is None or named in (names := [each.name for each in scenarios]):
            return named
        family = [each for each in scenarios if each.family == named]
        if alike := [
            each for each in family if all(scenario.sweep.get(key) == value for key, value in each.sweep.items())
        ]:
            return alike[0].name
        raise InputError(
            f"{self.file}, [scenario.{scenario.family}]: the baseline '{named}' is no scenario."
            f" {suggest(family[0].name if family else named, names)}"
        )

    def _suites(self, listed: dict[str, Any]) -> Iterator[Suite]:
        for name, content in listed.items():
            if (section := self.parse(SuiteSection, content, f"suite.{name}")) is not None:
                yield read_suite(name, section, f"{self.file}, [suite.{name}]", self.folder)

    def _source(self, content: dict[str, Any]) -> DataSource | None:
        frames = content["path"] if isinstance(content.get("path"), Mapping) else None
        if frames is not None or isinstance(content.get("path"), Path):
            content["path"] = "" if frames is not None else str(content["path"])
        if (section := self.parse(DatasetSection, content, "dataset")) is None:
            return None
        paths = {name: getattr(section.options, name) for name in ("zones", "pomato_options")}
        moved = {
            name: str((self.folder / path).resolve())
            for name, path in paths.items()
            if path not in (None, "single", "areas")
        }
        added = tuple(self.folder / path for path in section.add)
        beside = (self.folder / section.path).with_name("recipe.toml") if Path(section.path).name == "case" else None
        recipe = self.folder / section.recipe if section.recipe else beside if beside and beside.exists() else None
        return DataSource(
            self.folder / section.path if frames is None else frames,
            section.name,
            added,
            section.options.model_copy(update=moved),
            recipe=recipe,
        )

    def _scenarios(self, family: str, content: dict[str, Any]) -> Iterator[Scenario]:
        section = f"scenario.{family}"
        lineage = self.parse(Lineage, {"baseline": content.pop("baseline", None)}, section) or Lineage()
        swept = {
            path: values
            for path, values in _leaves(content)
            if path in _FIELDS and isinstance(values, list) and not takes_list(_FIELDS[path])
        }
        swept |= dict(_leaves(self._table(content.pop("sweep", {}), f"{section}.sweep")))
        if bad := [path for path, values in swept.items() if not isinstance(values, list) or not values]:
            return self.complain(section, bad[0], "is swept, so it needs a list of at least one value.")
        if math.prod(map(len, swept.values())) > MOST_SCENARIOS:
            return self.complain(
                section, "", f"its sweep has more than {MOST_SCENARIOS:,} combinations. Shorten a list."
            )
        for values in product(*swept.values()):
            sweep, chosen = dict(zip(swept, values, strict=True)), content
            for path, value in sweep.items():
                for part in reversed(path.split(".")):
                    value = {part: value}
                chosen = merged(chosen, value)
            if (settings := self.parse(Settings, self.side_files.with_rows(chosen), section)) is not None:
                for conflict in conflicts(settings):
                    self.complain(section, "", conflict)
                labels = [
                    f"{_short(path, list(swept))}={value if isinstance(value, str) else json.dumps(value, default=str)}"
                    for path, value in sweep.items()
                ]
                name = f"{family}[{','.join(labels)}]" if sweep else family
                yield Scenario(
                    name,
                    family,
                    self.side_files.with_layouts(settings),
                    sweep,
                    tuple(map(self._hook, settings.constraints)),
                    baseline=lineage.baseline,
                )
        return None

    def _hook(self, reference: str) -> Hook:
        file, _, function = reference.rpartition(":")
        if not file or not function.isidentifier():
            raise InputError(f"{self.file}: write the constraint '{reference}' as file.py:function.")
        require_path(path := self.folder / file)
        with file_errors(path):
            source = read_text(path, str(path), None)
        try:
            names = compile(source, str(path), "exec").co_names
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{path} is not valid Python: {error}.") from error
        if function not in names:
            raise InputError(f"{path} has no function '{function}'. {suggest(function, names)}")
        return Hook(str(path), function, source)


def _leaves(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in content.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _short(path: str, paths: list[str]) -> str:
    last = path.split(".")[-1]
    return last if sum(other.split(".")[-1] == last for other in paths) == 1 else path
