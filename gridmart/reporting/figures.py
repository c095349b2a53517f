"""Which figures a study has, and each of its scenarios."""

from pathlib import Path
from typing import Any

import plotly.graph_objects as go

from gridmart.errors import InputError, suggest
from gridmart.flows.analyses.subject import Subject
from gridmart.reporting.backtest import backtest_figures
from gridmart.reporting.charts import congestion_figure, generation_figures, zone_figures
from gridmart.reporting.comparison import comparison_figures, gains_figure
from gridmart.reporting.domain import domain_figure, overlay_figure
from gridmart.reporting.maps import map_figures
from gridmart.reporting.study import Study
from gridmart.warehouse.database import connect

MOST_DOMAINS = 7
DOMAIN_VIEWS = 600  # pairs of borders times steps, for one scenario
# These show observations. Of data with `options.terms`, the others show its grid or its hourly inputs.
OBSERVED = {"backtest_price_series"}
RESTRICTED = OBSERVED | {"domain", "domains", "congestion", "dispatch", "renewables"}


def _subject(row: dict[str, Any]) -> Subject:
    return Subject(0, row["run_id"], row["study"], row["scenario"])


def _kept(study: Study, figures: dict[str, go.Figure | None], is_shareable: bool) -> dict[str, go.Figure]:
    left_out = (RESTRICTED if study.dataset["terms"] else OBSERVED) if is_shareable else ()
    return {name: figure for name, figure in figures.items() if figure is not None and name not in left_out}


def shared_figures(study: Study, is_shareable: bool = False) -> dict[str, go.Figure]:
    flow_based = list(map(_subject, study.indicators.filter(market="fbmc").head(MOST_DOMAINS).iter_rows(named=True)))
    overlay = overlay_figure(study, flow_based) if len(flow_based) > 1 else None
    return _kept(study, {**comparison_figures(study), "domains": overlay}, is_shareable)


def scenario_figures(study: Study, row: dict[str, Any], is_shareable: bool = False) -> dict[str, go.Figure]:
    scenario, shows_grid = row["scenario"], not (is_shareable and study.dataset["terms"])
    figures = {
        "gains": gains_figure(study, scenario),
        **zone_figures(study, scenario),
        **generation_figures(study, scenario),
        "congestion": congestion_figure(study, scenario),
        "domain": domain_figure(study, _subject(row), DOMAIN_VIEWS) if row["market"] == "fbmc" and shows_grid else None,
        **(map_figures(study, scenario) if shows_grid else {}),
        **(backtest_figures(study, scenario) if study.has_observations else {}),
    }
    return _kept(study, figures, is_shareable)


def study_figures(db: Path, name: str | None, scenario: str | None) -> dict[str, go.Figure]:
    with connect(db, queue=False) as con:
        study = Study.of(con, name)
        chosen = study.indicators if scenario is None else study.indicators.filter(scenario=scenario)
        if not len(chosen):
            raise InputError(
                f"There is no published scenario '{scenario}'. {suggest(scenario or '', study.indicators['scenario'])}"
            )
        return shared_figures(study) | scenario_figures(study, chosen.row(0, named=True))
