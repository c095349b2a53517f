-- view: One row per substation and voltage. Tees, and the far sides of phase shifters, take no load.
with ends as (
    select
        unnest([from_node, to_node]) as node, unnest([from_name, to_name]) as substation, unnest([from_country, to_country]) as country,
        level_kv, source_file, source_row
    from jao_grid.circuits
    where why_dropped is null
    union all
    select unnest([from_node, to_node]), name, country, unnest([primary_kv, secondary_kv]), source_file, source_row
    from jao_grid.transformers
    where why_dropped is null
)

select distinct on (node)
    node,
    coalesce(getvariable('zone_names')[country], country) as zone,
    substation,
    level_kv as nominal_kv,
    if(node like '% shifted' or regexp_matches(substation, '^(Y[- ]|AFTAKKING|REPIQUAGE)'), 0, null) as load_weight,
    source_file,
    source_row
from ends
order by node, source_file, source_row
