"""Days or weeks that stand for a longer period, in two halves of which each stands for it too."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear
from threadpoolctl import threadpool_limits

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints

MOST_REWEIGHTING = 3.0  # the factor by which matching the totals may raise or lower a day's weight
TOTALS_PULL = 100.0  # missing a total by 1% counts like doubling one day's weight


class Picks(NamedTuple):
    unit: Ints  # days or weeks, by position
    weight_h: Floats  # the hours that each stands for
    half: Ints  # 1 or 2


def every_nth(hours: Floats, nth: int) -> Picks:
    """From the middle of the first n, so that neither end of the period counts for more."""
    units = np.arange(min((nth - 1) // 2, (len(hours) - 1) // 2), len(hours), nth)
    return Picks(units, hours[units] * hours.sum() / hours[units].sum(), 1 + np.arange(len(units)) % 2)


def typical_days(parts_mw: Floats, totals: Floats, hours: Floats, count: int) -> Picks:
    """Two days from each cluster of a k-means on `parts_mw`, one for each half.

    Each half's weights are then shifted until it has about the period's mean of each column of `totals`.
    """
    from sklearn.cluster import KMeans  # slow to import

    is_free = hours >= 0.9 * np.median(hours)  # a part of a day at the data's edge stands for no whole one
    if count >= is_free.sum():
        return every_nth(hours, 1)
    with threadpool_limits(1):  # so that sums are taken in one order
        kinds = min(count // 2, len(np.unique(parts_mw, axis=0)))
        clusters = KMeans(kinds, n_init=10, random_state=0).fit(parts_mw, sample_weight=hours)
    cluster_h = np.bincount(clusters.labels_, hours, kinds).astype(float)
    pairs, imbalance = np.zeros((kinds, 2), dtype=np.intp), np.zeros(parts_mw.shape[1])
    for cluster in np.argsort(-cluster_h, kind="stable"):
        offsets = parts_mw - clusters.cluster_centers_[cluster]
        pair = _most_central_pair(offsets, is_free & (clusters.labels_ == cluster), is_free)
        gap = cluster_h[cluster] * (offsets[pair[0]] - offsets[pair[1]])
        is_turned = imbalance @ gap > 0  # so that the two halves stay alike
        pairs[cluster], imbalance = (pair[::-1], imbalance - gap) if is_turned else (pair, imbalance + gap)
        is_free[pair] = False
    shares = totals / np.maximum(hours @ np.abs(totals) / hours.sum(), 1e-9)
    weights_h = [_matching(shares[days], hours @ shares / hours.sum(), cluster_h) / 2 for days in pairs.T]
    in_order = np.argsort(pairs.T.ravel())
    return Picks(pairs.T.ravel()[in_order], np.concatenate(weights_h)[in_order], np.repeat([1, 2], kinds)[in_order])


def _most_central_pair(offsets: Floats, is_member: Bools, is_free: Bools) -> Ints:
    """The two days whose mean is nearest to the centre. A cluster of one day borrows the nearest other."""
    days = np.flatnonzero(is_member)
    if len(days) < 2:
        days = np.argsort(np.where(is_free, (offsets**2).sum(axis=1), np.inf), kind="stable")[:2]
    products = offsets[days] @ offsets[days].T
    first, second = np.triu_indices(len(days), 1)
    best = np.argmin(products[first, first] + products[second, second] + 2 * products[first, second])
    return days[[first[best], second[best]]]


def _matching(shares: Floats, wanted: Floats, weight_h: Floats) -> Floats:
    """Weights near these, with the same sum, under which the days' mean of each column is near the wanted one."""
    misses = TOTALS_PULL * ((shares - wanted) * (weight_h / weight_h.sum())[:, None]).T
    rows = np.vstack([misses, TOTALS_PULL * weight_h / weight_h.sum(), np.eye(len(weight_h))])
    targets = np.concatenate([np.zeros(len(wanted)), [TOTALS_PULL], np.ones(len(weight_h))])
    factors = lsq_linear(rows, targets, (1 / MOST_REWEIGHTING, MOST_REWEIGHTING), method="bvls").x
    return np.asarray(weight_h * factors * weight_h.sum() / (weight_h @ factors))
