-- view: The case's nodes. As operators do, shift keys count the plants that follow the market: fossil ones, reservoirs
-- and pumped storages, and reactors only in small part.
with keys as (
    select
        node,
        sum(capacity_mw * case
            when technology = 'nuclear' then 0.2
            when technology = 'hydro' then reservoir_share
            when role = 'storage' or (role = 'thermal' and (listed_plant is not null or node = zone)) then 1
            when role = 'thermal' then 0.1
            else 0
        end) as shift_key
    from assembly.sited
    group by node
)

select
    node, zone, round(lat, 4) as lat, round(lon, 4) as lon, round(share, 8) as load_weight,
    round(coalesce(shift_key, 0) + 1e-3 * share, 6) as shift_key, substation, nominal_kv
from assembly.sites
join assembly.load_weights using (node, zone)
left join keys using (node)
order by zone, node
