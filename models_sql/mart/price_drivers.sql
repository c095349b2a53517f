-- view: One row per time, zone and reason for its price in the market. A zone's parts add up to its price. Runs of before
-- warehouse format 5 have no rows.
-- kind: reference; cnec, ntc, line or link, for a limit that binds; losses; other, for own constraints on flows or an inexact
--   solver; or offer, for one of the zone's own at the margin.
-- element: The zones whose mean price is the reference; the line, the link, or the border from its cheap side; or the plant or node that offers.
-- shadow_price: What one more MW of this limit would save in an hour. For an NTC or a link, that is the price difference
--   over it, with any cost of using it.
-- price_part: What it adds to the zone's price; 0 for an offer.
-- technology: Of an offer.
-- offer_price: What an offer's next MWh costs, with the value of its water or energy limit.
with drivers as (
    select run_id, step, zone, kind, element, outage, direction, shadow_price, price_part from result.price_parts where stage = 'market'
    union all by name
    select *, 'offer' as kind, 0.0::double as price_part
    from intermediate.marginal_offers
    where run_id in (select run_id from meta.runs where format >= 5)
)

select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    drivers.zone,
    drivers.kind,
    drivers.element,
    drivers.outage,
    drivers.direction,
    drivers.shadow_price,
    drivers.price_part,
    drivers.technology,
    drivers.offer_price,
    steps.weight_hours
from drivers
join intermediate.shown_steps as steps on drivers.run_id = steps.run_id and drivers.step = steps.step
