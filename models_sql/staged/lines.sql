-- view: One row per line, with `line_parameters` added. Missing figures follow from voltage, length and circuits (Leuthold et al. 2008, 4.1).
with scaled as (
    select *, length_km * 100 / nullif(voltage_kv ** 2 * coalesce(circuits, 1), 0) as pu_per_ohm_per_km
    from mapped.lines
)

select
    scaled.* exclude (pu_per_ohm_per_km) replace (
        coalesce(scaled.reactance_pu, types.reactance_ohm_per_km * scaled.pu_per_ohm_per_km) as reactance_pu,
        coalesce(scaled.resistance_pu, types.resistance_ohm_per_km * scaled.pu_per_ohm_per_km) as resistance_pu,
        coalesce(scaled.capacity_mw, types.capacity_mw * coalesce(scaled.circuits, 1)) as capacity_mw,
        coalesce(scaled.fav_mw, 0) + coalesce(fitted.fav_mw, 0) as fav_mw,
        coalesce(scaled.reverse_fav_mw, scaled.fav_mw, 0) + coalesce(fitted.reverse_fav_mw, 0) as reverse_fav_mw
    )
from scaled
left join staged.line_types as types on scaled.voltage_kv = types.voltage_kv
left join (select distinct on (line) * from mapped.line_parameters) as fitted on scaled.line = fitted.line
