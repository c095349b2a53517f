-- view: One row per active link; it is one-way unless p_min_pu is negative. PyPSA has one linear relation for both ways,
-- so a flow back gains what a flow forward loses, and earns what that costs.
-- capacity_mw: p_max_pu
-- reverse_capacity_mw: p_min_pu
-- reverse_efficiency: efficiency
-- reverse_marginal_cost: marginal_cost
-- ramp_up_mw_per_h: ramp_limit_up
-- ramp_down_mw_per_h: ramp_limit_down
-- cost_slope: marginal_cost_quadratic
with sized as (
    select
        *,
        if(is_two_way and efficiency > 0, efficiency, 1) as sent_back_per_mw,
        -- Series of ratings are shares of its size.
        list_has_any(varying, ['p_max_pu', 'p_min_pu', 'efficiency']) and (coalesce(p_min_pu, 0) <> 0 or list_contains(varying, 'p_min_pu')) as has_reverse_series
    from pypsa.sized_links
    cross join (select any_value(ramp_hours) as hours from pypsa.steps)
    where not exists (select 1 from pypsa.packed_stores as packed where packed.bus in (bus0, bus1))
)

select
    name as link,
    bus0 as from_node,
    bus1 as to_node,
    size_mw * if(list_contains(varying, 'p_max_pu'), 1, coalesce(p_max_pu, 1)) as capacity_mw,
    if(has_reverse_series, size_mw, 0 - size_mw * coalesce(p_min_pu, 0) * sent_back_per_mw) as reverse_capacity_mw,
    efficiency,
    1 / sent_back_per_mw as reverse_efficiency,
    marginal_cost,
    0 - sized.marginal_cost / sent_back_per_mw as reverse_marginal_cost,
    2 * marginal_cost_quadratic as cost_slope,
    rise_mw / hours as ramp_up_mw_per_h,
    fall_mw / hours as ramp_down_mw_per_h,
    p_set as set_point_mw,
    source_file,
    source_row
from sized
