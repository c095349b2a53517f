-- view: One row per series, link and time. As in `links`, a flow back has the forward flow's efficiency and cost turned round.
with cells as (
    select
        id, time,
        max(value) filter (series = 'pypsa.links.p_max_pu') as own_max_pu,
        max(value) filter (series = 'pypsa.links.p_min_pu') as own_min_pu,
        max(value) filter (series = 'pypsa.links.efficiency') as own_efficiency,
        max(value) filter (series = 'pypsa.links.marginal_cost') as own_cost,
        map(list(split_part(series, '.', 3) order by series), list(source_file order by series)) as files,
        min(source_row) as source_row
    from (select distinct on (series, id, time) * from raw.series where series like 'pypsa.links.%' and series <> 'pypsa.links.p_set')
    group by id, time
),

figures as (
    select
        id, time, cells.source_row, varying, files, own_max_pu, own_efficiency, own_cost,
        if(list_contains(varying, 'p_min_pu'), own_min_pu, coalesce(p_min_pu, 0)) as min_pu,
        if(is_two_way, if(list_contains(varying, 'efficiency'), own_efficiency, coalesce(efficiency, 1)), 1) as sent_back_per_mw,
        if(list_contains(varying, 'marginal_cost'), own_cost, coalesce(marginal_cost, 0)) as cost
    from cells
    join pypsa.sized_links on cells.id = sized_links.name
),

targets as (
    select
        id, time, source_row, varying, files,
        unnest([
            {series: 'link_ratings', value: own_max_pu, causes: ['p_max_pu']},
            {series: 'link_reverse_ratings', value: 0 - min_pu * if(min_pu < 0, sent_back_per_mw, 1), causes: ['p_min_pu', 'efficiency', 'p_max_pu']},
            {series: 'link_efficiencies', value: own_efficiency, causes: ['efficiency']},
            {series: 'link_reverse_efficiencies', value: 1 / nullif(sent_back_per_mw, 0), causes: ['efficiency']},
            {series: 'link_costs', value: own_cost, causes: ['marginal_cost']},
            {series: 'link_reverse_costs', value: 0 - cost / nullif(sent_back_per_mw, 0), causes: ['marginal_cost', 'efficiency']}
        ], max_depth := 2)
    from figures
)

select series, id, time, value, files[list_filter(causes, lambda cause: list_contains(varying, cause))[1]] as source_file, source_row
from targets
where list_has_any(causes, varying)
