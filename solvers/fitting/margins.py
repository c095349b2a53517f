"""Margins by line and direction, with which the real flow-based market comes nearest to observed spreads.

Each round clears the market. A line that binds gains room if its shadow price pushes the spreads beyond the observed
ones, or if the observed positions need more than it offers. In the opposite case it loses room.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, at_step, ratio
from gridmart.solvers.blocks.trade import Ntcs
from gridmart.solvers.capacity.domain import Domain
from gridmart.solvers.capacity.position_limits import regional_weights
from gridmart.solvers.markets.flow_based import flow_based_market
from gridmart.solvers.system.window import Window

# These were chosen on Core's December 2022, with the three months before it as history.
ROUNDS = 6
LEAST_SHARE, MOST_SHARE = -0.3, 0.8  # of its rating, that a line may gain
FIRST_STEP = 0.5
POSITION_WEIGHT = 0.3  # beside 1 for the spreads
RARE = 0.005  # a line with this share of all congestion moves half as far as its evidence asks
NEAR = 0.05  # errors below this share of the mean price, or of a rating, count in proportion


@dataclass(frozen=True)
class Day:
    """A window of history. Observations are (steps, zones), and NaN where there are none."""

    window: Window
    domain: Domain
    ntcs: Ntcs
    price: Floats
    position_mw: Floats  # within the region


@dataclass(frozen=True)
class Round:
    """The first two are by line and direction."""

    pull: Floats  # towards more room
    congestion: Floats  # what its shadow prices add to all spreads, which bounds the pull
    spread_error: Floats  # (steps, borders)


@dataclass(frozen=True)
class Margins:
    gain_share: Floats  # (lines, forward and reverse)
    error_before: Floats  # by border: the mean absolute error of its spread
    error: Floats


def fit_margins(days: Sequence[Day], borders: Ints, progress: Callable[[int, int], None]) -> Margins:
    """`borders` is (borders, 2) of zones. A step grows while its line's evidence keeps its sign, and else shrinks."""
    share = np.zeros(2 * len(days[0].window.system.lines.id))
    step: Floats = np.full(len(share), FIRST_STEP)
    last: Floats = np.zeros(len(share))
    errors: list[Floats] = []
    price_level = max(float(np.nanmean(np.abs(np.vstack([day.price for day in days])))), 1.0)
    best = share
    for done in range(ROUNDS + 1):
        cleared = [_cleared(day, share, borders, price_level) for day in days]
        errors.append(np.nanmean(np.abs(np.vstack([each.spread_error for each in cleared])), axis=0))
        best = share if errors[-1].mean() < min((each.mean() for each in errors[:-1]), default=np.inf) else best
        progress(done + 1, ROUNDS + 1)
        congestion = np.sum([each.congestion for each in cleared], axis=0)
        evidence = ratio(np.sum([each.pull for each in cleared], axis=0), congestion + RARE * congestion.sum())
        step, last = step * np.where(evidence * last < 0, 0.6, 1.1), evidence
        share = (share + step * evidence).clip(LEAST_SHARE, MOST_SHARE)
    return Margins(best.reshape(-1, 2), errors[0], min(errors, key=lambda each: float(each.mean())))


def _cleared(day: Day, gain_share: Floats, borders: Ints, price_level: float) -> Round:
    window, domain, hubs = day.window, day.domain, day.domain.hubs
    place = {line: 2 * index for index, line in enumerate(window.system.lines.id)}
    is_line = np.array([line in place for line in domain.line[0]], dtype=bool)
    owner = np.array([place.get(line, 0) for line in domain.line[0]], dtype=np.intp) + (domain.direction[0] < 0)
    remaining_mw = domain.ram_mw - domain.amr_mw + gain_share[owner] * is_line * domain.fmax_mw
    domain = replace(domain, ram_mw=np.fmax(remaining_mw, domain.floor_mw))
    market = flow_based_market(window, domain, day.ntcs)
    assert market.hubs is not None and market.cnecs is not None
    hub_price, position_mw, shadow_price = (
        values.reshape(window.steps, -1)
        for values in (market.hubs.price, market.hubs.position_mw, market.cnecs.shadow_price)
    )

    # A zone's first hub stands for it. Its links keep the market's flows, since theirs were not observed.
    zone, first_hub = np.unique(hubs.areas.zone[hubs.area], return_index=True)
    in_hub = np.zeros((len(window.system.zones), len(hubs.id)))
    in_hub[zone, first_hub] = 1
    across = in_hub[borders[:, 0]] - in_hub[borders[:, 1]]
    spread_error = np.nan_to_num(hub_price) @ across.T - (day.price[:, borders[:, 0]] - day.price[:, borders[:, 1]])
    missed_mw = (day.position_mw - position_mw @ regional_weights(window.system, hubs).T)[:, zone]
    observed_mw = position_mw + missed_mw @ in_hub[zone]

    pull, congestion = np.zeros((2, len(gain_share)))
    for step in np.flatnonzero(np.isfinite(spread_error).any(axis=1)).tolist():
        rows = np.flatnonzero((shadow_price[step] > 0) & is_line)
        ptdf = domain.ptdf(step, rows)
        parts = -shadow_price[step, rows, None] * (ptdf @ across.T)
        size = np.abs(parts).sum(axis=1)
        beyond = ratio(ptdf @ observed_mw[step] - domain.ram_mw[step, rows], at_step(domain.fmax_mw, step)[rows])
        by_spreads = parts @ np.nan_to_num(np.tanh(spread_error[step] / (NEAR * price_level)))
        np.add.at(pull, owner[rows], by_spreads + POSITION_WEIGHT * size * np.nan_to_num(np.tanh(beyond / NEAR)))
        np.add.at(congestion, owner[rows], size)
    return Round(pull, congestion, spread_error)
