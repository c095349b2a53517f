-- view: One row per set of limits and end of an element. Used are the sets that `options.limit_set` names, or else the one
-- that the file selects, or else all, of which the lowest then counts.
with sets as (
    select
        element_id, side, group_name,
        coalesce(min(named.name), group_name) as name,
        bool_or(selected) as is_selected,
        coalesce(bool_or(contains(lower(coalesce(named.name, group_name)), lower(getvariable('limit_set'))) or group_name = getvariable('limit_set')), false) as is_named,
        min(source_file) as source_file
    from raw.powsybl_operational_limits
    left join raw.powsybl_limit_sets as named using (group_name)
    group by element_id, side, group_name
)

select
    *,
    case when bool_or(is_named) over own_end then is_named when bool_or(is_selected) over own_end then is_selected else true end as is_used,
    not bool_or(is_named or is_selected) over own_end and count(*) over own_end > 1 as is_open
from sets
window own_end as (partition by element_id, side)
