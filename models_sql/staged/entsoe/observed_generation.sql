-- view: One row per zone, technology and interval that has a value. What a storage drew may come from another file.
with drawn as (
    select zone, technology, time, minutes, max(consumption_mw) as consumption_mw
    from entsoe.outputs
    group by zone, technology, time, minutes
),

-- Rows that only draw give way to one that generates. Two that generate both stay, for the checks to find.
given as (
    select * exclude (consumption_mw)
    from entsoe.outputs
    where generation_mw is not null
    qualify generates or not bool_or(generates) over (partition by zone, technology, time, minutes)
)

select given.* exclude (generates), drawn.consumption_mw from given join drawn using (zone, technology, time, minutes)
