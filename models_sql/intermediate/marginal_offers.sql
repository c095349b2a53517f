-- view: One row per run, step and offer at the market's margin: its next MWh costs just the price at its node.
with plants as (
    select
        offers.run_id, offers.step, offers.zone, offers.plant, offers.technology, price,
        marginal_cost + cost_slope * generation_mw + coalesce(extra_cost, 0) - if(variable, curtailment_cost, 0)
        + coalesce(water_value * duration_hours / weight_hours / discharge_efficiency, 0)
        -- An energy limit is an opportunity cost. A plant that ramps, heat or reserves hold where it is sets no price.
        + if(coalesce(full_load_hours, min_mean_mw, max_mean_mw) is null, 0, shadow_price) as offer_price,
        generation_mw > lowest_mw + 1e-4 as is_running
    from intermediate.plant_bounds as offers
    join (select run_id, step, duration_hours, weight_hours from result.steps) using (run_id, step)
    left join (select run_id, stage, step, node, price from result.balances) using (run_id, stage, step, node)
    left join (select run_id, stage, step, plant, water_value from result.storage) using (run_id, stage, step, plant)
    left join result.cost_segments as segments
        on offers.run_id = segments.run_id and offers.plant = segments.plant and generation_mw + 1e-4 >= from_mw and generation_mw + 1e-4 < to_mw
    where
        stage = 'market' and generation_mw < highest_mw - 1e-4 and (is_running or (lowest_mw <= 0 and not is_storage))
        and (offers.run_id, stage, step, offers.plant) not in (select (run_id, stage, step, plant) from intermediate.fixed_plants where fixed_output)
)

select run_id, step, zone, plant as element, technology, offer_price
from plants
where abs(offer_price - price) < 1e-3
-- An idle plant is next in line only where none is partly loaded.
qualify is_running or not bool_or(is_running) over (partition by run_id, step, zone, round(price, 3))
union all
select run_id, step, zone, plant, technology || ', charging', price
from (select run_id, stage, step, plant, charge_mw as charging_mw from result.storage where stage = 'market')
join result.plants using (run_id, plant)
join (select run_id, stage, step, node, price from result.balances) using (run_id, stage, step, node)
anti join (from intermediate.fixed_plants where fixed_charge) using (run_id, stage, step, plant)
where charging_mw between 1e-4 and charge_mw - 1e-4 and price is not null
union all
select
    run_id, step, zone, node,
    case
        when last_resort_mw > 1e-4 then 'last resort'
        when lost_load_mw > 1e-4 and price < price_cap + 1e-3 then 'lost load'
        when dumped_mw > 1e-4 then 'dumping'
        when bid_mw between 1e-4 and bid_max_mw - 1e-4 then 'demand bid'
    end as technology,
    price
from intermediate.node_steps
join intermediate.run_settings using (run_id)
where stage = 'market' and price is not null and technology is not null
