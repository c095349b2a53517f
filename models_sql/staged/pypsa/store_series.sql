-- view: One row per series, store and time. A constant stands in where only a series can say it.
with targets as (
    select name, plant, source_file, unnest(target)
    from (
        select
            name, plant, source_file,
            coalesce(size_mwh / nullif(storage_mwh, 0), 1) as size_share,
            unnest([
                {attribute: 'e_min_pu', target: 'min_levels', scale: size_share, constant: nullif(e_min_pu, 0)},
                {attribute: 'e_max_pu', target: 'max_levels', scale: size_share, constant: if(coalesce(e_max_pu, 1) * size_share < 1, coalesce(e_max_pu, 1), null)},
                {attribute: 'e_set', target: 'level_set_points', scale: factor, constant: e_set},
                {attribute: 'p_set', target: 'set_points', scale: factor, constant: null},
                {attribute: 'marginal_cost', target: 'marginal_costs', scale: 1 / factor, constant: null},
                {attribute: 'marginal_cost', target: 'charge_costs', scale: -1 / factor, constant: null}
            ]) as target
        from pypsa.stores
        where storage_mwh > 0)
)

select target as series, plant as id, time, value * scale as value, cells.source_file, source_row
from raw.series as cells
join targets on cells.series = 'pypsa.stores.' || attribute and cells.id = name
union all
select target, plant, time, constant * scale, targets.source_file, null
from targets
anti join (from pypsa.spans where component = 'stores') using (name, attribute)
cross join (select time from pypsa.steps)
where constant is not null
