-- view: One row per series, id and time.
with loads as (
    select * from raw.pypsa_loads where active is not false
),

fixed as (
    select bus, sum(-coalesce(sign, -1) * coalesce(p_set, 0)) as demand_mw
    from loads
    where name not in (select id from raw.series where series = 'pypsa.loads.p_set')
    group by bus
),

demand as (
    select
        loads.bus as id,
        cells.time,
        if(count(cells.value) = count(*), sum(-coalesce(loads.sign, -1) * cells.value), null) + coalesce(any_value(fixed.demand_mw), 0) as value,
        min(cells.source_file) as source_file,
        min(cells.source_row) as source_row
    from raw.series as cells
    join loads on cells.id = loads.name
    left join fixed on loads.bus = fixed.bus
    where cells.series = 'pypsa.loads.p_set'
    group by loads.bus, cells.time
),

-- Each attribute of a unit as one of our series: its value times a scale, kept within a range.
targets as (
    select component, name, plant, unnest(target)
    from (
        select
            component, name, plant,
            unnest([
                {
                    attribute: upper_attribute, target: if(has_share_series, 'availability', 'max_output'),
                    scale: sign(factor) * if(has_share_series, 1, size_mw), lowest: null, highest: if(has_curve, if(has_share_series, 1, size_mw), null), constant: null
                },
                {attribute: lower_attribute, target: 'min_output', scale: sign(factor) * size_mw, lowest: if(has_curve, 0, null), highest: null, constant: null},
                {attribute: if(has_curve, null, 'marginal_cost'), target: 'marginal_costs', scale: 1 / factor, lowest: null, highest: null, constant: null},
                {attribute: 'p_set', target: 'set_points', scale: factor, lowest: null, highest: null, constant: null},
                {attribute: 'inflow', target: 'inflow', scale: factor, lowest: null, highest: null, constant: nullif(inflow, 0)},
                {attribute: 'p_dispatch_set', target: 'discharge_set_points', scale: factor, lowest: null, highest: null, constant: p_dispatch_set},
                {attribute: 'p_store_set', target: 'charge_set_points', scale: factor, lowest: null, highest: null, constant: p_store_set},
                {attribute: 'state_of_charge_set', target: 'level_set_points', scale: factor, lowest: null, highest: null, constant: state_of_charge_set}
            ]) as target
        from pypsa.units)
)

select 'demand' as series, id, time, value, source_file, source_row from demand
union all
select target, plant, time, if(value is null, null, greatest(least(value * scale, highest), lowest)), source_file, source_row
from raw.series
join targets on series = 'pypsa.' || component || '.' || attribute and id = name
union all
select target, plant, time, constant * scale, units.source_file, null
from (from targets anti join pypsa.spans using (component, attribute, name) where constant >= 0)
join pypsa.units as units using (plant)
cross join pypsa.steps
union all
select 'link_set_points', id, time, value, source_file, source_row
from raw.series
where series = 'pypsa.links.p_set' and id in (select link from pypsa.links)
union all
select 'line_ratings', branches.line, cells.time, if(cells.value > angles.share_of_rating, angles.share_of_rating, cells.value), cells.source_file, cells.source_row
from raw.series as cells
join pypsa.branches as branches on cells.series = 'pypsa.' || branches.component || '.s_max_pu' and cells.id = branches.name
left join pypsa.angles as angles on branches.component = angles.component and branches.name = angles.name
where not branches.is_planned
union all
select * from pypsa.store_series
union all
select * from pypsa.link_series
