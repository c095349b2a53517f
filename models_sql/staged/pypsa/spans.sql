-- table: One row per component, attribute and name that has a series, with its range.
select split_part(series, '.', 2) as component, split_part(series, '.', 3) as attribute, id as name, min(value) as lowest, max(value) as highest
from raw.series
where series like 'pypsa.%'
group by series, id
