-- view: One row per active line or transformer, per unit on 1 MVA. A transformer that shares a line's name is renamed.
with lines as (
    select
        lines.*,
        coalesce(buses.v_nom, 1) ** 2 as base_ohm,
        buses.carrier = 'DC' as is_dc,
        coalesce(types.x_per_length * coalesce(lines.length, 0) / coalesce(lines.num_parallel, 1), lines.x, 0) as x_ohm,
        coalesce(types.r_per_length * coalesce(lines.length, 0) / coalesce(lines.num_parallel, 1), lines.r, 0) as r_ohm,
        lines.type is not null and types.name is null as has_unknown_type
    from raw.pypsa_lines as lines
    left join raw.pypsa_buses as buses on lines.bus0 = buses.name
    left join pypsa.standard_lines as types on lines.type = types.name
    where lines.active is not false
),

transformers as (
    select
        own.*,
        coalesce(types.s_nom, if(own.s_nom_extendable and own.s_nom_opt > 0, own.s_nom_opt, own.s_nom), 0) as rating,
        coalesce(sqrt(abs(types.vsc ** 2 - types.vscr ** 2)) / 100 / coalesce(own.num_parallel, 1), own.x, 0) as x_own_base,
        coalesce(types.vscr / 100 / coalesce(own.num_parallel, 1), own.r, 0) as r_own_base,
        coalesce(1 + (coalesce(own.tap_position, 0) - types.tap_neutral) * types.tap_step / 100, own.tap_ratio, 1)
        / nullif(coalesce(types.s_nom, own.s_nom), 0) as per_unit,
        coalesce(types.phase_shift, own.phase_shift, 0) as shift_deg,
        own.type is not null and types.name is null as has_unknown_type
    from raw.pypsa_transformers as own
    left join pypsa.standard_transformers as types on own.type = types.name
    where own.active is not false
)

select
    'lines' as component, name, name as line, bus0, bus1, type, has_unknown_type, s_max_pu, source_file, source_row,
    if(is_dc, r_ohm, x_ohm) / base_ohm as x_pu,
    r_ohm / base_ohm as r_pu,
    coalesce(if(s_nom_extendable and s_nom_opt > 0, s_nom_opt, s_nom), 0) as rating,
    if(type is not null and num_parallel > 1, num_parallel, 1) as circuits
from lines
union all by name
select
    'transformers' as component, name, bus0, bus1, type, has_unknown_type, s_max_pu, source_file, source_row, rating, shift_deg,
    if(name in (select name from raw.pypsa_lines), 'transformer ' || name, name) as line,
    x_own_base * per_unit as x_pu,
    r_own_base * per_unit as r_pu,
    if(phase_shift_max > phase_shift_min, least(phase_shift_min, shift_deg), null) as shift_min_deg,
    if(phase_shift_max > phase_shift_min, greatest(phase_shift_max, shift_deg), null) as shift_max_deg
from transformers
