-- view: One row per technology: how it is modelled, and the usual figures of a plant of the year 2000.
-- role: `given` follows its observed output, `thermal` its cost, `hydro` its weekly energy, and `storage` the prices.
select technology, role, fuel, efficiency::double as efficiency, variable_cost::double as variable_cost
from (
    values
        ('biomass', 'given', null, null, 0.4),
        ('geothermal', 'given', null, null, 0.3),
        ('marine', 'given', null, null, 0.3),
        ('other_renewable', 'given', null, null, 0.3),
        ('solar', 'given', null, null, 0),
        ('waste', 'given', null, null, 0.3),
        ('wind_offshore', 'given', null, null, 0.1),
        ('wind_onshore', 'given', null, null, 0.2),
        ('coal_gas', 'thermal', 'gas', 0.45, 2),
        ('gas', 'thermal', 'gas', 0.5, 2),
        ('hard_coal', 'thermal', 'hard_coal', 0.41, 3),
        ('lignite', 'thermal', 'lignite', 0.39, 3),
        ('nuclear', 'thermal', 'uranium', 0.33, 2),
        ('oil', 'thermal', 'oil', 0.35, 3),
        ('oil_shale', 'thermal', 'lignite', 0.35, 3),
        ('other', 'thermal', 'gas', 0.45, 2),
        ('peat', 'thermal', 'lignite', 0.36, 3),
        ('hydro', 'hydro', null, null, 0.5),
        ('hydro_reservoir', 'hydro', null, null, 0.5),
        ('hydro_river', 'hydro', null, null, 0.5),
        ('hydro_pumped', 'storage', null, 0.75, 1),
        ('storage', 'storage', null, 0.88, 1)
) as usual (technology, role, fuel, efficiency, variable_cost)
