-- view: One row per series, node and step of the zones whose demand is spread by sector (Leuthold et al. 2008, 4.3).
-- A sector with a profile takes its share of the zone's mean demand, times that profile. The others share the rest,
-- and where the profiles ask for more than there is, all shrink alike.
-- empty_unless: from staged.sector_weights
with weights as (
    select nodes.zone, given.node, given.sector, given.weight / sum(given.weight) over (partition by nodes.zone) as share
    from staged.sector_weights as given
    join staged.nodes as nodes on given.node = nodes.node
    where given.weight > 0
),

zonal as (
    select *, avg(value) over (partition by series, id) as mean_mw
    from staged.filled_series
    where series in ('zonal_demand', 'zonal_demand_forecast') and id in (select zone from weights)
),

profiles as (
    select id as sector, step, value / avg(value) over (partition by id) as factor
    from staged.filled_series
    where series = 'sector_profiles'
),

sectors as (
    select
        zonal.*,
        shares.sector,
        shares.share,
        zonal.mean_mw * shares.share * profiles.factor as profiled_mw,
        coalesce(sum(profiled_mw) over same, 0) as all_profiled_mw,
        sum(shares.share) filter (profiles.factor is null) over same as free_share
    from zonal
    join (select zone, sector, sum(share) as share from weights group by zone, sector) as shares on zonal.id = shares.zone
    left join profiles on shares.sector = profiles.sector and zonal.step = profiles.step
    window same as (partition by zonal.series, zonal.id, zonal.time, zonal.source_row)
),

served as (
    select
        *,
        case
            when profiled_mw is null then greatest(value - all_profiled_mw, 0) * share / free_share
            when free_share is null or all_profiled_mw > value then profiled_mw * value / all_profiled_mw
            else profiled_mw
        end as sector_mw
    from sectors
)

select
    replace(served.series, 'zonal_', '') as series,
    weights.node as id,
    served.time,
    if(count(served.value) > 0, sum(served.sector_mw * weights.share / served.share), null) as value,
    served.step,
    served.source_file,
    served.source_row
from served
join weights on served.id = weights.zone and served.sector = weights.sector
group by served.series, weights.node, served.time, served.step, served.source_file, served.source_row
