"""Our names for the technologies and countries that published data speaks of."""

from functools import cache

from gridmart.warehouse.inputs.parsing.sheet import normal

_PRODUCTION_TYPES = {
    "biomass": ("Biomass", "Biomasse"),
    "lignite": ("Fossil Brown coal/Lignite", "Braunkohle", "Lignite"),
    "coal_gas": ("Fossil Coal-derived gas",),
    "gas": ("Fossil Gas", "Erdgas"),
    "hard_coal": ("Fossil Hard coal", "Steinkohle", "Hard coal"),
    "oil": ("Fossil Oil",),
    "oil_shale": ("Fossil Oil shale",),
    "peat": ("Fossil Peat",),
    "geothermal": ("Geothermal",),
    "hydro": ("Wasserkraft", "Hydropower"),
    "hydro_pumped": ("Hydro Pumped Storage", "Pumpspeicher"),
    "hydro_river": ("Hydro Run-of-river and poundage", "Hydro Run-of-river and pondage"),
    "hydro_reservoir": ("Hydro Water Reservoir",),
    "marine": ("Marine",),
    "nuclear": ("Nuclear", "Kernenergie"),
    "other": ("Other", "Sonstige Konventionelle", "Other conventional"),
    "other_renewable": ("Other renewable", "Sonstige Erneuerbare"),
    "solar": ("Solar", "Photovoltaik", "Photovoltaics"),
    "storage": ("Energy storage",),
    "waste": ("Waste",),
    "wind_offshore": ("Wind Offshore",),
    "wind_onshore": ("Wind Onshore",),
}
# By ENTSO-E's or SMARD's name, normalised.
TECHNOLOGIES = {normal(name): ours for ours, names in _PRODUCTION_TYPES.items() for name in names}
_NOT_IN_ISO = {"kosovo": "XK", "xk": "XK", "uk": "GB", "el": "GR"}


@cache
def country_code(name: str) -> str | None:
    """Two letters, from a country's English name or any of its codes."""
    import pycountry

    try:
        return _NOT_IN_ISO.get(name.casefold()) or str(pycountry.countries.lookup(name).alpha_2)
    except LookupError:
        return None
