-- table: One row per active line or transformer, per unit on 1 MVA. A transformer that shares a line's name is renamed.
with lines as (
    select
        lines.*,
        coalesce(buses.v_nom, 1) ** 2 as base_ohm,
        upper(coalesce(buses.carrier, 'AC')) <> 'AC' as is_dc,
        coalesce(lines.carrier, buses.carrier, 'AC') = 'AC' as has_angles,
        coalesce(if(s_nom_extendable, if(solved, greatest(s_nom_opt, 0), s_nom_set), null), s_nom, 0) as rating,
        coalesce(types.x_per_length * coalesce(lines.length, 0) / coalesce(lines.num_parallel, 1), lines.x, 0) as x_ohm,
        coalesce(types.r_per_length * coalesce(lines.length, 0) / coalesce(lines.num_parallel, 1), lines.r, 0) as r_ohm,
        lines.type is not null and types.name is null as has_unknown_type
    from raw.pypsa_lines as lines
    cross join raw.pypsa_network
    left join raw.pypsa_buses as buses on lines.bus0 = buses.name
    left join pypsa.standard_lines as types on lines.type = types.name
    where lines.active is not false
),

transformers as (
    select
        own.*,
        coalesce(types.s_nom, if(s_nom_extendable, if(solved, greatest(s_nom_opt, 0), s_nom_set), null), own.s_nom, 0) as rating,
        coalesce(sqrt(abs(types.vsc ** 2 - types.vscr ** 2)) / 100 / coalesce(own.num_parallel, 1), own.x, 0) as x_own_base,
        coalesce(types.vscr / 100 / coalesce(own.num_parallel, 1), own.r, 0) as r_own_base,
        coalesce(1 + (coalesce(own.tap_position, 0) - types.tap_neutral) * types.tap_step / 100, own.tap_ratio, 1) / rating as per_unit,
        coalesce(types.phase_shift, own.phase_shift, 0) as fixed_deg,
        coalesce(phase_shift_min, 0) as least_deg,
        coalesce(phase_shift_max, 0) as most_deg,
        upper(coalesce(buses.carrier, 'AC')) <> 'AC' as is_dc,
        own.type is not null and types.name is null as has_unknown_type
    from raw.pypsa_transformers as own
    cross join raw.pypsa_network
    left join raw.pypsa_buses as buses on own.bus0 = buses.name
    left join pypsa.standard_transformers as types on own.type = types.name
    where own.active is not false
),

branches as (
    select
        'lines' as component, name, name as line, bus0, bus1, type, has_unknown_type, rating, s_max_pu, num_parallel, source_file, source_row,
        if(is_dc, r_ohm, x_ohm) / base_ohm as x_pu,
        r_ohm / base_ohm as r_pu,
        -- PyPSA turns an angle into a flow by the reactance, even where the resistance shares out the flows.
        if(has_angles and isfinite(v_ang_max) and x_ohm <> 0, v_ang_max * if(is_dc, r_ohm / x_ohm, 1), null) as angle_deg,
        if(type is not null and num_parallel > 1, num_parallel, 1) as circuits
    from lines
    union all by name
    select
        'transformers' as component, name, bus0, bus1, type, has_unknown_type, rating, s_max_pu, num_parallel, source_file, source_row,
        if(name in (select name from raw.pypsa_lines), 'transformer ' || name, name) as line,
        if(is_dc, r_own_base, x_own_base) * per_unit as x_pu,
        r_own_base * per_unit as r_pu,
        if(isfinite(v_ang_max) and x_own_base <> 0, v_ang_max * if(is_dc, r_own_base / x_own_base, 1), null) as angle_deg,
        -- A range replaces the fixed shift, which then only says where the shifter rests.
        if(most_deg > least_deg, least(greatest(fixed_deg, least_deg), most_deg), fixed_deg) as shift_deg,
        if(most_deg > least_deg, least_deg, null) as shift_min_deg,
        if(most_deg > least_deg, most_deg, null) as shift_max_deg
    from transformers
)

select *, rating = 0 and not isfinite(x_pu) as is_planned, type is not null and coalesce(num_parallel = 0, false) as has_no_circuit
from branches
