"""A day's prices by ridge regression, alone and as a correction of the market's.

Arrays are (days, slots of the clock, zones). Their last day is the one to forecast, and NaN is what was not known.
"""

import warnings
from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats

LAG_DAYS = 7
LEAST_DAYS = 14
# These were chosen on Core's days of 2023.
WINDOWS_DAYS = (42, 84, 364)
PENALTY = 30.0  # in days of data
ERROR_DAYS = 84
CORRECTION_PENALTY = 5.0
USUAL_CORRECTION = (0.75, 0.1, 0.05, 0.1)  # the weights before any forecast has an outcome
INTERVAL_DAYS = 56
COVERAGE = 0.8


@dataclass(frozen=True)
class Past:
    price: Floats
    residual_mw: Floats  # the forecasts of load, less those of wind and sun
    daily: Floats  # (days, any): fuel prices and weekdays


@dataclass(frozen=True)
class Issued:
    """Earlier forecasts. The last day has its market and regression prices, and nothing else."""

    market: Floats
    regression: Floats
    forecast: Floats
    observed: Floats


def regression_prices(past: Past) -> tuple[Floats, Floats]:
    """(slots, zones), and the recent days' errors, each as if that day had been left out. Each slot has its own fit."""
    slots, zones = past.price.shape[1:]
    found, errors = np.full((len(WINDOWS_DAYS), slots, zones), np.nan), np.full(past.price.shape, np.nan)
    for place, days in enumerate(WINDOWS_DAYS):
        price, residual_mw, daily = (each[-days - LAG_DAYS - 1 :] for each in vars(past).values())
        centre = _known(np.nanmedian, price, (0, 1))
        scale = 1.5 * _known(np.nanmedian, np.abs(price - centre), (0, 1)) + 1
        # Spikes would decide a fit to plain prices.
        tamed = np.arcsinh((price - centre) / scale)
        for zone in np.flatnonzero(np.isfinite(price).any(axis=1).sum(axis=0) >= LEAST_DAYS):
            target = tamed[LAG_DAYS:-1, :, zone]
            fitted, left_out = _ridge(_predictors(tamed, residual_mw, daily, int(zone)), target)
            low, high = np.nanmin(tamed[..., zone]) - 0.5, np.nanmax(tamed[..., zone]) + 0.5
            found[place, :, zone] = centre[zone] + scale[zone] * np.sinh(fitted.clip(low, high))
            missed = np.sinh(target) - np.sinh(left_out.clip(low, high))
            errors[-len(target) - 1 : -1, :, zone] = scale[zone] * missed
    return _known(np.nanmean, found, 0), errors[-INTERVAL_DAYS - 1 : -1]


