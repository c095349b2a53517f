"""Tables of the case format that a study adds to a grid: costs, plants that could be built, and samples."""

from gridmart.warehouse.inputs.declarations import Column, Rule, Table, number, text

PLANT_COSTS = Table(
    "plant_costs",
    "Replaces the costs in `plants`, or supplies those that are unknown. A plant's row overrides its technology's.",
    (),
    (
        text("plant", "The plant; or leave it empty and name a technology.", refers="plant"),
        text("technology", "All plants of this technology. Beside a plant, it becomes that plant's technology."),
        number("marginal_cost", "Per MWh.", True),
    ),
    (
        Rule("plant", "plant is null and technology is null", "is empty, and so is technology. Give one of them"),
        Rule(
            "technology",
            """plant is null and technology is not null and not exists (select 1 from staged.plants p
                where p.dataset_id = t.dataset_id and p.technology = t.technology)""",
            "is no plant's technology. Correct it, or remove the row",
        ),
        Rule(
            "marginal_cost",
            """exists (select 1 from staged.plant_costs c where c.dataset_id = t.dataset_id
                and c.source_row < t.source_row and c.plant is not distinct from t.plant
                and (c.plant is not null or c.technology = t.technology))""",
            "is a second cost for the same plants. Remove one row",
        ),
    ),
)

CANDIDATES = Table(
    "candidates",
    "Plants that `siting.enabled` may build. A row for a node overrides one for its zone, and that one for all nodes.",
    ("candidate", "node", "zone"),
    (
        text("candidate", "What it is. A plant that is built is called `CANDIDATE at NODE`.", True),
        text("node", "Where. Empty: at each node of the zone.", refers="node"),
        text("zone", "Empty too: at each node.", refers="zone"),
        number("cost_per_mw_year", "Its annuity and fixed cost, per year of 8,760 hours.", True, low=0),
        number("max_mw", "The most at each of those nodes.", True, low=0),
        number("marginal_cost", "Per MWh.", True),
        text("technology", "As for a plant.", default="candidate"),
        number("emissions_t_per_mwh", "CO2 per MWh of output."),
        number("availability", "Share of its capacity, on top of any profile.", default="1", low=0, high=1),
        text("profile", "A plant whose availability series it follows, which makes it variable.", refers="plant"),
    ),
)

AVAILABILITY_SAMPLES = Table(
    "availability_samples",
    'Own draws of wind and sun, for `uncertainty.distribution = "table"`. A plant that one lacks has no error.',
    ("sample", "plant", "time"),
    (
        text("sample", "The draw's id. The marts number them from 0, as they first appear.", True),
        text("plant", "A variable plant; those with it as their `profile` follow.", True, refers="plant"),
        number("share", "Share of its capacity that it can give.", True, low=0, high=1.4),
        Column("time", "time", "The start of its interval. A row without one holds at all other times."),
    ),
)
