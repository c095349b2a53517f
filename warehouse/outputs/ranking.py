"""The scenarios in order, and whether that order rests on what is no real cost."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from gridmart.warehouse.outputs.queries import fetch

MOST_PAIRS = 3
# By column: what it holds.
_NOT_REAL = {
    "charges": "the assumed charges, such as the redispatch penalty and the cost of lost load",
    "markups": "the mark-ups",
}


def comparison(db: Path, study: str, scenarios: Sequence[str]) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Best first. Where all have bids, a design could cut its cost by serving less, so net welfare ranks them."""
    return fetch(
        db,
        """select
            scenario, total_cost, net_welfare, market_cost, redispatch_cost, nullif(investment_cost, 0) as investment,
            real_cost, markup_cost as markups, charges_cost as charges,
            redispatch_mwh, redispatch_volume_mwh, curtailed_mwh, market_lost_load_mwh, lost_load_mwh, mean_price
        from mart.indicators where study = $study and list_contains($scenarios, scenario)
        order by
            round(if(bool_and(net_welfare is not null) over (), -net_welfare, total_cost), 2),
            list_position($scenarios, scenario)""",
        {"study": study, "scenarios": list(scenarios)},
    )


def sampled_changes(db: Path, study: str, scenarios: Sequence[str]) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Of the scenarios that share a sample with their baseline: how total cost changes, on it and on its halves."""
    return fetch(
        db,
        """select
            scenario, baseline, difference as total_cost_change,
            first_half_difference as on_first_half, second_half_difference as on_second_half
        from mart.sample_halves
        where study = $study and list_contains($scenarios, scenario) and scenario <> baseline
            and indicator = 'total_cost' and difference is not null
        order by list_position($scenarios, scenario)""",
        {"study": study, "scenarios": list(scenarios)},
    )


def ranking_caveats(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """A sentence for each kind of cost without which the order is another. The rows are those of `comparison`."""
    by_welfare = all(row["net_welfare"] is not None for row in rows)
    losses = {row["scenario"]: -row["net_welfare"] if by_welfare else row["total_cost"] for row in rows}
    rounding = 0.005 + 1e-8 * max(map(abs, losses.values()))

    def gap(amount: float) -> str:
        if abs(amount) <= rounding:
            return "the same"
        return f"{abs(amount):,.{0 if abs(amount) >= 1000 else 2}f} {'more' if (amount < 0) == by_welfare else 'less'}"

    for column, meaning in _NOT_REAL.items():
        left_out = {row["scenario"]: row[column] for row in rows}
        if None in left_out.values():
            continue
        turned = []
        for better, worse in combinations(sorted(losses, key=losses.__getitem__), 2):
            with_them = losses[better] - losses[worse]
            without = with_them - left_out[better] + left_out[worse]
            if _sign(with_them, rounding) != _sign(without, rounding):
                verb = "gives a welfare of" if by_welfare else "costs"
                turned.append(
                    f"Against {worse}, {better} {verb} {gap(with_them)} with them, and {gap(without)} without."
                )
        if turned:
            more = f" So it is for {len(turned) - MOST_PAIRS:,} more pair(s)." if turned[MOST_PAIRS:] else ""
            yield f"The ranking depends on {meaning}. {' '.join(turned[:MOST_PAIRS])}{more}"


def _sign(amount: float, rounding: float) -> int:
    return (amount > rounding) - (amount < -rounding)
