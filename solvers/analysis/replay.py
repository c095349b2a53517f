"""A real auction on its published domain: the rows behind each spread, and the market again with more margin."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, nnls

from gridmart.errors import RunError
from gridmart.solvers.algebra.arrays import Bools, Floats, Ints

BINDING_MW = 3.0  # published margins are whole MW, and PTDFs are rounded
HELD_GAP = 1.0
OFFER_WIDTH = 5.0  # per MWh; a plant's offer is spread over at least this, since its cost is an estimate
_AWAY = np.append(0, 0.01 * 1.05 ** np.arange(250))  # from the observed price, where a supply curve has its corners


@dataclass(frozen=True)
class Auction:
    """One step. The hubs are the zones, and then any virtual ones."""

    ptdf: Floats  # (rows, hubs)
    ram_mw: Floats
    position_mw: Floats  # by hub
    price: Floats  # by zone
    reference: int

    @property
    def slack_mw(self) -> Floats:
        return np.asarray(self.ram_mw - self.ptdf @ self.position_mw)

    @property
    def lift(self) -> Floats:
        """(rows, hubs): how far a shadow price of 1 puts each hub's price above the reference's."""
        return np.asarray(self.ptdf[:, [self.reference]] - self.ptdf)


@dataclass(frozen=True)
class Offers:
    """By plant: what it can add above its least output, at costs that rise evenly from the first to the last."""

    zone: Ints
    range_mw: Floats
    first_cost: Floats
    last_cost: Floats

    def supply_mw(self, zone: int, prices: Floats) -> Floats:
        own = self.zone == zone
        middle, width = (self.first_cost + self.last_cost)[own] / 2, (self.last_cost - self.first_cost)[own]
        running = (prices[:, None] - middle) / np.maximum(width, OFFER_WIDTH) + 0.5
        return np.asarray(running.clip(0, 1) @ self.range_mw[own])


@dataclass(frozen=True)
class Change:
    """By zone."""

    price: Floats
    position_mw: Floats
    saving_an_hour: Floats


def inferred_shadow_prices(auction: Auction) -> Floats:
    """Those on the binding rows that come nearest to the observed spreads."""
    binds, shadow_price = auction.slack_mw < BINDING_MW, np.zeros(len(auction.ram_mw))
    lift = auction.lift[:, : len(auction.price)]
    binds &= np.abs(lift).max(axis=1, initial=0) > 1e-9
    if binds.any():
        shadow_price[binds] = nnls(lift[binds].T, auction.price - auction.price[auction.reference])[0]
    return shadow_price


def with_more_margin(auction: Auction, shadow_price: Floats, offers: Offers, more_mw: Floats) -> Change:
    """Each zone moves from its observed position along its offers, from those at its observed price.

    What the rows do not explain of a spread stays as it is, so that without more margin nothing moves. A zone that
    alone has such a gap stands at a limit of its own, and keeps its position.
    """
    zones, hubs = len(auction.price), auction.ptdf.shape[1]
    implied = auction.price[auction.reference] + shadow_price @ auction.lift
    has_gap = np.abs(implied[:zones] - auction.price) > HELD_GAP
    moves = ~has_gap if has_gap.sum() == 1 else np.ones(zones, dtype=bool)
    corners = np.concatenate([-_AWAY[:0:-1], _AWAY])
    middles = (corners[1:] + corners[:-1]) / 2
    sizes_mw = np.array([np.diff(offers.supply_mw(zone, price + corners)) for zone, price in enumerate(auction.price)])
    zone, piece = np.nonzero(sizes_mw * moves[:, None] > 0)
    size_mw, is_up = sizes_mw[zone, piece], middles[piece] > 0
    # The columns are each hub's change, and then the pieces of the zones' curves.
    free = np.where(np.append(np.ones(zones, dtype=bool), _linked(auction)), np.inf, 0)
    bounds = np.column_stack([np.append(-free, -size_mw * ~is_up), np.append(free, size_mw * is_up)])
    pieces = sparse.csr_array((-np.ones(len(zone)), (zone, np.arange(len(zone)))), (zones, len(zone)))
    balances = sparse.block_array([[sparse.eye_array(zones, hubs), pieces], [np.ones((1, hubs)), None]])
    rows = sparse.hstack([sparse.csr_array(auction.ptdf), sparse.csr_array((len(more_mw), len(zone)))])
    room_mw = np.where(shadow_price > 0, 0, auction.slack_mw.clip(0)) + more_mw
    costs = np.concatenate([np.zeros(zones), implied[zones:], implied[zone] + middles[piece]])
    solved = linprog(costs, rows, room_mw, balances, np.zeros(zones + 1), bounds)
    if not solved.success:
        raise RunError(f"The market with more margin has no solution ({solved.message}).")
    price_change = (-solved.eqlin.marginals[:zones] - implied[:zones]) * moves
    saving = -np.bincount(zone, costs[hubs:] * solved.x[hubs:], zones).astype(float)
    saving[auction.reference] -= costs[:hubs] @ solved.x[:hubs]
    return Change(price_change, solved.x[:zones], saving)


def _linked(auction: Auction) -> Bools:
    """By virtual hub: whether a row ties it to another, as the two ends of a link. Any other keeps its position."""
    on_zones, on_virtual = np.split(auction.ptdf != 0, [len(auction.price)], axis=1)
    ties = ~on_zones.any(axis=1) & (on_virtual.sum(axis=1) > 1)
    return np.asarray(on_virtual[ties].any(axis=0))
