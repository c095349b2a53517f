-- check: One row per joint NTC or own constraint that does not hold, or that has a shadow price and room left.
select run_id, stage, step, name, value, lower, upper, shadow_price
from result.constraints
where
    value < lower - 1e-3 - 1e-7 * abs(lower)
    or value > upper + 1e-3 + 1e-7 * abs(upper)
    or shadow_price < 0
    or (shadow_price > 1e-3 and coalesce(least(value - lower, upper - value) > 1e-2 + 1e-7 * abs(value), true))
    or kind not in ('joint_ntc', 'on_plants', 'on_more')
