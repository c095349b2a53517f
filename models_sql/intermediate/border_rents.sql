-- per_run: One row per run, step and pair of zones: the market's congestion rent for an hour. An NTC market
-- earns it on scheduled exchanges, and any other on physical flows.
with earned as (
    select branches.run_id, branches.step, from_zone, to_zone, received_mw * at_end.price - sent_mw * at_start.price as rent_per_h
    from intermediate.branch_steps as branches
    join intermediate.run_settings as settings on branches.run_id = settings.run_id
    join result.balances as at_start
        on branches.run_id = at_start.run_id and at_start.stage = 'market' and branches.step = at_start.step and from_node = at_start.node
    join result.balances as at_end
        on branches.run_id = at_end.run_id and at_end.stage = 'market' and branches.step = at_end.step and to_node = at_end.node
    where branches.stage = 'market' and settings.market in ('nodal', 'hybrid')
    union all
    select borders.run_id, borders.step, borders.from_zone, borders.to_zone, borders.mw * (at_end.price - at_start.price)
    from (
        select run_id, stage, step, from_zone, to_zone, exchange_mw as mw, 'ntc' as market from result.exchanges
        union all
        select run_id, stage, step, zone_a, zone_b, physical_mw, 'fbmc' from intermediate.border_steps where zone_a <> zone_b
    ) as borders
    join intermediate.run_settings as settings on borders.run_id = settings.run_id and borders.market = settings.market
    join intermediate.zone_steps as at_start
        on borders.run_id = at_start.run_id and at_start.stage = 'market' and borders.step = at_start.step and from_zone = at_start.zone
    join intermediate.zone_steps as at_end
        on borders.run_id = at_end.run_id and at_end.stage = 'market' and borders.step = at_end.step and to_zone = at_end.zone
    where borders.stage = 'market'
)

select run_id, step, least(from_zone, to_zone) as zone_a, greatest(from_zone, to_zone) as zone_b, sum(rent_per_h) as rent_per_h
from earned
group by run_id, step, zone_a, zone_b
