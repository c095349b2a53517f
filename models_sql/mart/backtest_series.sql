-- view: One row per time and thing that was observed, beside the model's value. Prices and net positions are the market's; flows and generation are those after any redispatch.
-- quantity: By step: price, spread, net_position, flow or generation. By local day: price_range, from its lowest price to its highest;
--   negative_hours; converged_hours, in which a spread is under 1; redispatch_up; and redispatch_down, with curtailment.
-- zone: The zone; for a border, the first of the two alphabetically, from which a flow is positive and whose price a spread counts as positive; for redispatch, the control area.
-- item: The technology, the border's other zone, or `in the region` for a position that leaves out trade with other zones.
-- time: The start of the step, or of a day's first step, in UTC.
-- modelled: Per MWh for a price, spread or range; hours; and otherwise MW, as the mean over a day for redispatch.
-- observed: What really happened.
-- day_before: What was observed 24 hours earlier: the first naive forecast.
-- week_before: And 168 hours earlier: the second.
-- one_price: The third: what follows if every scored zone has the model's mean price. For a spread, that is none.
-- is_scored: Whether it counts in `backtest_scores`. Flows and redispatch always do. The rest counts in `options.scored_zones`, or in the zones that have
--   `observed_regional_positions`, or else any net position, and on their borders with each other. A position in the region takes the place of the whole one.
with steps as materialized (
    select
        * exclude (has_region, in_region, named_zones),
        case
            when quantity in ('flow', 'redispatch_up', 'redispatch_down') then true
            when quantity = 'net_position' and item is null and bool_or(item = 'in the region') over scenarios then false
            when len(named_zones) > 0 then list_contains(named_zones, zone)
            when has_region then in_region
            else bool_or(quantity = 'net_position') over (partition by study, scenario, zone) or not bool_or(quantity = 'net_position') over scenarios
        end as is_scored
    from intermediate.compared_steps
    join (select run_id, options ->> '$.scored_zones[*]' as named_zones from meta.runs join meta.datasets using (dataset_id)) using (run_id)
    window scenarios as (partition by study, scenario)
),

prices as materialized (
    select *, if(is_scored, avg(modelled) over (partition by study, scenario, time, is_scored), null) as one_price
    from steps
    where quantity = 'price'
),

borders as (
    select distinct run_id, least(from_zone, to_zone) as zone, greatest(from_zone, to_zone) as item
    from (select run_id, from_zone, to_zone from result.lines union all select run_id, from_zone, to_zone from result.links
        union all select run_id, from_zone, to_zone from result.exchanges)
    where from_zone <> to_zone
),

spreads as materialized (
    select
        near.study, near.scenario, near.run_id, 'spread' as quantity, near.zone, far.zone as item, near.time, near.local_time,
        near.duration_hours, near.weight_hours, near.is_scored and far.is_scored as is_scored,
        near.modelled - far.modelled as modelled, near.observed - far.observed as observed,
        near.day_before - far.day_before as day_before, near.week_before - far.week_before as week_before, 0::double as one_price
    from borders
    join prices as near on borders.run_id = near.run_id and borders.zone = near.zone
    join prices as far on borders.run_id = far.run_id and borders.item = far.zone and near.time = far.time
),

-- Each of a step's five values becomes a row, so that one rule by day serves them all.
by_day as (
    select
        study, scenario, run_id, daily as quantity, zone, item, is_scored, source,
        min(time) as time,
        sum(weight_hours) as weight_hours,
        case
            when count(value) < count(*) then null
            when daily = 'price_range' then max(value) - min(value)
            when daily = 'negative_hours' then sum((value < -1e-6)::integer * duration_hours)
            when daily = 'converged_hours' then sum((abs(value) < 1)::integer * duration_hours)
            else sum(value * duration_hours) / sum(duration_hours)
        end as value
    from (
        select *, unnest(range(5)) as source, unnest([modelled, observed, day_before, week_before, one_price]) as value
        from (
            select *, unnest(['price_range', 'negative_hours']) as daily from prices
            union all by name
            select *, 'converged_hours' as daily from spreads
            union all by name
            select *, quantity as daily from steps where quantity like 'redispatch%'
        )
    )
    group by study, scenario, run_id, daily, zone, item, is_scored, source, local_time::date
),

days as (
    select
        study, scenario, run_id, quantity, zone, item, is_scored, time, weight_hours,
        min(value) filter (source = 0) as modelled,
        min(value) filter (source = 1) as observed,
        min(value) filter (source = 2) as day_before,
        min(value) filter (source = 3) as week_before,
        min(value) filter (source = 4) as one_price
    from by_day
    group by all
)

select study, scenario, run_id, quantity, zone, item, time, modelled, observed, day_before, week_before, weight_hours, one_price, is_scored
from (
    select * from steps where quantity in ('net_position', 'flow', 'generation')
    union all by name
    select * from prices
    union all by name
    select * from spreads
    union all by name
    select * from days
)
