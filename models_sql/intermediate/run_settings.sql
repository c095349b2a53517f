-- view: One row per run, with the settings that other models need.
-- market: The market design.
select
    run_id,
    settings ->> '$.market' as market,
    (settings ->> '$.costs.lost_load')::double as lost_load_cost,
    coalesce((settings ->> '$.costs.last_resort')::double, lost_load_cost) as last_resort_cost,  -- before format 5, lost load had no bound
    (settings ->> '$.costs.dumped')::double as dumped_cost,
    coalesce((settings ->> '$.costs.price_cap')::double, lost_load_cost) as price_cap,
    coalesce((settings ->> '$.costs.price_floor')::double, -dumped_cost) as price_floor,
    (settings ->> '$.costs.curtailment')::double as curtailment_cost,
    (settings ->> '$.costs.exchange')::double as exchange_cost,
    (settings ->> '$.costs.reserve_shortage')::double as reserve_shortage_cost,
    -- Before format 5, the mark-ups of a fit were not stored apart.
    format >= 5 or dataset_id not in (select dataset_id from staged.plant_parameters) as knows_markups,
    (settings ->> '$.grid.margin')::double as margin,
    (settings ->> '$.grid.link_margin')::double as link_margin,
    (settings ->> '$.grid.losses')::boolean as has_losses,
    (settings ->> '$.grid.loss_tangents')::double as loss_tangents,
    (settings ->> '$.horizon.mode') as horizon_mode,
    (settings ->> '$.redispatch.window_hours')::double as redispatch_hours,
    coalesce((settings ->> '$.reserves.deliverable')::boolean, false) as delivers_reserves,
    (settings ->> '$.plants.headroom')::double as headroom,
    (settings ->> '$.redispatch.pricing') = 'ranked' as is_ranked,
    (settings ->> '$.redispatch.penalty')::double as redispatch_penalty,
    (settings ->> '$.redispatch.curtailment') = 'increase' as keeps_curtailment,
    (settings ->> '$.grid.phase_shifters') = 'optimised' as shifts_phases,
    (settings ->> '$.commitment.gap')::double as asked_gap,
    (settings ->> '$.uncertainty.risk') is not null as has_risk,
    (settings ->> '$.uncertainty.samples')::integer as samples,
    if((settings ->> '$.commitment.mode') = 'integer', (settings ->> '$.commitment.segments')::integer, null) as chords
from meta.runs
