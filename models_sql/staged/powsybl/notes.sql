-- view: One row per note on what a grid operator's file leaves open.
select format('{}: {:,} of {:,} branches have no permanent limit, so nothing overloads them.', source_file, count(*) filter (isinf(capacity_mw)), count(*)) as note
from powsybl.lines
group by source_file
having bool_or(isinf(capacity_mw))
union all
select format('{}: {:,} plants have a limit of 9,999 MW or more, which stands for none, such as {}. Markets and redispatch would use it.', source_file, count(*), min(plant))
from powsybl.plants
where capacity_mw >= 9999
group by source_file
union all
select format('{}: the HVDC line {} emulates an AC line. That is not modelled, so flows differ from those of pypowsybl.', source_file, id)
from raw.powsybl_hvdcangledroopactivepowercontrol
where enabled
union all
select format('{:,} voltage levels have no country and no area, and form the zone ''{}''. `options.zones` can give others.', count(*), min(place))
from powsybl.levels
where own_zone is null and getvariable('zones') is null
having count(*) > 0
union all
select format(
    '{}: {:,} branch(es) have several sets of limits, such as {}, and get the lowest. `options.limit_set` chooses one by its name: {}.',
    min(source_file), count(distinct element_id), min(element_id), array_to_string(list_sort(list(distinct name))[:6], ', ')
)
from powsybl.limit_sets
where is_open
having count(*) > 0
