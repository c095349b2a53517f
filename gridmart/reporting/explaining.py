"""Why a zone has its price, in a few lines."""

from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from gridmart.errors import InputError, some, suggest
from gridmart.output import printable
from gridmart.reporting.study import Study, utc
from gridmart.warehouse.database import connect

MOST_LIMITS = 6
MOST_OFFERS = 4
_KINDS = {
    "reference": "the reference price: that of {element}",
    "cnec": "CNEC {element}, {direction}",
    "line": "line {element}, {direction}",
    "link": "link {element}, {direction}",
    "ntc": "NTC from {element}",
    "losses": "marginal losses",
    "other": "own constraints on flows, or the solver's rounding",
}


def explain_price(db: Path, name: str | None, scenario: str | None, zone: str, moment: str | date | datetime) -> str:
    with connect(db, queue=False) as con:
        study = Study.of(con, name)
        scenario = study.baseline if scenario is None else scenario
        if scenario not in (known := study.indicators["scenario"]):
            raise InputError(f"The study '{study.name}' has no scenario '{scenario}'. {suggest(scenario, known)}")
        step = _step(study, scenario, moment)
        prices = study.frame(
            "select zone, price from mart.zonal_prices where {own} and stage = 'market' and time = $time",
            scenario,
            time=step["time"],
        )
        drivers = study.frame("from mart.price_drivers where {own} and time = $time", scenario, time=step["time"])
        currency = study.indicators["currency"][0]
    if zone not in prices["zone"]:
        raise InputError(f"The scenario '{scenario}' has no zone '{zone}'. {suggest(zone, prices['zone'])}")
    if (price := prices.filter(zone=zone)["price"][0]) is None:
        raise InputError(f"The scenario '{scenario}' takes a given dispatch, which has no prices.")
    if not len(drivers):
        raise InputError(f"An earlier release ran '{scenario}', and stored no drivers of prices. Run it again.")
    local = "" if step["local_time"] == step["time"] else f" ({step['local_time']:%H:%M} local time)"
    lines = [
        f"{zone} at {step['time']:%Y-%m-%d %H:%M} UTC{local}, in {scenario}: {price:,.2f} {currency or ''}".rstrip()
        + " per MWh",
        *_parts(drivers.filter(pl.col("kind") != "offer", zone=zone)),
        *_offers(drivers.filter(kind="offer"), zone, price),
    ]
    return "\n".join(map(printable, lines))


def _step(study: Study, scenario: str, moment: str | date | datetime) -> dict[str, Any]:
    """The one that holds this moment."""
    time = utc(moment)
    steps = study.frame(
        """select time, local_time, time + to_seconds(3600 * duration_hours) as until
        from mart.times where {own} order by time""",
        scenario,
    )
    holding = steps.filter(pl.col("time") <= time, pl.col("until") > time)
    if not len(holding):
        raise InputError(
            f"The scenario '{scenario}' has no step at {time:%Y-%m-%d %H:%M} UTC. Its steps lie between"
            f" {steps['time'][0]:%Y-%m-%d %H:%M} and {steps['until'][-1]:%Y-%m-%d %H:%M} UTC; see `mart.times`."
        )
    return holding.row(-1, named=True)


def _parts(parts: pl.DataFrame) -> list[str]:
    largest_first = parts.sort(pl.col("kind") != "reference", -pl.col("price_part").abs(), "element", "outage")
    shown, rest = largest_first.head(1 + MOST_LIMITS), largest_first.slice(1 + MOST_LIMITS)
    lines = []
    for part in shown.iter_rows(named=True):
        text = _KINDS[part["kind"]].format(**part)
        text += f", after the outage of {part['outage']}" if part["outage"] else ""
        text += f" (shadow price {part['shadow_price']:,.2f})" if part["shadow_price"] else ""
        lines.append(f"{part['price_part']:{'' if part['kind'] == 'reference' else '+'},.2f}".rjust(10) + f"  {text}")
    if len(rest):
        lines.append(f"{rest['price_part'].sum():+10,.2f}  {len(rest)} smaller part(s); see mart.price_drivers")
    if len(parts) == 1:
        lines.append("No limit that binds sets it apart from the reference.")
    return lines


def _offers(offers: pl.DataFrame, zone: str, price: float) -> list[str]:
    """The zone's own offers; or else those of zones at its price; or else all that the binding limits weigh."""
    own, level = offers.filter(zone=zone), offers.filter((pl.col("offer_price") - price).abs() < 0.005)
    if len(own):
        return [f"At the margin in {zone}: {_listed(own, False)}."]
    if len(level):
        return [f"No offer in {zone} is at the margin. At the same price: {_listed(level, True)}."]
    if len(offers):
        nearest = offers.sort((pl.col("offer_price") - price).abs())
        return [
            f"No offer in {zone} is at the margin. Its price follows from others', such as {_listed(nearest, True)}."
        ]
    return ["No offer is at the margin: ramps, reserves or other limits on plants set the price."]


def _listed(offers: pl.DataFrame, with_zone: bool) -> str:
    """Many plants of one kind can be at the margin together, and then count as one."""
    alike = offers.group_by("zone", "technology", pl.col("offer_price").round(2), maintain_order=True).agg("element")
    texts = [
        f"{some(sorted(names), 1)} ({technology}{f' in {zone}' * with_zone}) at {price:,.2f}"
        for zone, technology, price, names in alike.iter_rows()
    ]
    return "; ".join(texts[:MOST_OFFERS]) + (f"; and {len(texts) - MOST_OFFERS} more" if texts[MOST_OFFERS:] else "")
