-- view: One row per problem that would not show in our own tables.
with owners as (
    select 'loads' as component, name from raw.pypsa_loads
    union all select 'generators', name from raw.pypsa_generators
    union all select 'storage_units', name from raw.pypsa_storage_units
    union all select 'stores', name from raw.pypsa_stores
    union all select 'lines', name from raw.pypsa_lines
    union all select 'links', name from raw.pypsa_links
    union all select 'transformers', name from raw.pypsa_transformers
)

select source_file, source_row, 'type' as column_name, format('''{}'' is no standard type. Export the types too, or give x', type) as problem
from pypsa.branches
where has_unknown_type
union all
select source_file, source_row, 'bus', format('''{}'' is not a bus. Add it to the buses, or correct it', coalesce(bus, ''))
from raw.pypsa_loads
where active is not false and not exists (select 1 from raw.pypsa_buses as buses where buses.name = bus)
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
select distinct source_file, null, name, 'there is no component of this name. Add it, or remove the curve'
from raw.pypsa_cost_points
anti join owners using (component, name)
union all
select min(source_file), min(source_row), name, 'a piecewise cost needs a cost at each point, from p_pu = 0 to 1. Correct it'
from raw.pypsa_cost_points
group by component, name
having min(p_pu) <> 0 or max(p_pu) <> 1 or count(p_pu + marginal_cost) < count(*)
union all
select source_file, source_row, 'num_parallel', 'is 0, though it has a rating. Give its circuits, or set `active` to false'
from pypsa.branches
where has_no_circuit and not is_planned
union all
select
    source_file, source_row, 'sign',
    format('{} is not modelled: it may be negative only for a generator without commitment or piecewise cost. To study the rest, set `active` to false', sign)
from pypsa.units
where has_odd_sign
union all
select source_file, source_row, 'p_init', 'is not modelled for a link with ramp limits. Empty it, which frees the first snapshot'
from pypsa.sized_links
where p_init is not null and coalesce(rise_mw, fall_mw) is not null
union all
select source_file, source_row, attribute, format('{:g} must be {}. Correct it', value, rule)
from (
    select
        source_file, source_row, component, name, 'at least 0' as rule,
        unnest(['inflow', 'p_dispatch_set', 'p_store_set', 'state_of_charge_set']) as attribute,
        unnest([inflow, p_dispatch_set, p_store_set, state_of_charge_set]) as value
    from pypsa.units
    union all
    select
        source_file, source_row, 'stores', name, unnest(['at least 0', 'at least 0', 'at least 0', 'above 0']),
        unnest(['e_nom', 'e_initial', 'e_set', 'sign']), unnest([nominal, start_level_mwh, e_set, sign])
    from pypsa.stores
)
anti join pypsa.spans using (component, attribute, name)
where value < 0 or (value = 0 and rule = 'above 0')
union all
select source_file, source_row, 'v_ang_max', 'is not modelled beside a phase shift and a series of s_max_pu. Lower that series to what the angle allows, and remove this'
from pypsa.angles
where has_series and (most_shift_deg > 0 or share_of_rating < 0)
