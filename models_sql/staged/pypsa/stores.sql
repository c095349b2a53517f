-- table: One row per active store, as a storage plant. One that shares another plant's name is renamed.
-- Its volume holds its highest level. Without links of its own, it can cross all its levels in the shortest step.
with spans as (
    select name, max(highest) filter (attribute = 'e_max_pu') as highest_pu, min(lowest) filter (attribute = 'e_min_pu') as lowest_pu
    from pypsa.spans
    where component = 'stores'
    group by name
),

sized as (
    select
        stores.*,
        if(sign > 0, sign, 1) as factor,
        coalesce(if(e_nom_extendable, if(solved, greatest(e_nom_opt, 0), e_nom_set), null), e_nom, 0) as nominal,
        if(nominal = 'inf', getvariable('unlimited_mw'), nominal * factor) as size_mwh,
        if(e_cyclic, null, factor * coalesce(e_initial, 0)) as start_level_mwh,
        greatest(size_mwh * greatest(coalesce(highest_pu, e_max_pu), 1), start_level_mwh) as storage_mwh,
        (storage_mwh - size_mwh * least(coalesce(lowest_pu, e_min_pu), 0)) / (select min(duration_hours) from pypsa.steps) as most_mw
    from raw.pypsa_stores as stores
    cross join raw.pypsa_network
    left join spans on stores.name = spans.name
    where active is not false
)

select
    sized.* exclude (marginal_cost),
    if(sized.name in (select name from raw.pypsa_generators union all select name from raw.pypsa_storage_units), 'store ', '') || sized.name as plant,
    coalesce(packed.node, sized.bus) as node,
    coalesce(out_mw * out_efficiency, most_mw) as capacity_mw,
    coalesce(in_mw, most_mw) as charge_mw,
    in_efficiency as efficiency,
    out_efficiency as discharge_efficiency,
    -- PyPSA prices what leaves the store less what enters it.
    (coalesce(sized.marginal_cost, 0) / factor + coalesce(out_cost, 0)) / coalesce(out_efficiency, 1) as marginal_cost,
    coalesce(in_cost, 0) - coalesce(sized.marginal_cost, 0) / factor * coalesce(in_efficiency, 1) as charge_cost
from sized
left join pypsa.packed_stores as packed on sized.name = packed.name
