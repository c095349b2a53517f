-- check: One row per CNEC that the cleared positions violate, and per step whose positions do not balance or are not the zones' own.
select run_id, step, concat_ws(' ', line, direction, 'without ' || outage) as place, market_flow_mw - long_term_flow_mw - ram_mw * domain_share as excess_mw
from intermediate.cnec_flows
where excess_mw > 1e-3
union all
select run_id, step, 'sum of positions', sum(position_mw) as excess_mw
from result.hubs
group by run_id, step
having abs(excess_mw) > 1e-2
union all
select hubs.run_id, hubs.step, hubs.hub, hubs.position_mw - zones.net_position_mw as excess_mw
from result.hubs as hubs
join intermediate.zone_steps as zones
    on hubs.run_id = zones.run_id and hubs.stage = zones.stage and hubs.step = zones.step and hubs.hub = zones.zone
where abs(excess_mw) > 1e-2 and hubs.run_id not in (select run_id from result.exchanges where stage = 'market')
