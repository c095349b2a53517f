-- table: One row per active generator or storage unit. A storage unit that shares a generator's name is renamed.
-- PyPSA injects `sign` times its dispatch. Here, figures are those of the injection, so a negative sign swaps the bounds.
with units as (
    select 'generators' as component, name as plant, * from raw.pypsa_generators
    union all by name
    select 'storage_units' as component, if(name in (select name from raw.pypsa_generators), 'storage ' || name, name) as plant, *
    from raw.pypsa_storage_units
),

signed as (
    select
        units.*,
        component = 'storage_units' as is_storage,
        curved is not null as has_curve,
        sign = 0 or (sign < 0 and (is_storage or committable or has_curve)) as has_odd_sign,
        if(has_odd_sign, 1, coalesce(sign, 1)) as factor,
        coalesce(if(p_nom_extendable, if(solved, greatest(p_nom_opt, 0), p_nom_set), null), p_nom, 0) as nominal,
        if(nominal = 'inf', getvariable('unlimited_mw'), nominal * abs(factor)) as size_mw,
        if(factor > 0, 'p_max_pu', 'p_min_pu') as upper_attribute,
        if(factor > 0, 'p_min_pu', 'p_max_pu') as lower_attribute,
        -- A piecewise cost is defined from nothing to p_nom.
        if(has_curve, 1, 'inf'::double) as ceiling_pu,
        if(has_curve, 0, '-inf'::double) as floor_pu
    from units
    cross join raw.pypsa_network
    left join (select distinct component, name, true as curved from raw.pypsa_cost_points) using (component, name)
    where active is not false and not exists (select 1 from pypsa.packed_stores as packed where packed.bus = units.bus)
),

bounded as (
    select
        signed.*,
        uppers.name is not null as has_upper_series,
        lowers.name is not null and not is_storage as has_lower_series,
        least(if(factor > 0, coalesce(uppers.highest, p_max_pu, 1), -coalesce(uppers.lowest, p_min_pu, 0)), ceiling_pu) as upper_pu,
        least(if(factor > 0, coalesce(uppers.lowest, p_max_pu, 1), -coalesce(uppers.highest, p_min_pu, 0)), ceiling_pu) as least_upper_pu,
        if(is_storage, 0, greatest(if(factor > 0, coalesce(lowers.lowest, p_min_pu, 0), -coalesce(lowers.highest, p_max_pu, 1)), floor_pu)) as lower_pu,
        coalesce(ramp_limit_up, ramp_limit_start_up) is not null as limits_rise,
        coalesce(ramp_limit_down, ramp_limit_shut_down) is not null as limits_fall
    from signed
    left join pypsa.spans as uppers on signed.component = uppers.component and signed.name = uppers.name and upper_attribute = uppers.attribute
    left join pypsa.spans as lowers on signed.component = lowers.component and signed.name = lowers.name and lower_attribute = lowers.attribute
)

select
    *,
    -- Other series are passed on in MW. Real data has shares somewhat above 1, which our ramps do not expect.
    has_upper_series and least_upper_pu >= 0 and lower_pu <= 1 and upper_pu <= if(limits_rise or limits_fall or committable, 1, 1.4) as has_share_series
from bounded
