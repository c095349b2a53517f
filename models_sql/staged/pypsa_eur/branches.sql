-- view: One row per line, transformer and link. A link runs between the AC buses of its converters.
with converters as (
    select converters.*, start.dc is true as starts_dc, finish.dc is true as ends_dc
    from raw.pypsa_eur_converters as converters
    left join raw.pypsa_eur_buses as start on converters.bus0 = start.bus_id
    left join raw.pypsa_eur_buses as finish on converters.bus1 = finish.bus_id
),

ac_sides as (
    select if(starts_dc, bus0, bus1) as dc_bus, min(if(starts_dc, bus1, bus0)) as ac_bus
    from converters
    where starts_dc <> ends_dc
    group by dc_bus
    having count(*) = 1
),

links as (
    select link_id as id, bus0, bus1, under_construction, coalesce(p_nom, try_cast(regexp_extract(tags, '"MW"=>"([0-9.]+)"', 1) as double)) as mw, source_file, source_row
    from raw.pypsa_eur_links
    union all
    select format('converter {} from {} to {}', converter_id, bus0, bus1), bus0, bus1, false, p_nom, source_file, source_row
    from converters
    where bus0 not in (select dc_bus from ac_sides) and bus1 not in (select dc_bus from ac_sides)
),

branches as (
    select 'line' as kind, line_id as id, bus0, bus1, under_construction, s_nom as mw, voltage, circuits, length, r, x, source_file, source_row
    from raw.pypsa_eur_lines
    union all by name
    select
        'transformer' as kind, if(transformer_id in (select line_id from raw.pypsa_eur_lines), 'transformer ', '') || transformer_id as id,
        bus0, bus1, s_nom as mw, source_file, source_row
    from raw.pypsa_eur_transformers
    union all by name
    select 'link' as kind, links.* replace (coalesce(starts.ac_bus, bus0) as bus0, coalesce(ends.ac_bus, bus1) as bus1)
    from links
    left join ac_sides as starts on links.bus0 = starts.dc_bus
    left join ac_sides as ends on links.bus1 = ends.dc_bus
)

select
    branches.* replace (coalesce(branches.voltage, if(kind = 'line', coalesce(start.voltage, finish.voltage), null)) as voltage),
    start.country,
    case
        when branches.under_construction and not getvariable('under_construction') then 'under construction'
        when bus0 = bus1 then 'both ends at one bus'
        when branches.circuits = 0 then 'no circuit'
    end as why_dropped
from branches
left join (select distinct on (bus_id) * from pypsa_eur.buses) as start on branches.bus0 = start.bus_id
left join (select distinct on (bus_id) * from raw.pypsa_eur_buses) as finish on branches.bus1 = finish.bus_id
