-- table: One row per active link, with its size and the attributes that have a series.
with series as (
    select name, list(attribute) as attributes, min(lowest) filter (attribute = 'p_min_pu') as lowest_pu
    from pypsa.spans
    where component = 'links'
    group by name
)

select
    links.*,
    coalesce(if(p_nom_extendable, if(solved, greatest(p_nom_opt, 0), p_nom_set), null), p_nom, 0) as nominal,
    if(nominal = 'inf', getvariable('unlimited_mw'), nominal) as size_mw,
    -- Where only the limit of a start or stop is given, PyPSA takes the ramp limit as 1.
    if(isfinite(nominal), size_mw * coalesce(ramp_limit_up, if(ramp_limit_start_up is null, null, 1)), null) as rise_mw,
    if(isfinite(nominal), size_mw * coalesce(ramp_limit_down, if(ramp_limit_shut_down is null, null, 1)), null) as fall_mw,
    coalesce(series.attributes, []) as varying,
    coalesce(lowest_pu, p_min_pu, 0) < 0 as is_two_way
from raw.pypsa_links as links
cross join raw.pypsa_network
left join series on links.name = series.name
where active is not false
