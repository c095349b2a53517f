-- view: One row per transformer. Some operators give its ohms on the secondary side, which shows in too small a reactance.
with listed as (
    select
        sites.*,
        own.full_name,
        own.eic_code as eic,
        own.source_file,
        own.source_row,
        nullif(coalesce(try_cast(own.max as double), try_cast(own.fixed as double), try_cast(own.min as double)), 0) as listed_size,
        -- PSE's figures are the units' sizes in MVA, such as the 1,200 of its phase shifters.
        own.tso = 'PSE' as size_in_mva,
        listed_size * if(size_in_mva, 1, sqrt(3) * own."primary" / 1000) as rating_mw,
        own."reactance_x(ω)" * rating_mw / own."primary" ** 2 < 0.075 and own.secondary < own."primary" / 1.25 as ohms_on_secondary,
        100 / if(ohms_on_secondary, own.secondary, own."primary") ** 2 as pu_per_ohm,
        nullif(own."reactance_x(ω)", 0) * pu_per_ohm as reactance_pu,
        own."resistance_r(ω)" * pu_per_ohm as resistance_pu,
        list_max(list_transform(regexp_extract_all(own.taps_used_for_rao, '[0-9]+'), lambda tap: tap::int)) as taps,
        degrees(2 * atan(taps * try_cast(own."angle_regulation_δu_(%)" as double) / 200)) as range_deg
    from raw.jao_grid_sites as sites
    join raw.jao_grid_transformers as own on sites.listing = own.listing
)

select
    *,
    full_name || if(count(*) over same = 1, '', ' #' || row_number() over (same order by listing)) as line,
    primary_kv = secondary_kv as is_shifter,
    format('{} {} {}', name, primary_kv, country) as from_node,
    if(is_shifter, from_node || ' shifted', format('{} {} {}', name, secondary_kv, country)) as to_node,
    case
        when name is null then 'its name has no known substation'
        when is_shifter and listing not in (select transformer from raw.jao_grid_shifted) then 'it joins two busbars of one level, which are one node'
    end as why_dropped
from listed
window same as (partition by full_name)
