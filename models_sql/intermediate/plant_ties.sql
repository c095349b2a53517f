-- view: One row per run, stage and plant: which limits besides its own bounds could give it a shadow price.
select
    run_id,
    stage,
    plant,
    coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null as by_ramps,
    coalesce(full_load_hours, min_mean_mw, max_mean_mw) is not null as by_energy,
    (run_id, plant) in (select (run_id, plant) from result.heat_units where kind = 'chp')
    or (flexible and (run_id in (select run_id from result.reserves) or has_risk))
    or (security = 'curative' and (run_id, plant) in (select (run_id, id) from result.action_ranges where kind = 'plant'))
    or (variable and stage = 'redispatch' and is_ranked)
    or (run_id, stage) in (select (run_id, stage) from result.constraints where kind <> 'joint_ntc' and shadow_price > 0) as by_others
from result.plants
join result.stages using (run_id)
join intermediate.run_settings using (run_id)
