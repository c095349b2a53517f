-- view: One warning per query whose pages do not add up to the rows that JAO counted.
select format(
    '{}: only {} of the {} rows that JAO counts are here, so the domain is too large. Add the other pages (Skip and Take) to `dataset.add`.',
    string_agg(source_file, ', ' order by source_file), sum(given_rows), total_rows
) as note
from raw.jao_pages
group by total_rows
having total_rows > 0 and sum(given_rows) % total_rows <> 0
