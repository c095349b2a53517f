-- view: One row per fuel that has a price.
select fuel, 3.412142 * avg(price_per_mmbtu) as price, min(source_file) as source_file, min(source_row) as source_row
from rts.units
where is_thermal
group by fuel
