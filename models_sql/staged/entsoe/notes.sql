-- view: One row per warning: prices in several currencies, and gaps in generation.
select format('Prices are in several currencies, and are not converted: {}. Convert them to that of the costs.', string_agg(place, '; ' order by place)) as note
from (
    select format('{} from {}, row {}', currency, min(source_file), arg_min(source_row, (source_file, source_row))) as place
    from raw.entsoe
    where quantity = 'price' and value is not null and currency is not null
    group by currency
)
having count(*) > 1
union all
select format('{}: generation has missing values, which are not taken as zero: {}.', source_file, string_agg(gaps, ', ' order by gaps))
from (
    select source_file, format('{} of {} for {}', count(*) - count(generation_mw), count(*), technology) as gaps
    from entsoe.outputs
    group by source_file, technology
    having count(generation_mw) between 1 and count(*) - 1
)
group by source_file
