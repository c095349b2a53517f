-- table: One row per store that has a bus to itself, with at most one way in and one way out, both at the same other bus.
-- With those links it is exactly one storage plant there, which every market design can schedule.
with ways as (
    select
        unnest([bus0, bus1]) as sender, unnest([bus1, bus0]) as receiver, unnest([true, is_two_way]) as is_open,
        unnest([coalesce(p_max_pu, 1), -p_min_pu]) * size_mw as rating_mw,
        unnest([1, -1]) * coalesce(marginal_cost, 0) as cost,
        coalesce(efficiency, 1) as efficiency,
        len(varying) = 0 and coalesce(p_set, rise_mw, fall_mw) is null and coalesce(marginal_cost_quadratic, 0) = 0 and coalesce(p_max_pu, 1) >= 0 and size_mw >= 0
        and if(is_two_way, coalesce(efficiency, 1) = 1, coalesce(p_min_pu, 0) = 0 and coalesce(efficiency, 1) between 1e-9 and 1) as is_plain
    from pypsa.sized_links
),

by_bus as (
    select
        bus,
        min(other) as node,
        count(distinct other) = 1 and bool_and(is_plain) and count(*) = count(distinct is_in) as fits,
        coalesce(max(rating_mw) filter (is_in), 0) as in_mw,
        coalesce(max(efficiency) filter (is_in), 1) as in_efficiency,
        coalesce(max(cost) filter (is_in), 0) as in_cost,
        coalesce(max(rating_mw) filter (not is_in), 0) as out_mw,
        coalesce(max(efficiency) filter (not is_in), 1) as out_efficiency,
        coalesce(max(cost) filter (not is_in), 0) as out_cost
    from (select *, unnest([receiver, sender]) as bus, unnest([sender, receiver]) as other, unnest([true, false]) as is_in from ways where is_open)
    group by bus
),

-- PyPSA-Eur sheds load at every bus. At a store's, that is never cheaper than at the bus that the store serves.
generators as (
    select bus, lower(carrier) in ('load', 'load shedding', 'load_shedding') as sheds, marginal_cost / coalesce(sign, 1) as cost
    from raw.pypsa_generators
    where active is not false
),

taken as (
    select bus from (select bus, active from raw.pypsa_loads union all select bus, active from raw.pypsa_storage_units) where active is not false
    union
    select unnest([bus0, bus1]) from (select bus0, bus1, active from raw.pypsa_lines union all select bus0, bus1, active from raw.pypsa_transformers) where active is not false
    union
    select own.bus
    from generators as own
    join by_bus on own.bus = by_bus.bus
    where not exists (select 1 from generators as served where own.sheds and served.sheds and served.bus = by_bus.node and served.cost <= own.cost)
),

alone as (
    select min(name) as name, bus
    from raw.pypsa_stores
    anti join taken using (bus)
    where active is not false
    group by bus
    having count(*) = 1 and count(p_set) = 0 and coalesce(min(sign), 1) = 1
)

select alone.name, by_bus.* exclude (fits)
from alone
join by_bus on alone.bus = by_bus.bus
anti join (from pypsa.spans where component = 'stores' and attribute in ('p_set', 'marginal_cost')) as spans on alone.name = spans.name
where fits and node not in (select bus from alone where bus is not null) and alone.bus in (select name from raw.pypsa_buses)
