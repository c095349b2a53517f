-- check: One row per CNEC of a computed domain whose RAM does not follow from its rating, its reference flow and its
-- margins, per limit on a net position that exceeds the scenario's, and per total of CNECs that were left out which cannot be right.
with cnecs as (
    select cnecs.*, if(direction = 'forward', capacity_mw, reverse_capacity_mw) * rating_factor as rating_mw, flow_mw as base_flow_mw, frm_share
    from result.cnecs as cnecs
    join (select run_id, (settings ->> '$.fbmc.frm')::double as frm_share from meta.runs where (settings ->> '$.fbmc.domain') = 'computed') using (run_id)
    join result.lines using (run_id, line)
    join (select run_id, step, line, rating_factor from result.line_flows where stage = 'market') using (run_id, step, line)
    left join (select run_id, step, line, flow_mw from result.line_flows where stage = 'base_case') using (run_id, step, line)
),

without_outside_trade as (
    select run_id from meta.runs where (settings ->> '$.fbmc.domain') = 'computed' and (settings ->> '$.fbmc.region') is null
),

windows as (
    select run_id, min(step) as step, sum(weight_hours) as window_hours from result.steps group by run_id, window_index
)

select run_id, step, line, outage, direction
from cnecs
where
    abs(fmax_mw - frm_mw - fav_mw - f0_mw + amr_mw - ram_mw) > 1e-3
    or abs(fmax_mw - rating_mw) > 1e-3
    or abs(frm_mw - risk_margin_mw - frm_share * fmax_mw) > 1e-3
    or amr_mw < -1e-6
    or (abs(fuaf_mw) > 1e-3 and run_id in (select run_id from without_outside_trade))
    or direction not in ('forward', 'reverse')
    or (outage is null and abs(fref_mw - if(direction = 'forward', 1, -1) * base_flow_mw) > 1e-3)
union all
select run_id, step, line, outage, direction
from (from result.cnecs where starts_with(line, 'net position of '))
anti join result.lines using (run_id, line)
join meta.runs using (run_id)
where
    (settings ->> '$.fbmc.domain') = 'computed'
    and (abs(ram_mw + risk_margin_mw - fmax_mw) > 1e-3 or fmax_mw - (
        (settings -> ('$.fbmc.' || if(direction = 'forward', 'export', 'import') || '_limits_mw'))::map (varchar, double)
    )[substr(line, length('net position of ') + 1)] > 1e-3)
union all
select run_id, step, line, outage, direction
from result.idle_cnecs
left join windows using (run_id, step)
where
    coalesce(hours > window_hours + 1e-6, true)
    or hours_meeting_70 not between 0 and hours + 1e-6
    or min_ram_share > mean_ram_share + 1e-9
    or min_trade_share > mean_trade_share + 1e-9
    or (abs(mean_trade_share - mean_ram_share) > 1e-6 and run_id in (select run_id from without_outside_trade))
    or (hours_meeting_70 = 0 and mean_trade_share > 0.7 + 1e-6)
    or (hours_meeting_70 < hours - 1e-6 and min_trade_share > 0.7 + 1e-6)
    or direction not in ('forward', 'reverse')
