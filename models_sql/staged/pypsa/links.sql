-- view: One row per active link; it is one-way unless p_min_pu is negative. PyPSA has one linear relation for both ways,
-- so a flow back gains what a flow forward loses, and earns what that costs.
-- capacity_mw: p_max_pu
-- reverse_capacity_mw: p_min_pu
-- reverse_efficiency: efficiency
-- reverse_marginal_cost: marginal_cost
-- cost_slope: marginal_cost_quadratic
with sized as (
    select
        *,
        coalesce(if(p_nom_extendable, if(solved, coalesce(p_nom_opt, 0), p_nom_set), null), p_nom, 0) as nominal,
        if(nominal = 'inf', getvariable('unlimited_mw'), nominal) as size_mw,
        if(p_min_pu < 0 and efficiency > 0, efficiency, 1) as sent_back_per_mw
    from raw.pypsa_links
    cross join raw.pypsa_network
    where active is not false
)

select
    name as link,
    bus0 as from_node,
    bus1 as to_node,
    size_mw * coalesce(p_max_pu, 1) as capacity_mw,
    0 - size_mw * coalesce(p_min_pu, 0) * sent_back_per_mw as reverse_capacity_mw,
    efficiency,
    1 / sent_back_per_mw as reverse_efficiency,
    marginal_cost,
    0 - sized.marginal_cost / sent_back_per_mw as reverse_marginal_cost,
    2 * marginal_cost_quadratic as cost_slope,
    p_set as set_point_mw,
    source_file,
    source_row
from sized
