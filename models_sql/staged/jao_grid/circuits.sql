-- view: One row per line. Two operators' parts add up, unless one is twice the other: that operator gave the whole.
-- Within a country each gives half, so ten times the other is a slipped decimal point.
with joined as (
    select
        ends.*,
        own.name,
        own.source_file,
        own.source_row,
        own.has_stray_text,
        concat_ws(' ', own.eic, nullif(other.eic, own.eic)) as eic,
        least(own.current_a, other.current_a) as current_a,
        coalesce(greatest(own.x_ohm, other.x_ohm) / nullif(least(own.x_ohm, other.x_ohm), 0), 1) as ratio,
        ratio between 1.85 and 2.2 as one_is_whole,
        ratio between 9 and 11 and from_country = to_country as has_slipped,
        case
            when one_is_whole then greatest(own.x_ohm, other.x_ohm)
            when has_slipped then 2 * least(own.x_ohm, other.x_ohm)
            else coalesce(own.x_ohm, 0) + coalesce(other.x_ohm, 0)
        end as x_ohm,
        if(one_is_whole, greatest(own.r_ohm, other.r_ohm), coalesce(own.r_ohm, 0) + coalesce(other.r_ohm, 0)) as r_ohm,
        greatest(own.length_km, other.length_km) as length_km
    from raw.jao_grid_ends as ends
    join jao_grid.listed_lines as own on ends.listing = own.listing
    left join jao_grid.listed_lines as other on ends.partner = other.listing
)

select
    *,
    name || if(count(*) over same = 1, '', ' #' || row_number() over (same order by listing)) as line,
    format('{} {} {}', from_name, level_kv, from_country) as from_node,
    format('{} {} {}', to_name, level_kv, to_country) as to_node,
    sqrt(3) * level_kv * current_a / 1000 as rating_mw,
    case
        when from_node = to_node then 'both ends at one busbar'
        when hvdc is not null and row_number() over (partition by hvdc order by listing) > 1 then 'a further pole of an HVDC link'
    end as why_dropped
from joined
window same as (partition by name)
