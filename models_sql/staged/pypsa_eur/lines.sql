-- view: One row per line and transformer. Lengths are metres, and a transformer has 10% reactance on its rating.
-- capacity_mw: s_nom
-- reactance_pu: x
-- voltage_kv: voltage
-- length_km: length
select
    id as line,
    bus0 as from_node,
    bus1 as to_node,
    if(kind = 'line', 100 * nullif(x, 0) / voltage ** 2, 10 / coalesce(mw, 2000)) as reactance_pu,
    100 * r / voltage ** 2 as resistance_pu,
    if(kind = 'line', mw, coalesce(mw, 2000)) as capacity_mw,
    circuits,
    voltage as voltage_kv,
    if(length < 100, 100, length) / 1000 as length_km,
    source_file,
    source_row
from pypsa_eur.branches
where kind <> 'link' and why_dropped is null
