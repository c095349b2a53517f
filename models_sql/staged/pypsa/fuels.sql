-- view: One row per carrier of a generator. PyPSA's marginal costs already hold the fuel.
select name as fuel, co2_emissions as co2_t_per_mwh, source_file, source_row
from raw.pypsa_carriers
where name in (select carrier from raw.pypsa_generators where active is not false) and name <> 'co2'
