"""Plants' output as pieces of their convex cost curves, which needs no rows.

A piece is a column between zero and its width. The kinks of a cost curve cut a plant into pieces,
and so does the market schedule in redispatch. Pieces with one price in one price area share a
column, which makes the program smaller and lets a rule settle their tie: variable plants run first,
pro rata, and then the others, from the last listed to the first.
"""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, ratio, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Solution
from gridmart.solvers.system.components import CostSteps

ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class Moves:
    """What it costs, per MWh and beyond fuel, to leave a schedule. All (steps, plants)."""

    schedule_mw: Floats
    up_penalty: Floats
    down_penalty: Floats


@dataclass(frozen=True)
class Offers:
    lower_mw: Floats  # (steps, plants)
    upper_mw: Floats
    marginal_cost: Floats  # of the first piece
    cost_slope: Floats  # by plant; those that have one are individual
    cost_steps: CostSteps
    area: Ints
    individual: Bools  # plants that other rows refer to, and that must not share a column
    variable: Bools
    moves: Moves | None


@dataclass(frozen=True)
class Segments:
    """The straight parts of all cost curves."""

    plant: Ints
    from_mw: Floats
    to_mw: Floats
    extra_cost: Floats


@dataclass(frozen=True)
class Output:
    by_plant: Expr  # NaN for a plant that is not individual, so that a row on it is refused; `read` gives all
    by_area: Expr
    segments: Segments
    by_segment: Expr  # above the plant's lower bound
    offers: Offers
    column: Expr
    # By piece:
    plant: Ints
    group: Ints
    width_mw: Floats

    def read(self, solution: Solution) -> Floats:
        """(steps, plants), with each shared column dealt out by the tie rule."""
        rank = np.where(self.offers.variable[self.plant], -len(self.offers.area), -self.plant)
        (group, _), tier = np.unique([self.group, rank], axis=1, return_inverse=True)
        tier_mw = sum_by(self.width_mw, tier.ravel(), len(group))
        before = np.cumsum(tier_mw, axis=1) - tier_mw
        before -= before[:, np.searchsorted(group, group)]
        taken = np.clip(solution[self.column][:, group] - before, 0, tier_mw)
        taken = np.where(taken < ROUNDING_MW, 0, np.where(taken > tier_mw - ROUNDING_MW, 1, ratio(taken, tier_mw)))
        return self.offers.lower_mw + sum_by(taken[:, tier.ravel()] * self.width_mw, self.plant, len(self.offers.area))


def add_offers(program: Program, offers: Offers, areas: int) -> Output:
    plants = len(offers.area)
    segments = _segments(offers.cost_steps, plants)
    start, end = (
        np.clip(bound[:, segments.plant], segments.from_mw, segments.to_mw)
        for bound in (offers.lower_mw, offers.upper_mw)
    )
    slope = offers.cost_slope[segments.plant]
    price = offers.marginal_cost[:, segments.plant] + segments.extra_cost + slope * start
    at_lower = ((offers.marginal_cost + offers.cost_slope * offers.lower_mw / 2) * offers.lower_mw).sum(axis=1)
    at_lower += (segments.extra_cost[plants:] * (start[:, plants:] - segments.from_mw[plants:])).sum(axis=1)
    segment, width, direction = np.arange(len(segments.plant)), end - start, np.zeros(len(segments.plant))
    if moves := offers.moves:
        middle = np.clip(moves.schedule_mw[:, segments.plant], start, end)
        width = np.hstack([middle - start, end - middle])
        above = price + slope * (middle - start) + moves.up_penalty[:, segments.plant]
        price = np.hstack([price - moves.down_penalty[:, segments.plant], above])
        segment, direction = np.tile(segment, 2), np.repeat([-1.0, 1.0], len(segment))
        below = moves.schedule_mw - offers.lower_mw
        at_lower += np.maximum(moves.down_penalty * below, -moves.up_penalty * below).sum(axis=1)

    used = (width > 0).any(axis=0)
    segment, width, price, direction = segment[used], width[:, used], price[:, used], direction[used]
    plant = segments.plant[segment]
    owner = np.where(offers.individual[plant], -1 - np.arange(len(plant)), offers.area[plant])
    first, group = _equal_offers(owner, direction, price.round(9))
    column = program.add_variables(len(first), upper=sum_by(width, group, len(first)))
    program.add_cost((column * price[:, first]).sum() + at_lower[:, None])
    program.add_tie_break(column * direction[first])
    curved = offers.cost_slope[plant] > 0
    program.add_quadratic_cost(column[group[curved]], offers.cost_slope[plant[curved]], width[:, curved] / 2)

    by_segment = column[group[owner < 0]].sum_by(segment[owner < 0], len(segments.plant))
    return Output(
        by_plant=by_segment.sum_by(segments.plant, plants) + np.where(offers.individual, offers.lower_mw, np.nan),
        by_area=column.sum_by(offers.area[plant[first]], areas) + sum_by(offers.lower_mw, offers.area, areas),
        segments=segments,
        by_segment=by_segment,
        offers=offers,
        column=column,
        plant=plant,
        group=group,
        width_mw=width,
    )


def _segments(steps: CostSteps, plants: int) -> Segments:
    """Each plant's first segment, in the plants' order, and then one per kink."""
    first_kink = np.full(plants, np.inf)
    np.minimum.at(first_kink, steps.plant, steps.from_mw)
    next_kink = np.full(len(steps.plant), np.inf)
    next_kink[:-1] = np.where(steps.plant[1:] == steps.plant[:-1], steps.from_mw[1:], np.inf)
    total = np.cumsum(steps.cost_increase)
    earlier_plants = (total - steps.cost_increase)[np.searchsorted(steps.plant, steps.plant)]
    return Segments(
        plant=np.append(np.arange(plants), steps.plant),
        from_mw=np.append(np.full(plants, -np.inf), steps.from_mw),
        to_mw=np.append(first_kink, next_kink),
        extra_cost=np.append(np.zeros(plants), (total - earlier_plants).round(9)),
    )


def _equal_offers(owner: Ints, direction: Floats, price: Floats) -> tuple[Ints, Ints]:
    """Groups of pieces alike in all three: each group's first piece, and each piece's group."""
    keys = np.vstack([price if (price != price[0]).any() else price[:1], direction, owner])
    order = np.lexsort(keys)
    opens_group = np.ones(len(owner), dtype=bool)
    opens_group[1:] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    group = np.empty(len(owner), dtype=np.intp)
    group[order] = np.cumsum(opens_group) - 1
    return order[opens_group], group
