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

by_attribute (attribute, series) as (
    values ('p_max_pu', 'availability'), ('p_min_pu', 'must_run'), ('marginal_cost', 'marginal_costs'), ('inflow', 'inflow')
)

select 'demand' as series, id, time, value, source_file, source_row from demand
union all
select
    by_attribute.series,
    units.plant,
    cells.time,
    -- Our shares are of a capacity that already holds a static p_max_pu.
    cells.value / if(by_attribute.series = 'must_run' and not units.has_max_series, coalesce(nullif(units.p_max_pu, 0), 1), 1),
    cells.source_file,
    cells.source_row
from raw.series as cells
join by_attribute on split_part(cells.series, '.', 3) = by_attribute.attribute
join pypsa.units as units on split_part(cells.series, '.', 2) = units.component and cells.id = units.name
where by_attribute.series <> 'inflow' or units.size_mw > 0
union all
select 'inflow', units.plant, steps.time, units.inflow, units.source_file, units.source_row
from pypsa.units as units
cross join pypsa.steps as steps
where units.inflow > 0 and units.size_mw > 0 and not units.has_inflow_series
union all
select 'line_ratings', branches.line, cells.time, cells.value, cells.source_file, cells.source_row
from raw.series as cells
join pypsa.branches as branches on cells.series = 'pypsa.' || branches.component || '.s_max_pu' and cells.id = branches.name
