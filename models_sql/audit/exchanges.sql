-- check: One row per exchange beyond its NTC, and per zone of an NTC or hybrid market whose exchanges are not its net position.
with parts as (
    select run_id, stage, step, from_zone as zone, exchange_mw as mw from result.exchanges
    union all select run_id, stage, step, to_zone, -exchange_mw from result.exchanges
    union all select run_id, stage, step, zone, -net_position_mw from intermediate.zone_steps
)

select run_id, stage, step, from_zone || ' to ' || to_zone as place, exchange_mw - ntc_mw as excess_mw
from result.exchanges
where exchange_mw not between -1e-3 and ntc_mw + 1e-3
union all
select run_id, stage, step, zone, sum(mw) as excess_mw
from parts
join result.stages using (run_id, stage)
join meta.runs using (run_id)
where recipe = 'ntc' or (recipe = 'hybrid' and not list_contains(settings ->> '$.hybrid.nodal_zones[*]', zone))
group by run_id, stage, step, zone
having abs(excess_mw) > 1e-2
union all
select run_id, stage, step, from_zone || ' to ' || to_zone, ntc_mw - greatest(base_exchange_mw + shift_mw - trm_mw, 0) as excess_mw
from result.transfers
join result.exchanges using (run_id, stage, step, from_zone, to_zone)
where isfinite(ntc_mw) and abs(excess_mw) > 1e-3
