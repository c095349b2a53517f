-- check: One row per stored id that the run's system does not have or has in another zone, and per stage, step or piece
-- of a cost curve that does not fit the settings or its neighbour.
-- scope: run
with places as (
    select run_id, 'lines' as table_name, unnest([from_node, to_node]) as node, unnest([from_zone, to_zone]) as zone from result.lines
    union all select run_id, 'links', unnest([from_node, to_node]), unnest([from_zone, to_zone]) from result.links
    union all select run_id, 'plants', node, zone from result.plants
),

known as (
    select run_id, 'node' as kind, node as id from result.nodes
    union select run_id, 'zone', zone from result.nodes
    union select run_id, 'control_area_position', control_area from result.nodes
    union select run_id, 'observed_net_position', zone from result.nodes
    union select run_id, unnest(['line', 'outage', 'observed_flow']), line from result.lines
    union select run_id, 'border_limit', from_region || ' to ' || to_region from result.region_ptdfs
    union select run_id, 'outage', contingency from result.contingencies
    union select run_id, unnest(['plant', 'given_output']), plant from result.plants
    union select run_id, 'link', link from result.links
),

computed as (
    select run_id from meta.runs where (settings ->> '$.fbmc.domain') = 'computed'
),

named as (
    select run_id, 'contingencies' as table_name, 'line' as kind, line as id from result.contingencies
    union select run_id, 'lines_out', 'line', line from result.lines_out
    union select run_id, 'skipped_outages', 'outage', outage from result.skipped_outages
    union select run_id, 'curative_actions', 'outage', outage from result.curative_actions
    union select run_id, 'link_figures', 'link', link from result.link_figures
    union select run_id, 'cost_segments', 'plant', plant from result.cost_segments
    union select run_id, 'heat_units', unnest(['plant', 'node', 'zone']), unnest([plant, node, zone]) from result.heat_units
    union select run_id, 'price_areas', 'node', node from result.price_areas
    union select run_id, 'zone_groups', 'zone', zone from result.zone_groups
    union select run_id, 'reserves', 'zone', zone from result.reserves
    union select run_id, 'targets', kind, id from result.targets
    union select run_id, 'exchanges', 'zone', unnest([from_zone, to_zone]) from result.exchanges
    union select run_id, 'allocations', 'zone', unnest([from_zone, to_zone]) from result.allocations
    union select run_id, 'transfers', unnest(['zone', 'zone', 'line', 'outage']), unnest([from_zone, to_zone, limiting_line, limiting_outage])
    from result.transfers
    union select run_id, table_name, unnest(['line', 'outage']), unnest([line, outage])
    from (
        select run_id, 'binding_limits' as table_name, line, outage from result.binding_limits
        union select run_id, 'n1_overloads', line, outage from result.n1_overloads
        union select run_id, 'flow_parts', line, outage from result.flow_parts
        union select run_id, 'cnecs', line, outage from result.cnecs semi join computed using (run_id)
        union select run_id, 'idle_cnecs', line, outage from result.idle_cnecs semi join computed using (run_id))
)

select run_id, table_name, 'node of ' || zone as kind, node as id
from places
anti join result.nodes using (run_id, node, zone)
union all
select run_id, table_name, kind, id
from named
anti join known using (run_id, kind, id)
where id is not null and not starts_with(id, 'net position of ') and run_id in (select run_id from meta.runs where format >= 2)
union all
select run_id, 'stages', 'stage', stage
from result.stages
join meta.runs using (run_id)
where
    recipe <> case stage when 'market' then settings ->> '$.market' when 'redispatch' then if(recipe = 'regions', recipe, stage) else recipe end
    or holds_lines is distinct from case
        when recipe in ('nodal', 'zero_exchange', 'calibrated', 'redispatch') then true
        when recipe in ('uniform', 'ntc', 'hybrid', 'fbmc', 'given', 'regions') then false
    end
    or security <> coalesce(settings ->> ('$.grid.' || stage || '_security'), settings ->> '$.grid.security')
union all
select run_id, 'steps', 'step', step::varchar
from result.steps
window in_order as (partition by run_id order by step)
qualify
    time <= lag(time) over in_order
    or window_index - coalesce(lag(window_index) over in_order, 0) not between 0 and (lag(step) over in_order is not null)::integer
union all
select run_id, 'cost_segments', 'plant', plant
from result.cost_segments
qualify to_mw <> coalesce(lead(from_mw) over (partition by run_id, plant order by from_mw), 'inf')
