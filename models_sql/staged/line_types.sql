-- view: One row per voltage level: the user's figures, or else those of a usual overhead line.
-- Conductor data is from Oeding and Oswald, and from Heuck et al., as PyPSA and pandapower list it.
with built_in (voltage_kv, reactance_ohm_per_km, resistance_ohm_per_km, current_ka) as (
    values
        (110, 0.39, 0.1188, 0.645),
        (132, 0.39, 0.1188, 0.645),
        (150, 0.39, 0.1188, 0.645),
        (220, 0.301, 0.06, 1.29),
        (225, 0.301, 0.06, 1.29),
        (275, 0.265, 0.04, 1.935),
        (300, 0.265, 0.04, 1.935),
        (330, 0.265, 0.04, 1.935),
        (380, 0.246, 0.03, 2.58),
        (400, 0.246, 0.03, 2.58),
        (500, 0.246, 0.03, 2.58),
        (750, 0.276, 0.013, 4.16)
)

select * from mapped.line_types
union all by name
select voltage_kv, reactance_ohm_per_km, resistance_ohm_per_km, sqrt(3) * voltage_kv * current_ka as capacity_mw
from built_in
anti join mapped.line_types using (voltage_kv)
