"""Finding the grid's line for a published name (Weinhold 2022, 4.4.3)."""

import re
from collections import defaultdict
from typing import NamedTuple

import polars as pl
from rapidfuzz import fuzz

from gridmart.warehouse.inputs.parsing.names import likest, name_key, named_in


class Match(NamedTuple):
    line: str
    direction: int  # 1 if the name runs from the line's from_node, and otherwise -1


class LineFinder:
    """By the line's code, else by its own name, else by the two substations that the name speaks of."""

    def __init__(self, lines: pl.DataFrame, nodes: pl.DataFrame) -> None:
        substation = {node: name_key(name or node) for node, name in nodes.select("node", "substation").iter_rows()}
        self.substations = set(substation.values())
        self.ends: dict[str, tuple[str, str]] = {}
        self.voltage_kv = dict(lines.select("line", "voltage_kv").iter_rows())
        self.by_label: dict[str, list[str]] = defaultdict(list)
        self.by_ends: dict[frozenset[str], list[str]] = defaultdict(list)
        for line, start, end, codes in lines.select("line", "from_node", "to_node", "eic").iter_rows():
            self.ends[line] = substation[start], substation[end]
            self.by_ends[frozenset(self.ends[line])].append(line)
            for label in (name_key(re.sub(r" #\d+$", "", line)), *(codes or "").split()):
                self.by_label[label].append(line)

    def find(self, name: str, eic: str | None = None) -> Match | None:
        labels = [eic or "", *re.findall(r"\d\d[A-Z][\w-]{13}", name), name_key(name)]
        labelled = next((self.by_label[label] for label in labels if label in self.by_label), [])
        named = self._substations_in(name)
        between = self.by_ends.get(frozenset(named[:2]), []) if len(named) > 1 else []
        candidates = [line for line in labelled if line in between] or labelled or between
        if not candidates:
            return None
        line = max(candidates, key=lambda line: (self._has_voltage(line, name), fuzz.partial_ratio(line, name)))
        start, end = self.ends[line]
        is_reversed = start != end and (named[:1] == [end] or named[1:2] == [start])
        return Match(line, -1 if is_reversed else 1)

    def _substations_in(self, name: str) -> list[str]:
        """The names on either side of a dash, which may be misspelt, or else any that the words spell."""
        untagged = re.sub(r"^\s*(\[[^]]*\]\s*)+", "", name)
        sides = re.split(r"\s+[-–]\s+", untagged, maxsplit=1)
        on_sides = list(filter(None, map(self._substation_of, sides)))
        return on_sides if len(on_sides) == 2 else list(dict.fromkeys(named_in(untagged, self.substations)))

    def _substation_of(self, side: str) -> str | None:
        without_circuit = name_key(re.sub(r"\S*\d.*|[(\[].*", "", side))
        return next(iter(named_in(side, self.substations)), None) or likest(without_circuit, self.substations)

    def _has_voltage(self, line: str, name: str) -> bool:
        is_low = bool(re.search(r"\b22[05]", name))
        return bool((self.voltage_kv[line] or 400) < 300) == is_low
