-- view: One row per branch that joins two buses, at its present taps. One without reactance gets 0.000001 per unit.
with shifters as (
    select id, side, min(-alpha) as lowest_deg, max(-alpha) as highest_deg
    from (select id, coalesce(side, '') as side, alpha from raw.powsybl_phase_tap_changer_steps)
    semi join (select id, coalesce(side, '') as side from raw.powsybl_phase_tap_changers where oltc) using (id, side)
    group by id, side
),

scaled as (
    select branches.*, one.nominal_v as kv, 100 / (rho * one.nominal_v * coalesce(star_kv, two.nominal_v)) as pu_per_ohm
    from powsybl.branches as branches
    join powsybl.levels as one on branches.level1 = one.id
    join powsybl.levels as two on branches.level2 = two.id
    where bus1 <> bus2
)

select
    scaled.id as line,
    bus1 as from_node,
    bus2 as to_node,
    if(abs(x * pu_per_ohm) < 1e-8, 1e-6, x * pu_per_ohm) as reactance_pu,
    r * pu_per_ohm as resistance_pu,
    coalesce(ratings.capacity_mw, 'inf') as capacity_mw,
    coalesce(own.emergency_mw, if(ratings.capacity_mw is null, null, ratings.emergency_mw)) as emergency_capacity_mw,
    0 - alpha as shift_deg,
    least(lowest_deg, 0 - alpha) as shift_min_deg,
    greatest(highest_deg, 0 - alpha) as shift_max_deg,
    kv as voltage_kv,
    source_file,
    row_number() over (order by kind, source_row, scaled.id) as source_row
from scaled
left join powsybl.ratings as ratings on scaled.id = ratings.id
left join (select distinct on (id) * from raw.powsybl_emergency) as own on scaled.id = own.id
left join shifters on scaled.element = shifters.id and coalesce(scaled.side, '') = shifters.side
