-- view: One warning if the prices are in several currencies.
select format('Prices are in several currencies, and are not converted: {}. Convert them to that of the costs.', string_agg(place, '; ' order by place)) as note
from (
    select format('{} from {}, row {}', currency, min(source_file), arg_min(source_row, (source_file, source_row))) as place
    from raw.entsoe
    where quantity = 'price' and value is not null and currency is not null
    group by currency
)
having count(*) > 1
