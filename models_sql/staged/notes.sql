-- view: One row per warning about the staged data.
select format('{} availabilities are above 1, up to {:.2f}; they are used as given.', count(*), max(value)) as note
from staged.series
where series = 'availability' and value > 1.000001
having count(*) > 0
union all
select format('{} variable plants have no availability series, so they are always available, such as {}.', count(*), min(plant))
from staged.plants
where
    variable and (select count(*) from staged.steps) > 1
    and coalesce(profile, plant) not in (select id from staged.series where series = 'availability' and id is not null)
having count(*) > 0
union all
select format('Zone {} has no load_weight and no demand of its own, so its demand is spread equally.', zone)
from (select distinct zone from staged.load_shares where is_equal)
where zone in (select id from mapped.series where series = 'zonal_demand')
union all
select format('Plants without a node were placed at the nearest one: {} of them, such as {}.', count(*), min(plant))
from mapped.plants
where node is null and lat is not null
having count(*) > 0
