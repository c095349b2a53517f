-- check: One row per stage and step in which what demand pays, less what supply earns, is not the shadow prices times
-- their limits, with the cost of exchange and the value of phase shifts.
with shares as (
    select run_id, stage, step, domain_share from result.hubs where hub_index = 0
),

parts as (
    select run_id, stage, step, -price * injection_mw as rent, abs(injection_mw) as traded_mw from result.balances
    union all by name
    select run_id, stage, step, shadow_price * (limit_mw - risk_margin_mw - reserve_margin_mw + coalesce(relief_mw, 0)) as explained from result.binding_limits
    union all by name
    select run_id, stage, step, -susceptance_mw * radians(shift_deg) * unexplained as explained from intermediate.priced_lines where shift_deg <> 0
    union all by name
    select run_id, stage, step, shadow_price * if(shadow_price > marginal_cost + 1e-3 and not has_ramps, most_mw, sent_mw) as explained
    from intermediate.link_directions
    union all by name
    select run_id, stage, step, shadow_price * if(shadow_price > 1e-3, ntc_mw, exchange_mw) + exchange_cost * exchange_mw as explained
    from result.exchanges join intermediate.run_settings using (run_id)
    union all by name
    select run_id, stage, step, shadow_price * (flow_mw - offset_mw) as explained from result.region_flows
    union all by name
    select run_id, stage, step, shadow_price * upper as explained from result.constraints where kind = 'joint_ntc' and shadow_price <> 0
    union all by name
    select run_id, stage, step, shadow_price * ram_mw * if(starts_with(line, 'net position of '), 1, domain_share) as explained
    from (from result.cnecs where shadow_price <> 0) join shares using (run_id, stage, step)
    union all by name
    select run_id, stage, step, shadow_price * allocated_mw * (1 - domain_share) as explained
    from result.allocations join shares using (run_id, stage, step)
)

select run_id, stage, step, sum(rent) as rent_per_h, coalesce(sum(explained), 0) as explained_per_h
from parts
semi join (from intermediate.checked_stages where check_name = 'audit.congestion_rent' and skip_reason is null) using (run_id, stage)
group by run_id, stage, step
having abs(rent_per_h - explained_per_h) > 1e-4 * sum(traded_mw) + 1e-6 * abs(rent_per_h) + 1e-2
