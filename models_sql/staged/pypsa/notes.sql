-- view: One row per warning about where gridmart's model differs.
select 'The buses have no country, so they form one zone. Set `options.zones` to a table for more.' as note
from raw.pypsa_buses
having count(country) = 0 and getvariable('zones') is null
union all
select 'Storage units start each window at their initial level and end it freely, as PyPSA does for its whole horizon. Set `window_hours` to the horizon to match it.'
from pypsa.plants
having count(*) filter (storage_end = 'free') > 0 and (select sum(duration_hours) from pypsa.steps) > 24
union all
select 'Lossy two-way links lose energy both ways here; in PyPSA they gain it in reverse.'
from pypsa.links
having count(*) filter (efficiency < 1 and reverse_capacity_mw > 0) > 0
union all
select 'Energy totals use the `objective` weighting; the `generators` weighting differs and is not used.'
from raw.pypsa_snapshots
having count(*) filter (generators <> objective) > 0
union all
select 'Committable generators are free to be off, and to run at any output, unless a scenario sets `commitment.mode`.'
from pypsa.plants
having count(*) filter (committable) > 0
