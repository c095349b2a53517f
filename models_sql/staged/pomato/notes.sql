-- view: One row per warning about what was left out.
with idle as (
    select distinct source_file, id from raw.series
    where
        (series like 'pomato.availability%' and id not in (select id from pomato.units where is_variable))
        or (series like 'pomato.inflows%' and id not in (select id from pomato.units where is_storage and storage_capacity > 0))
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
