"""The report's page."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import plotly.graph_objects as go
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from gridmart.errors import InputError
from gridmart.reporting import sections
from gridmart.reporting.figures import scenario_figures, shared_figures
from gridmart.reporting.opening import Opening
from gridmart.reporting.study import Study
from gridmart.warehouse.database import connect
from gridmart.warehouse.outputs.publish import replacing
from gridmart.warehouse.store.connection import file_errors

FIGURE_BYTES = 15_000_000  # beside plotly's own 5 MB
SHORTEST_POOLED = 40  # characters


@dataclass(frozen=True)
class Choices:
    scenarios: Sequence[str] = ()
    zones: Sequence[str] = ()
    title: str | None = None
    is_shareable: bool = False


@dataclass
class _Pool:
    """Each longer piece of JSON once, since maps and domains repeat their coasts and names. `[true, n]` is the nth."""

    places: dict[str, int] = field(default_factory=dict)
    size: int = 0

    def add(self, figures: dict[str, go.Figure]) -> str:
        plain = {name: figure.to_plotly_json() for name, figure in figures.items()}
        for figure in plain.values():  # the page has choosers of its own
            figure["layout"] = {
                key: value for key, value in figure["layout"].items() if key not in ("sliders", "updatemenus")
            }
        return self._packed(json.loads(to_json_plotly(plain)))

    def _packed(self, value: Any) -> str:
        if isinstance(value, dict):
            text = "{" + ",".join(f"{json.dumps(name)}:{self._packed(each)}" for name, each in value.items()) + "}"
        elif isinstance(value, list) and value and isinstance(value[0], str | list | dict):
            text = "[" + ",".join(map(self._packed, value)) + "]"
        else:
            text = json.dumps(value, separators=(",", ":"), ensure_ascii=False)
        if len(text) < SHORTEST_POOLED:
            return text
        self.size += len(text) * (text not in self.places)
        return f"[true,{self.places.setdefault(text, len(self.places))}]"


def _figures(study: Study, is_shareable: bool) -> tuple[str, int]:
    """As JSON, with the number of scenarios that fit."""
    pool, compared = _Pool(), shared_figures(study, is_shareable)
    if len(study.indicators) == 1:
        del compared["cost"]  # against itself
    shared = pool.add(compared)
    drawn: list[str] = []
    for row in study.indicators.iter_rows(named=True):
        if drawn and pool.size > FIGURE_BYTES:
            break
        zones = study.by_zone.filter(study.in_chosen_zones, scenario=row["scenario"])["zone"].to_list()
        about = json.dumps({"name": row["scenario"], "zones": zones})
        drawn.append(f'{{"about":{about},"figures":{pool.add(scenario_figures(study, row, is_shareable))}}}')
    text = f'{{"pool":[{",".join(pool.places)}],"shared":{shared},"scenarios":[{",".join(drawn)}]}}'
    return text.replace("<", "\\u003c"), len(drawn)


def write_report(db: Path, name: str | None, out: Path, choices: Choices) -> Path:
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name must end in .html.")
    with connect(db, queue=False) as con:
        study = Study.of(con, name).narrowed(choices.scenarios, choices.zones)
        figures, drawn = _figures(study, choices.is_shareable)
        names = study.indicators["scenario"].to_list()
        compared = [each for each in names[:drawn] if study.baseline_of(each) != each]
        flow_based = [each for each in study.indicators.filter(market="fbmc")["scenario"] if each in compared]
        opening = (*flow_based, *compared, *names)[0]
        omitted = (
            f"To keep this file small, only the first {drawn} scenarios are drawn. The flag --scenario chooses others."
        )
        parts = {
            "title": escape(choices.title or study.name),
            "opening": "".join(f'<p class="{kind}">{text}</p>' for kind, text in Opening(study).paragraphs()),
            "warnings": sections.terms(study, choices.is_shareable) + sections.warnings(study),
            "indicators": sections.indicator_table(study) + sections.ranking_notes(study),
            "zones": sections.zone_tables(study),
            "options": "".join(
                f"<option value={index}{' selected' * (each == opening)}>{escape(each)}</option>"
                for index, each in enumerate(names[:drawn])
            ),
            "omitted": omitted if drawn < len(names) else "",
            "backtest": sections.against_history(study),
            "checks": sections.checks(study),
            "settings": sections.settings(study),
        }
    html, style, script = (
        Path(__file__).with_suffix(end).read_text(encoding="utf-8") for end in (".html", ".css", ".js")
    )
    page = Template(html).substitute(parts, style=style, script=script, figures=figures, plotly=get_plotlyjs())
    with file_errors(out):
        out.absolute().parent.mkdir(parents=True, exist_ok=True)
        with replacing(out) as partial:
            partial.write_text(page, encoding="utf-8")
    return out