def _known(statistic: object, values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """NumPy's statistic of the known values, which is NaN without a warning where there are none."""
    assert callable(statistic)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.asarray(statistic(values, axis=axis))


def _predictors(price: Floats, residual_mw: Floats, daily: Floats, zone: int) -> Floats:
    """(days less LAG_DAYS, slots, predictors)."""

    def ago(values: Floats, days: int) -> Floats:
        return values[LAG_DAYS - days : len(values) - days]

    own = price[..., [zone]]
    loads = np.stack([residual_mw[..., zone], np.nansum(residual_mw, axis=2)], axis=2)
    day_loads = _known(np.nanmean, loads, 1)[:, None]
    summaries = [_known(each, ago(own, 1), 1)[:, None] for each in (np.nanmin, np.nanmax, np.nanmean)]
    week = _known(np.nanmean, np.array([ago(own, days) for days in range(1, LAG_DAYS + 1)]), 0)
    parts = [ago(price, 1), ago(own, 2), ago(own, 7), week, ago(own, 1)[:, -1:], *summaries]
    parts += [ago(residual_mw, 0), ago(loads, 0), ago(loads, 1), ago(day_loads, 0), ago(day_loads, 1)]
    parts += [ago(daily, 0)[:, None]]
    shape = ago(own, 0).shape[:2]
    return np.concatenate([np.broadcast_to(each, (*shape, each.shape[2])) for each in parts], axis=2)


def _ridge(predictors: Floats, target: Floats) -> tuple[Floats, Floats]:
    """By slot: the last day's value, and each earlier day's without that day. An unknown predictor is at its mean."""
    is_known = np.isfinite(target)
    seen = np.where(is_known[..., None], predictors[:-1], np.nan)
    mean, deviation = _known(np.nanmean, seen, 0), _known(np.nanstd, seen, 0)
    standard = np.nan_to_num((predictors - mean) / np.where(deviation > 1e-9, deviation, np.inf)).clip(-5, 5)
    level = _known(np.nanmean, target, 0)
    rows = (standard[:-1] * is_known[..., None]).transpose(1, 0, 2)
    inverse = np.linalg.inv(rows.transpose(0, 2, 1) @ rows + PENALTY * np.eye(rows.shape[2]))
    centred, projected = np.nan_to_num(target - level).T, rows @ inverse
    weights = np.einsum("sdp,sd->sp", projected, centred)
    leverage = np.einsum("sdp,sdp->sd", projected, rows)
    residuals = (centred - np.einsum("sdp,sp->sd", rows, weights)) / (1 - leverage)
    return level + np.einsum("sp,sp->s", standard[-1], weights), target - residuals.T


def corrected_prices(issued: Issued) -> Floats:
    """(slots, zones): the market's price, plus the error that one regression over all zones and slots expects.

    It knows how far the regression alone is from the market, and the market's errors yesterday and in the last week.
    """
    error = issued.observed - issued.market
    padded = np.concatenate([np.full((LAG_DAYS, *error.shape[1:]), np.nan), error])
    earlier = np.array([padded[LAG_DAYS - days : -days] for days in range(1, LAG_DAYS + 1)])
    day_mean = np.broadcast_to(_known(np.nanmean, earlier[0], 1)[:, None], error.shape)
    gap = issued.regression - issued.market
    predictors = np.stack([gap, earlier[0], day_mean, _known(np.nanmean, earlier, 0)], axis=3)
    # Where no recent error is known, the gap is the best guess of it.
    predictors = np.nan_to_num(np.where(np.isnan(predictors), gap[..., None], predictors))
    is_known = np.isfinite(error)
    rows, target, weights = predictors[is_known], error[is_known], np.array(USUAL_CORRECTION)
    for _ in range(5 if len(rows) else 0):  # reweighting makes it a fit of absolute errors
        missed = np.abs(target - rows @ weights)
        weighted = rows.T / np.maximum(missed, 0.1 * missed.mean() + 1e-9)
        normal = weighted @ rows
        penalty = CORRECTION_PENALTY * np.trace(normal) / len(weights) / is_known.any(axis=(1, 2)).sum() / 20 + 1e-9
        weights = np.linalg.solve(
            normal + penalty * np.eye(len(weights)), weighted @ target + penalty * np.array(USUAL_CORRECTION)
        )
    return np.asarray(issued.market[-1] + predictors[-1] @ weights)


def interval(issued: Issued, left_out_errors: Floats) -> Floats:
    """(2, slots, zones): what to add to a forecast for its two ends, from recent errors within two hours of the slot.

    A day without a forecast of its own takes the regression's error.
    """
    own = (issued.observed - issued.forecast)[-len(left_out_errors) - 1 : -1]
    errors = np.where(np.isnan(own), left_out_errors, own)
    reach = errors.shape[1] // 12
    near = np.concatenate([np.roll(errors, shift, axis=1) for shift in range(-reach, reach + 1)])
    tails = [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]
    low, high = _known(lambda values, axis: np.nanquantile(values, tails, axis=axis), near, 0)
    return np.array([np.minimum(low, 0), np.maximum(high, 0)])
