-- view: One row per bus, with its country: as given, or from its tags, or else that of the nearest bus that has one.
with tagged as (
    select *, replace(coalesce(country, nullif(regexp_extract(tags, '"country"=>"([A-Z]{2})"', 1), '')), 'UK', 'GB') as own_country
    from raw.pypsa_eur_buses
),

nearest as (
    select bus.bus_id, arg_min(other.own_country, ((other.x - bus.x) * cos(radians(bus.y))) ** 2 + (other.y - bus.y) ** 2) as country
    from (select * from tagged where own_country is null) as bus
    cross join (select * from tagged where own_country is not null) as other
    group by bus.bus_id
)

select tagged.* replace (coalesce(own_country, nearest.country) as country)
from tagged
left join nearest on tagged.bus_id = nearest.bus_id
