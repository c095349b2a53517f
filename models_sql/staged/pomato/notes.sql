-- view: One row per warning about what was left out.
with idle as (
    select distinct source_file, id from raw.series
    where
        (series like 'pomato.availability%' and id not in (select id from pomato.units where is_variable))
        or (series like 'pomato.inflows%' and id not in (select id from pomato.units where is_storage))
)

select format('{}, row {}: the plant {} ({} MW) has no node and is left out.', source_file, source_row, id, g_max) as note
from raw.pomato_plants
anti join pomato.units using (id)
union all
select format('{}: {} series belong to no plant that could use them and are left out, such as {}.', source_file, count(*), min(id))
from idle
group by source_file
union all
select format('{}: co2_content reaches {:.0f}, so it is not in tonnes per MWh and is not used.', min(source_file), max(co2_content))
from raw.pomato_fuel
having max(co2_content) > 1
union all
select format('{} is left out: POMATO serves heat only if its options say `"heat": {{"include": true}}`. See `options.pomato_options`.', min(source_file))
from raw.series
where series like 'pomato.demand_h%' and not (select heat from raw.pomato_options)
having count(*) > 0
union all
select format('`storage_end` is {:g} in the options, which is not modelled: storages end each window at `storage_start`, {:g}.', storage_end, storage_start)
from raw.pomato_options
where storage_end <> storage_start and exists (select 1 from pomato.units where is_storage)
union all
select format('{} CHP plants have an availability below 1, such as {}. Heat takes from what is available, and in POMATO from g_max.', count(*), min(id))
from pomato.units
where serves_heat and h_max > 0 and g_max > 0 and availability < 1
having count(*) > 0
union all
select format('{} variable plants serve heat, such as {}. POMATO lets their heat follow the weather; here they are CHP plants or boilers.', count(*), min(id))
from pomato.units
where serves_heat and h_max > 0 and is_variable
having count(*) > 0
