-- view: One row per zone of the case. A neighbour is one node, which has its name.
select unnest(getvariable('region')) as zone, false as is_neighbour
union all
select unnest(getvariable('neighbours')), true
