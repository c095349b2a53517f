-- view: One row per warning about what was left out.
select 'Reserves are modelled by zone, so these system-wide products are left out: ' || string_agg(reserve_product, ', ' order by reserve_product) || '.' as note
from raw.rts_reserves
where eligible_regions not in (select area from raw.rts_bus)
having count(*) > 0
