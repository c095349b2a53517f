-- view: One row per branch with a limit: the least over its sides, at nominal voltage and without reactive power.
-- A temporary limit of 99,999 or more only says that the line trips soon, and is no rating.
with limits as (
    select
        branches.id, limits.side, limits.type, limits.acceptable_duration as seconds,
        min(limits.value * if(limits.type = 'CURRENT', sqrt(3) * levels.nominal_v / 1000, 1)) as mw
    from (from raw.powsybl_operational_limits where value < if(acceptable_duration < 0, 1e9, 99999)) as limits
    semi join (from powsybl.limit_sets where is_used) using (element_id, side, group_name)
    join powsybl.branches as branches on limits.element_id = branches.element and limits.side = coalesce(branches.side, limits.side)
    join powsybl.levels as levels on if(limits.side = 'TWO', branches.level2, branches.level1) = levels.id
    group by branches.id, limits.side, limits.type, limits.acceptable_duration
),

sides as (
    select
        id,
        min(mw) filter (seconds < 0) as permanent_mw,
        if(
            getvariable('temporary_minutes') is null,
            arg_max(mw, seconds) filter (seconds > 0),
            max(mw) filter (seconds >= 60 * getvariable('temporary_minutes'))
        ) as temporary_mw
    from limits
    group by id, side, type
)

select id, min(permanent_mw) as capacity_mw, nullif(min(greatest(temporary_mw, permanent_mw)), capacity_mw) as emergency_mw
from sides
group by id
