-- view: One row per problem that would not show in our own tables.
with owners as (
    select 'loads' as component, name from raw.pypsa_loads
    union all select 'generators', name from raw.pypsa_generators
    union all select 'storage_units', name from raw.pypsa_storage_units
    union all select 'lines', name from raw.pypsa_lines
    union all select 'transformers', name from raw.pypsa_transformers
)

select source_file, source_row, 'type' as column_name, format('''{}'' is no standard type. Export the types too, or give x', type) as problem
from pypsa.branches
where has_unknown_type
union all
select source_file, source_row, 'bus', format('''{}'' is not a bus. Add it to the buses, or correct it', bus)
from raw.pypsa_loads
where bus not in (select name from raw.pypsa_buses)
union all
select min(source_file), max(source_row), 'name', format('''{}'' is also in row {}. Give each its own name', name, min(source_row))
from raw.pypsa_loads
group by name
having count(*) > 1
union all
select distinct source_file, null, id, 'there is no component of this name. Add it, or remove the column'
from raw.series
where series like 'pypsa.%' and (split_part(series, '.', 2), id) not in (select (component, name) from owners)
union all
select source_file, source_row, 'p_min_pu', 'a committable unit''s p_min_pu cannot change over time. Give one value'
from pypsa.units
where committable and has_min_series
