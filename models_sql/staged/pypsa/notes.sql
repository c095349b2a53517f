-- view: One row per warning about where gridmart's model differs, or about what it took a thing for.
select 'The buses have no country, so they form one zone. Set `options.zones` to a table for more.' as note
from raw.pypsa_buses
having count(country) = 0 and getvariable('zones') is null
union all
select 'Storage levels, ramps and commitment begin anew in each window, and in PyPSA only once. Set `window_hours` to the horizon to match it.'
from pypsa.plants
having
    count(*) filter (storage_end = 'free' or committable or coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null) > 0
    and (select sum(duration_hours) from pypsa.steps) > 24
union all
select format('{} lossy two-way links gain energy in reverse, as they do in PyPSA, such as {}. Two one-way links lose it both ways.', count(*), min(link))
from pypsa.links
where reverse_efficiency > 1
having count(*) > 0
union all
select 'Totals in the marts use the `objective` weighting; the `generators` weighting only enters e_sum_min and e_sum_max.'
from raw.pypsa_snapshots
having count(*) filter (generators <> objective) > 0
union all
select format(
    'Committable generators are free to be off, and to run at any output, unless a scenario sets `commitment.mode`. PyPSA''s is "{}".',
    (select if(linearized_uc, 'linear', 'integer') from raw.pypsa_network)
)
from pypsa.plants
having count(*) filter (committable) > 0
union all
select format('{}: {} branches have no circuit or no size yet, and are left out, such as {}.', source_file, count(*), min(name))
from pypsa.branches
where is_planned
group by source_file
union all
select format(
    'By their cost, {} generators with a p_max_pu series are taken as {} (carriers: {}). `options.variable_carriers` says otherwise.',
    count(*), if(is_variable, 'wind, sun or river', 'derated, so their idle capacity is no curtailment'), array_to_string(list_sort(list(distinct carrier))[:8], ', ')
)
from pypsa.profiles
where by_name is null
group by is_variable
union all
select format('{} generators have a p_max_pu below their p_min_pu in some snapshot, such as {}. PyPSA has no solution; here they give what they can.', count(*), min(plant))
from pypsa.units
where
    committable is not true and if(
        has_upper_series and has_lower_series,
        name in (
            select id from raw.series where series in ('pypsa.generators.p_min_pu', 'pypsa.generators.p_max_pu')
            group by id, time having sum(if(series like '%min_pu', value, -value)) > 1e-9
        ),
        least_upper_pu < lower_pu - 1e-9 or (has_lower_series and factor > 0 and upper_pu < (select highest from pypsa.spans where spans.name = units.name and attribute = 'p_min_pu') - 1e-9)
    )
having count(*) > 0
union all
select format(
    '{} buses of other carriers than electricity ({}) stay nodes, since they are not just a store with a plain link each way. Only nodal markets can run.',
    count(*), string_agg(distinct carrier, ', ' order by carrier)
)
from pypsa.nodes
where carrier is not null
having count(*) > 0
