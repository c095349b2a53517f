"""The case format's tables about the real system: what it did, what it is made of, and what was fitted to that."""

from gridmart.warehouse.inputs.declarations import Column, Rule, Table, flag, number, text

_START = Column("time", "time", "The interval's start.", True)
_MINUTES = number(
    "minutes", "The interval's length. Empty: as the times imply, up to the default.", default="60", above=0
)
_TECHNOLOGY = text("technology", "As the plants call it.", True)
_PLACE = (
    number("lat", "Latitude in degrees.", low=-90, high=90),
    number("lon", "Longitude in degrees.", low=-180, high=360),
)

OBSERVED_PRICES = Table(
    "observed_prices",
    "Real prices for backtests and fitting, on their own clock.",
    ("zone", "sequence", "minutes", "time"),
    (
        text("zone", "The bidding zone.", True, refers="zone"),
        _START,
        number("price", "Per MWh.", True),
        _MINUTES,
        text("sequence", "Which auction, where a zone has several.", default="'day-ahead'"),
    ),
)

OBSERVED_GENERATION = Table(
    "observed_generation",
    "Real output by technology, for backtests, fitting and assembly.",
    ("zone", "technology", "minutes", "time"),
    (
        text("zone", "The bidding zone.", True),
        _TECHNOLOGY,
        _START,
        number("generation_mw", "Its mean over the interval.", True),
        number("consumption_mw", "What storages drew.", default="0"),
        _MINUTES,
    ),
)

OBSERVED_EXCHANGES = Table(
    "observed_exchanges",
    "Real physical flows over borders, for backtests. The two directions are netted.",
    ("from_zone", "to_zone", "minutes", "time"),
    (
        text("from_zone", "Flow is positive from here.", True),
        text("to_zone", "The other side.", True),
        _START,
        number("flow_mw", "Its mean over the interval.", True),
        _MINUTES,
    ),
)

OBSERVED_REDISPATCH = Table(
    "observed_redispatch",
    "Real redispatch, for backtests.",
    ("area", "minutes", "time"),
    (
        text("area", "A `control_area` of the nodes, which by default is their zone.", True),
        _START,
        number("up_mw", "Its mean over the interval.", True, low=0),
        number("down_mw", "Likewise, with the curtailment of wind and sun.", True, low=0),
        _MINUTES,
    ),
)

ZONAL_OUTAGES = Table(
    "zonal_outages",
    "Capacity that is out, spread over the plants that are neither variable nor have a series of their own.",
    ("zone", "technology", "time"),
    (
        text("zone", "The zone.", True, refers="zone"),
        _TECHNOLOGY,
        Column("time", "time", "The step.", True),
        number("outage_mw", "What is out.", True, low=0),
    ),
)

SECTOR_WEIGHTS = Table(
    "sector_weights",
    "Spreads `zonal_demand` by sector. A sector without a series in `sector_profiles` takes what the others leave.",
    ("node", "sector"),
    (
        text("node", "The node.", True, refers="node"),
        text("sector", "Such as households, services or industry.", True),
        number("weight", "The sector's consumption there, in any one unit.", True, low=0),
    ),
)

PLANT_PARAMETERS = Table(
    "plant_parameters",
    "What `gridmart fit` writes. Each row changes a zone's plants of one technology; an empty cell changes nothing.",
    ("zone", "technology"),
    (
        text("zone", "The zone.", True, refers="zone"),
        _TECHNOLOGY,
        number("efficiency", "That of the middle of their merit order.", above=0, high=1),
        number("water_value", "In its place for stored water: the offer over the fuel's price.", low=1),
        number("efficiency_spread", "Fuel use of the last plant less the first, over the middle's.", low=0, high=1.5),
        number("markup", "Per MWh, on the middle plant's cost; may be negative."),
        number("markup_spread", "The last plant's mark-up less the first's.", low=0),
        number("cycling_cost", "Adds to their own.", low=0),
        number("must_run_share", "Replaces their chp_share.", low=0, high=1),
        number("available_share", "Factor on their availability.", low=0, high=1),
        number("outage_weight", "MW that are out for each MW in `zonal_outages`.", low=0),
        number("capacity_factor", "Factor on their capacity, for output that is not reported.", low=0),
        number("unreported_mw", "Replaces their least output together; negative for demand."),
        number("unreported_flexible_mw", "What they can give on top of that.", low=0),
    ),
    (
        Rule(
            "technology",
            """not exists (select 1 from staged.plants p join staged.nodes n using (dataset_id, node)
                where p.dataset_id = t.dataset_id and n.zone = t.zone and p.technology = t.technology)
                and exists (select 1 from staged.plants p where p.dataset_id = t.dataset_id)""",
            "has no plant in this zone. Correct the spelling, or remove the row",
        ),
        Rule("water_value", "water_value is not null and efficiency is not null", "replaces efficiency. Empty one"),
        Rule(
            "efficiency_spread",
            "efficiency_spread > 0 and coalesce(efficiency, water_value) is null",
            "needs an efficiency or a water_value. Give one",
        ),
        Rule(
            "efficiency_spread",
            "1 - efficiency_spread / 2 < coalesce(efficiency, 1 / water_value)",
            "would take the first plant's efficiency above 1. Lower it",
        ),
        Rule(
            "unreported_flexible_mw",
            "(unreported_flexible_mw is null) <> (unreported_mw is null)",
            "goes with unreported_mw. Give both or neither",
        ),
    ),
)

