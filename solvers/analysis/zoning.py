"""Connected bidding zones, proposed by clustering nodal prices."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Floats, Ints


def cluster_zones(prices: Floats, from_node: Ints, to_node: Ints, zones: int) -> Ints:
    """Ward's method on (nodes, steps) prices, merging only neighbours. Zone 0 has the lowest mean price."""
    from sklearn.cluster import AgglomerativeClustering  # slow to import

    nodes = len(prices)
    ends = from_node.astype(np.int32), to_node.astype(np.int32)
    adjacency = sparse.csr_array((np.ones(len(from_node)), ends), shape=(nodes, nodes))
    parts, part = csgraph.connected_components(adjacency, directed=False)
    if not parts <= zones <= nodes:
        raise InputError(
            f"This grid has {nodes} nodes in {parts} unconnected part(s): ask for {parts} to {nodes} zones."
        )
    if nodes == 1:
        return np.zeros(1, dtype=np.intp)
    # Unconnected parts are set so far apart that they would be merged last of all.
    apart = part[:, None] * (np.ptp(prices) + 1) * np.sqrt(prices.size) * 10
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="the number of connected components")
        label = AgglomerativeClustering(zones, connectivity=adjacency).fit_predict(np.hstack([prices, apart]))
    mean = np.bincount(label, prices.mean(axis=1)) / np.bincount(label)
    return np.asarray(np.argsort(np.argsort(mean, kind="stable"))[label])
