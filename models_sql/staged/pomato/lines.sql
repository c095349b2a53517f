-- view: One row per line. The base of x_pu varies by data set; ohms and voltages tell it, where they are given.
-- reverse_capacity_mw: capacity
with lines as (
    -- A transformer's voltage reads like 220/380.
    select * replace (try_cast(replace(voltage, ',', '.') as double) as voltage) from raw.pomato_lines
),

base as (
    select coalesce(10 ** round(log10(median(x_pu * voltage ** 2 / x) filter (x_pu * x > 0 and voltage > 0))), 100) as mva
    from lines
)

select
    id as line,
    node_i as from_node,
    node_j as to_node,
    x_pu * 100 / base.mva as reactance_pu,
    r_pu * 100 / base.mva as resistance_pu,
    capacity as capacity_mw,
    contingency,
    voltage as voltage_kv,
    source_file,
    source_row
from lines
cross join base
