-- view: One row per block of what no list has, at those of a zone's strong nodes that have most demand. `gridmart fit` sizes and prices them.
-- `unreported` is unknown plants and trade, and all that a zone without load has. `demand_response` is load that leaves at high prices.
with peaks as (
    select zone, max(value) as peak_mw from assembly.filled where kind = 'demand' group by zone
),

borders as (
    select unnest([from_zone, to_zone]) as zone, unnest([mw, 0]) as export_mw, unnest([0, mw]) as import_mw
    from (select from_zone, to_zone, max(least(capacity_mw, 1e5)) as mw from assembly.ntc group by from_zone, to_zone)
),

sizes as (
    select zone, 'unreported' as technology, 0 as least_mw, 0.05 * peak_mw as most_mw, 0.6 as efficiency from peaks
    union all
    select zone, 'demand_response', 0, 0.1 * peak_mw, 0.2 from peaks
    union all
    select zone, 'unreported', -sum(import_mw), sum(export_mw), 0.6 from borders anti join peaks using (zone) group by zone
),

strong as (
    select zone, node, share
    from assembly.load_weights
    join assembly.sites using (node, zone)
    where share > 0
    qualify percent_rank() over (partition by zone order by strength_mw desc) <= 0.3
),

largest as (
    select zone, node, row_number() over (partition by zone order by share desc, node) - 1 as place, count(*) over (partition by zone) as nodes from strong
),

counted as (
    select *, getvariable('blocks') * if(technology = 'unreported', 3, 1) as blocks from sizes
)

select zone, technology, node, least_mw / blocks as min_output_mw, most_mw / blocks as capacity_mw, efficiency::double as efficiency
from (select *, unnest(range(blocks)) as block from counted)
join largest using (zone)
where place = block % nodes
