-- view: One row per connected generator and battery. The files have no costs, and no volume for a battery.
-- PowSyBl's distributed slack weighs a unit by its largest output over its droop, unless that output is implausible.
-- capacity_mw: max_p
-- min_output_mw: min_p
-- dispatch_mw: target_p
with units as (
    select 1 as kind, * exclude (energy_source), lower(energy_source) as technology from raw.powsybl_generators
    union all by name
    select 2 as kind, *, 'battery' as technology from raw.powsybl_batteries
),

limited as (
    select
        units.*,
        least(coalesce(control.max_target_p, max_p), getvariable('unlimited_mw')) as highest_mw,
        greatest(coalesce(control.min_target_p, min_p), -getvariable('unlimited_mw')) as lowest_mw,
        technology in ('wind', 'solar') as is_variable,
        if(coalesce(control.participate, true) and max_p between 0 and 10000, max_p / nullif(coalesce(control.droop, 4), 0), 0) as weight
    from units
    left join raw.powsybl_activepowercontrol as control using (id)
    where connected and bus_id is not null
)

select
    id as plant,
    bus_id as node,
    technology,
    highest_mw as capacity_mw,
    -- UCTE and PSS/E write -9999 for no limit, which must not make a generator a consumer.
    if(lowest_mw <= -9999 and target_p >= 0, 0, lowest_mw) as min_output_mw,
    lowest_mw > 0 as committable,
    is_variable as variable,
    if(is_variable and highest_mw > 0, least(greatest(target_p / highest_mw, 0), 1), 1) as availability,
    target_p as dispatch_mw,
    greatest(coalesce(weight, 0), 0) as slack_weight,
    source_file,
    row_number() over (order by kind, source_row) as source_row
from limited
