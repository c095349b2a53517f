"""What a scenario takes from [defaults], and from the scenarios that it extends."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from gridmart.errors import InputError, suggest
from gridmart.flows.study.side_files import TABLE_KEYS, listed
from gridmart.solvers.system.settings import Id, Section, key

Content = dict[str, Any]
Member = tuple[str, str]  # a file, and a scenario in it
_ADDING_UP = (*TABLE_KEYS, "remove_lines", "remove_links", "remove_plants")


class Lineage(Section):
    extends: Id | list[Id] | None = key(
        None,
        "The scenario whose keys it [starts from](scenarios.md#extending), or a list."
        " `core.toml:fbmc` is one in a study beside it.",
    )
    baseline: Id | None = key(None, "The scenario that it is compared with. Unset: the study's.")


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> Content:
    both = {
        name: merged(base[name], value)
        for name, value in over.items()
        if isinstance(value, Mapping) and isinstance(base.get(name), Mapping)
    }
    return {**base, **over, **both}


def _overridden(base: Content, over: Content) -> Content:
    """A period or a sample replaces the earlier one, however that is written."""
    if over.keys() & {"steps", "start", "end"}:
        replaced = ("start", "end") if "steps" in over else ("steps",)
        base = {name: value for name, value in base.items() if name not in replaced}
    kinds = {"every_nth_week", "typical_days"}
    if all(isinstance(each.get("sample"), Mapping) for each in (base, over)) and kinds & over["sample"].keys():
        base = base | {"sample": {name: value for name, value in base["sample"].items() if name not in kinds}}
    return merged(base, over)


def _without(sweep: Any, given: Any) -> Any:
    """The swept keys that are not given anew."""
    if not (isinstance(sweep, Mapping) and isinstance(given, Mapping)):
        return {}
    return {name: _without(values, given[name]) if name in given else values for name, values in sweep.items()}


@dataclass(frozen=True)
class _File:
    name: str
    defaults: Content
    scenarios: Mapping[str, Content]


def inherited(
    defaults: Content, scenarios: Mapping[str, Content], file: str, read: Callable[[str], Content]
) -> dict[str, Content]:
    """Each scenario's keys, in full. `read` gives the content of a study beside this one."""
    if "extends" in defaults:
        raise InputError(f"{file}, [defaults]: `extends` belongs to a scenario. Move it there.")
    family = _Family({"": _File(file, defaults, scenarios)}, read)
    return {name: family.keys_of(name) for name in scenarios}


@dataclass
class _Family:
    files: dict[str, _File]  # by the name that `extends` gives them; the study's own has none
    read: Callable[[str], Content]

    def keys_of(self, name: str) -> Content:
        """The eldest study's defaults and scenarios come first, so that each later one can replace their keys."""
        keys: Content = {}
        added_up: dict[str, list[Any]] = {}
        begun: set[str] = set()
        for where, ancestor in (line := self._line(("", name), ())):
            if where not in begun:
                keys = _overridden(keys, _own(self.files[where].defaults, where))
                begun.add(where)
            own = _own(self.files[where].scenarios[ancestor], where)
            keys = _overridden(keys if (where, ancestor) == line[0] else _giving_way(keys, own), own)
            for change, rows in own["changes"].items() if isinstance(own.get("changes"), Mapping) else ():
                if (change in _ADDING_UP and isinstance(rows, list)) or (
                    change in TABLE_KEYS and isinstance(rows, str)
                ):
                    added_up[change] = added_up.get(change, []) + listed(rows)
        return merged(keys, {"changes": added_up}) if added_up else keys

    def _line(self, member: Member, heirs: tuple[Member, ...]) -> list[Member]:
        """Its ancestors, the eldest first and each once, and then itself."""
        where, name = member
        place, found = f"{self.files[where].name}, [scenario.{name}]: `extends`", []
        for written in listed(self.files[where].scenarios[name].get("extends", [])):
            if (parent := self._named(str(written), where, place)) in (*heirs, member):
                circle = " -> ".join(each for _, each in (*heirs, member, parent))
                raise InputError(f"{place} leads in a circle: {circle}. Remove the key from one of them.")
            found += self._line(parent, (*heirs, member))
        return list(dict.fromkeys([*found, member]))

    def _named(self, written: str, where: str, place: str) -> Member:
        name = written
        if written not in self.files[where].scenarios and ":" in written:
            where, name = written.split(":", 1)
        if where not in self.files:
            if PurePath(where).name != where:
                raise InputError(f"{place} names {where}, in another folder. Put the two studies side by side.")
            self.files[where] = _study_file(where, self.read(where))
        if name not in self.files[where].scenarios:
            raise InputError(f"{place} names no scenario: '{written}'. {suggest(name, self.files[where].scenarios)}")
        return where, name


def _giving_way(keys: Content, own: Content) -> Content:
    """Inherited keys, without the sweeps of those that an heir sets, and without the tables that it empties."""
    keys = keys | ({"sweep": _without(keys["sweep"], own)} if "sweep" in keys else {})
    for section, given in own.items():
        if isinstance(given, Mapping) and isinstance(keys.get(section), Mapping):
            keys[section] = {name: value for name, value in keys[section].items() if given.get(name) != {}}
    return keys


def _own(keys: Content, where: str) -> Content:
    """Another study's scenarios cannot be named in this one."""
    left_out = ("extends", "baseline", "base_case_from") if where else ("extends",)
    return {name: value for name, value in keys.items() if name not in left_out}


def _study_file(name: str, content: Content) -> _File:
    defaults, scenarios = content.get("defaults", {}), content.get("scenario", {})
    if not all(isinstance(each, Mapping) for each in (defaults, scenarios)) or not all(
        isinstance(each, Mapping) for each in scenarios.values()
    ):
        raise InputError(f"{name}: [defaults] and each [scenario.NAME] must be a table, with its keys below.")
    return _File(name, defaults, scenarios)
