-- view: One warning per file about plants that are left out.
select format('{}: {} plants have no capacity and are left out, such as that in row {}.', source_file, count(*), min(source_row)) as note
from raw.powerplantmatching
where capacity is null
group by source_file
