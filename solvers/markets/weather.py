"""Sampled wind and sun: normal errors (Weinhold 2022, 5.5.5), Weibull wind speeds (Cai, ch. 5), or the data's own."""

import numpy as np
import scipy  # whose `special` then loads on first use

from gridmart.solvers.algebra.arrays import Floats, ratio
from gridmart.solvers.system.window import Window

SAMPLES_A_PART = 50  # the unit of parallel work; part of what a seed means
# The built-in turbine, as in `staged.wind_availability`.
CUT_IN_M_PER_S, RATED_M_PER_S, CUT_OUT_M_PER_S = 3.0, 12.0, 25.0
SCALES_M_PER_S = np.linspace(0, 40, 401)
QUANTILES = (np.arange(2000) + 0.5) / 2000


def sampled_availability_mw(window: Window, forecast_mw: Floats, part: int) -> tuple[Floats, tuple[str, ...]]:
    """(samples, steps, plants), and any notes."""
    plants, uncertainty = window.system.plants, window.settings.uncertainty
    expected_mw, notes = forecast_mw[:, plants.uncertain], tuple[str, ...]()
    most_mw = np.maximum(plants.capacity_mw[plants.uncertain], expected_mw)
    if window.own_samples_mw is not None:
        own_mw = window.own_samples_mw.transpose(1, 0, 2)
        drawn_mw = np.where(np.isnan(own_mw), expected_mw, own_mw)
    elif uncertainty.distribution == "weibull":
        share, notes = _weibull_shares(window, ratio(expected_mw, most_mw), _normal_draws(window, part))
        drawn_mw = share * most_mw
    else:
        drawn_mw = np.clip(expected_mw * (1 + uncertainty.sigma * _normal_draws(window, part)), 0, most_mw)
    available_mw = np.tile(window.series.available_mw, (len(drawn_mw), 1, 1))
    available_mw[..., plants.uncertain] = drawn_mw
    return available_mw, notes


def _normal_draws(window: Window, part: int) -> Floats:
    """The draws depend on seed, step and part alone, so all scenarios meet the same weather."""
    uncertainty = window.settings.uncertainty
    shape = SAMPLES_A_PART, int(window.system.plants.uncertain.sum()) + 1
    draws = np.stack(
        [np.random.default_rng([uncertainty.seed, step, part]).standard_normal(shape) for step in window.series.step],
        axis=1,
    )
    correlation = uncertainty.correlation
    return np.asarray(np.sqrt(correlation) * draws[..., :1] + np.sqrt(1 - correlation) * draws[..., 1:])


def _weibull_shares(window: Window, expected: Floats, normal: Floats) -> tuple[Floats, tuple[str, ...]]:
    """Each plant and step gets the scale at which its mean output is the forecast."""
    exponent, curve = 1 / window.settings.uncertainty.weibull_shape, window.system.power_curve
    means = _output_share(curve, SCALES_M_PER_S[:, None] * (-np.log(QUANTILES)) ** exponent).mean(axis=1)
    rising = slice(means.argmax() + 1)  # beyond, the turbine cuts out more and more
    scale = np.interp(expected, np.maximum.accumulate(means[rising]), SCALES_M_PER_S[rising]) * (expected > 0)
    note = (
        f"A Weibull wind of this shape gives at most {means.max():.0%} of capacity on average, so samples fall short"
        " of higher forecasts. A higher `uncertainty.weibull_shape` reaches further."
    )
    return _output_share(curve, scale * (-scipy.special.log_ndtr(-normal)) ** exponent), (note,) if (
        expected > means.max()
    ).any() else ()


def _output_share(curve: Floats, speed_m_per_s: Floats) -> Floats:
    if curve.size:
        return np.asarray(np.interp(speed_m_per_s, curve[0], curve[1], left=0, right=0))
    cubed = (speed_m_per_s**3 - CUT_IN_M_PER_S**3) / (RATED_M_PER_S**3 - CUT_IN_M_PER_S**3)
    return np.asarray(np.clip(cubed, 0, 1) * (speed_m_per_s <= CUT_OUT_M_PER_S))
