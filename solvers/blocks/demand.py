"""Price-responsive demand: `price = max_price - price_slope * q` (Leuthold et al. 2008, 3.1)."""

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, ratio
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.system.window import Window


def bid_range_mw(window: Window) -> Floats:
    """The most that each bid can take. Chords need an end, so in a MILP that is where its price reaches zero."""
    series = window.series
    if window.settings.commitment.mode != "integer":
        return series.bid_max_mw
    return np.minimum(series.bid_max_mw, np.maximum(ratio(series.bid_max_price, series.bid_price_slope, np.inf), 0))


def add_bids(program: Program, window: Window) -> Expr:
    """Cleared demand, by bid. Its utility enters the objective as a negative cost."""
    series, bids, range_mw = window.series, len(window.system.bid_node), bid_range_mw(window)
    if window.settings.commitment.mode != "integer":
        cleared = program.add_variables(bids, upper=range_mw)
        program.add_cost(cleared * -series.bid_max_price)
        typical_price = np.median(series.marginal_cost) if series.marginal_cost.size else 0.0
        guess_mw = ratio(series.bid_max_price - typical_price, series.bid_price_slope)
        program.add_quadratic_cost(cleared, series.bid_price_slope, guess_mw)
        return cleared
    chords = window.settings.commitment.segments
    bid, chord = np.divmod(np.arange(bids * chords), chords)
    width = range_mw[:, bid] / chords
    pieces = program.add_variables(len(bid), upper=width)
    program.add_cost(pieces * (series.bid_price_slope[:, bid] * width * (chord + 0.5) - series.bid_max_price[:, bid]))
    return pieces.sum_by(bid, bids)


def utility_per_h(window: Window, cleared_mw: Floats, max_price: Floats, slope: Floats, range_mw: Floats) -> Floats:
    """The area under each demand curve, or under its chords in a MILP."""
    area = max_price * cleared_mw - slope * cleared_mw**2 / 2
    if window.settings.commitment.mode != "integer":
        return area
    width = range_mw / window.settings.commitment.segments
    into_chord = cleared_mw - np.floor(ratio(cleared_mw, width)) * width
    return area - slope * into_chord * (width - into_chord) / 2
