-- check: One row per curative action beyond its range, or beyond what its plant, link or phase shifter has left.
-- audit.n1_security replays the flows.
with acting as (
    select run_id, stage, step, kind, id, min(change) as lowest, max(change) as highest
    from result.curative_actions
    group by run_id, stage, step, kind, id
),

spare as (
    select
        run_id, stage, step, 'plant' as kind, plant as id,
        generation_mw - lowest_mw + coalesce(charge_mw - charging_mw, 0) as below,
        highest_mw - generation_mw + coalesce(charging_mw, 0) as above
    from intermediate.plant_bounds
    left join (select run_id, stage, step, plant, charge_mw as charging_mw from result.storage) using (run_id, stage, step, plant)
    where run_id in (select run_id from result.action_ranges)
    union all
    select run_id, stage, step, 'link', link, flow_mw + reverse_capacity_mw, capacity_mw - flow_mw
    from intermediate.link_steps
    union all
    select run_id, stage, step, 'phase_shifter', line, shift_deg - shift_min_deg, shift_max_deg - shift_deg
    from (from result.lines where shift_max_deg > shift_min_deg) join result.line_flows using (run_id, line)
)

select run_id, stage, step, kind, id, lowest, highest
from acting
left join result.action_ranges using (run_id, kind, id)
left join spare using (run_id, stage, step, kind, id)
where coalesce(-lowest > least(down, below) + 1e-3 or highest > least(up, above) + 1e-3 or down + below is null, true)
