-- view: One row per plant, or per zone and technology, that was matched, moved, scaled, guessed at or left out.
with totals as (
    select totals.*, coalesce(placed.mw, 0) as placed_mw
    from assembly.totals as totals
    left join (select zone, technology, sum(capacity_mw) as mw from assembly.to_place group by all) as placed using (zone, technology)
)

select 'plants' as subject, 'dropped' as action, why_dropped as reason, zone, format('{}: {}', technology, name) as item, capacity_mw as mw
from assembly.listed
where why_dropped is not null
union all
select 'plants', 'dropped', why_dropped, zone, technology, greatest(stated_mw, listed_mw) from totals where why_dropped is not null and greatest(stated_mw, listed_mw) > 0
union all
select
    'plants', if(is_nearest, 'matched', 'moved'),
    case when stated_node is not null then 'as the recipe says' when is_nearest then 'to the nearest node' else 'to a node that is strong enough' end,
    zone, format('{}: {} at {}', technology, name, node), capacity_mw
from assembly.to_place
join assembly.placements using (plant)
union all
select 'plants', 'scaled', 'the listed plants, to the installed capacity', zone, technology, placed_mw - listed_mw from totals where why_dropped is null and abs(placed_mw - listed_mw) > 0.5
union all
select 'plants', 'scaled', 'the installed capacity, to the highest output', zone, technology, capacity_mw - stated_mw from totals where capacity_mw > stated_mw + 0.5
union all
select 'plants', 'guessed', 'on no list, spread like the demand', zone, technology, capacity_mw - placed_mw from totals where capacity_mw - placed_mw > 0.5
union all
select 'plants', 'moved', 'small ones, gathered at nearby nodes', zone, technology, sum(greatest(mw - capacity_mw, 0)) as moved_mw
from assembly.sited
group by zone, technology
having moved_mw > 0.5
union all
select 'plants', 'scaled', 'storages keep 30% for reserves and outages', zone, technology, -0.3 * sum(capacity_mw) from assembly.sited where role = 'storage' group by zone, technology
union all
select 'plants', 'guessed', 'added to close the balance, for `gridmart fit` to size and price', zone, technology, sum(capacity_mw)
from assembly.plants
where technology in ('unreported', 'demand_response', 'hydro_stored')
group by zone, technology
union all
select 'ntc', 'guessed', 'a share of the ratings on the border', from_zone, format('{} to {}', from_zone, to_zone), capacity_mw from assembly.ntc where is_guessed
union all
select 'ntc', 'dropped', 'no line or link crosses the border', from_zone, format('{} to {}', from_zone, to_zone), avg(capacity_mw)
from given.ntc
anti join assembly.ntc using (from_zone, to_zone)
where from_zone in (select zone from assembly.zones)
group by from_zone, to_zone