LINE_PARAMETERS = Table(
    "line_parameters",
    "What `gridmart fit --scenario` writes. Each row adds to a line's own final adjustment values.",
    ("line",),
    (
        text("line", "The line.", True, refers="line"),
        number("fav_mw", "Taken off its forward RAMs before the floor applies; negative to widen them.", default="0"),
        number("reverse_fav_mw", "The same towards from_node.", default="0"),
    ),
)

PLANT_LIST = Table(
    "plant_list",
    "For assembly: real plants, not yet placed, scaled or priced.",
    ("plant",),
    (
        text("plant", "Its id.", True),
        text("name", "Its name.", default="plant"),
        text("zone", "Its zone or country.", True),
        text("technology", "One of those that assembly knows.", True),
        number("capacity_mw", "Its largest output.", True, low=0),
        number("efficiency", "Of fuel into power.", above=0, high=1),
        number("year_in", "The year in which it opened."),
        number("year_out", "The year in which it closes."),
        number("charge_mw", "A storage's largest charging power.", low=0),
        number("storage_mwh", "Its volume.", low=0),
        *_PLACE,
    ),
)

SUBSTATION_LIST = Table(
    "substation_list",
    "For assembly: places and load weights, matched to the nodes' `substation` by name.",
    ("zone", "substation"),
    (
        text("substation", "Its name.", True),
        text("zone", "Its zone or country.", True),
        *_PLACE,
        text("region", "A region's weights are pooled, and spread by the strength of its nodes.", default="substation"),
        number("load_weight", "Its weight in the zone's demand.", low=0),
    ),
)

ZONAL_CAPACITY = Table(
    "zonal_capacity",
    "For assembly: installed capacity, to which the listed plants are scaled.",
    ("zone", "technology", "year"),
    (
        text("zone", "The zone.", True),
        _TECHNOLOGY,
        number("capacity_mw", "What is installed.", True, low=0),
        number("year", "At its start. Empty: any."),
    ),
)

PUBLISHED_PTDFS = Table(
    "published_ptdfs",
    "Real zonal PTDFs for `mart.backtest_ptdfs`. Assembly fills in the last two columns.",
    ("element", "outage", "hub"),
    (
        text("element", "The line's published name, which names its ends in the direction of the flow.", True),
        text("eic", "Its energy identification code."),
        text("outage", "The names or codes of the lines that are out, with ` + ` between them."),
        text("hub", "A zone.", True),
        number("ptdf", "Flow per MW exported.", True),
        text("line", "The line that it matches."),
        number("computed_ptdf", "The same from our grid, with the nodes' shift_key."),
    ),
)

ASSEMBLY_LOG = Table(
    "assembly_log",
    "What readers and assembly did to the sources, for `mart.assembly`.",
    (),
    (
        text("subject", "Such as plants, lines, demand or series.", True),
        text("action", "What was done.", True, choices=("matched", "moved", "scaled", "guessed", "dropped")),
        text("reason", "Why, or how.", True),
        text("zone", "Where."),
        text("item", "To what."),
        number("mw", "The capacity, rating or mean power concerned; for scaling, the change."),
    ),
)

ESTIMATES = Table(
    "estimates",
    "What stands in for missing series on days beyond the case, for `mart.estimates`.",
    (),
    (
        text("day", "The local day, as 2024-01-31.", True),
        text("zone", "Where; empty for a fuel's price."),
        text("series", "What was estimated.", True),
        text("rule", "How.", True),
        flag("is_late", "Whether the series should have been there, and is not always estimated.", "false"),
        number("steps", "In how many of the day's steps."),
        number("mean", "The estimate's mean, in MW or per MWh."),
    ),
)

OBSERVED = (OBSERVED_PRICES, OBSERVED_GENERATION, OBSERVED_EXCHANGES, OBSERVED_REDISPATCH)
FOR_ASSEMBLY = (PLANT_LIST, SUBSTATION_LIST, ZONAL_CAPACITY, PUBLISHED_PTDFS, ASSEMBLY_LOG, ESTIMATES)
ADDING_UP = tuple(table.name for table in (*OBSERVED, *FOR_ASSEMBLY) if table is not OBSERVED_PRICES)  # over sources
