-- view: One row per zone, if a given domain needs synchronous areas, no node names one, and all zones have European names.
-- The Baltic states have been part of the continent's since February 2025.
-- empty_unless: from mapped.domain_rows
with named as (
    select
        zone,
        regexp_replace(upper(zone), '[^A-Z0-9]', '', 'g') as code,
        case
            when regexp_full_match(code, '(NO|SE)[1-5]?|FI|DK2') then 'Nordic'
            when code in ('GB', 'UK') then 'Great Britain'
            when code in ('IE', 'NI', 'SEM', 'IESEM') then 'Ireland'
            when code in ('ITSARD', 'ITSARDINIA') then 'Sardinia'
            when regexp_full_match(code, 'AL|AT|BA|BE|BG|CH|CZ|DE(AT)?(LU)?|DK1|EE|ES|FR|GR|HR|HU|IT[A-Z]*|LT|LU|LV|MD|ME|MK|NL|PL|PT|RO|RS|SI|SK|TR|UA|XK') then 'Continental Europe'
        end as synchronous_area
    from (select distinct zone from mapped.nodes)
)

select zone, synchronous_area
from named
where
    exists (select 1 from mapped.domain_rows)
    and not exists (select 1 from mapped.lines)
    and not exists (select 1 from mapped.nodes where synchronous_area is not null)
qualify count(synchronous_area) over () = count(*) over ()
