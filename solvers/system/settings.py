"""Every scenario key, once: its type, default and meaning. The study reference is made from this."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Security = Literal["n-0", "n-1", "curative"]
Gsk = Literal["capacity", "flat", "dispatch", "headroom", "injection", "table", "available", "online"]
Number = Annotated[float, Field(strict=True)]
Share = Annotated[Number, Field(ge=0, le=1)]
Margin = Annotated[Number, Field(ge=0, lt=1)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(strict=True, ge=0)]
Segments = Annotated[Count, Field(ge=1, le=1000)]
# TOML users write numeric ids without quotes.
Id = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]
Range = Amount | tuple[Amount, Amount]
Names = Annotated[list[Id], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Row = dict[str, str | bool | int | float]
# The keys that list zones, or hold a value for each.
ZONE_KEYS = (
    *("fbmc.region", "fbmc.hub_zones", "fbmc.gsk", "fbmc.cne_gsk", "fbmc.min_ram_zones", "ntc.gsk"),
    *("hybrid.nodal_zones", "redispatch.zones", "redispatch.region", "redispatch.monitored_zones"),
    *("commitment.zones", "curative.zones", "demand.reference_price", "changes.scale_demand"),
)


def key(default: Any, meaning: str) -> Any:
    return Field(default=default, description=meaning)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Sample(Section):
    every_nth_week: Annotated[Count, Field(ge=1)] | None = key(
        None, "Runs only these weeks of its steps, [weighted to stand for all](scenarios.md#a-sample-of-a-year)."
    )
    typical_days: Annotated[Count, Field(ge=2, multiple_of=2)] | None = key(
        None, "Or so many typical days, an even number."
    )
    half: Literal[1, 2] | None = key(None, "Only this half of the sample, weighted to stand for all.")

    @property
    def applies(self) -> bool:
        return (self.every_nth_week or self.typical_days) is not None


class Horizon(Section):
    mode: Literal["independent", "coarse", "levels", "rolling"] = key(
        "independent",
        "How windows connect: not at all, through storage levels from a coarse run over the whole"
        " horizon or from the series `storage_levels`, or by rolling.",
    )
    look_ahead_hours: Amount = key(24, "Hours that a rolling window plans beyond those it keeps.")
    coarse_hours: Positive = key(6, "Length of a step in the coarse run.")


class Costs(Section):
    lost_load: Amount = key(3000, "Per MWh of demand not served.")
    last_resort: Amount | None = key(
        None, "Per MWh that a node needs beyond losing all its demand. Unset: 100 times `costs.lost_load`."
    )
    dumped: Amount = key(3000, "Per MWh of generation that nobody can take.")
    price_cap: Positive | None = key(
        None, "The price at which markets and base cases cut demand, such as 4,000. Unset: `costs.lost_load`."
    )
    price_floor: Annotated[Number, Field(le=0)] | None = key(
        None, "The price at which they cut supply, such as -500. Unset: minus `costs.dumped`."
    )
    curtailment: Amount = key(0, "Per MWh that a variable plant could deliver and does not.")
    exchange: Amount = key(0, "Per MWh traded over an NTC border.")
    reserve_shortage: Amount = key(1000, "Per MW and hour of reserve not held.")
    co2_price: Amount | None = key(None, "Per tonne; replaces the data's CO2 price.")
    fuel_prices: dict[str, Number] = key(
        {},
        "By fuel, per MWh of fuel; replaces the data's price, and [those derived from it](scenarios.md#fuel-prices).",
    )

    @property
    def last_resort_per_mwh(self) -> float:
        return max(100.0 * self.lost_load, 1.0) if self.last_resort is None else self.last_resort

    def in_stage(self, stage: str) -> "Costs":
        """A market clears within its price limits. Redispatch, and every account, keeps the true costs."""
        if stage == "redispatch":
            return self
        limits = {
            "lost_load": self.lost_load if self.price_cap is None else self.price_cap,
            "dumped": self.dumped if self.price_floor is None else -self.price_floor,
        }
        return self.model_copy(update=limits | {"last_resort": self.last_resort_per_mwh})


class GridSettings(Section):
    margin: Margin = key(0, "Share cut from each AC rating in nodal stages and redispatch.")
    link_margin: Margin = key(0, "The same for HVDC links.")
    security: Security = key("n-0", "Intact grid only; or every outage too, without or with curative actions.")
    base_case_security: Security | None = key(None, "Replaces `grid.security` in the base case.")
    market_security: Security | None = key(None, "Replaces it in a nodal or hybrid market.")
    redispatch_security: Security | None = key(None, "Replaces it in redispatch.")
    outage_rating: Literal["emergency", "permanent"] = key(
        "emergency",
        "What a line may carry after an outage: any emergency rating, or only its normal one.",
    )
    emergency_factor: Annotated[Number, Field(ge=1)] | None = key(
        None,
        "Gives each line that has one rating for both ways, and no emergency rating, this multiple of it.",
    )
    report_n1: bool | None = key(None, "Store N-1 overloads after each stage. Unset: if any stage is N-1.")
    line_outages: bool = key(True, "Whether the data's `line_outages` apply.")
    losses: bool = key(False, "Line losses in nodal stages and redispatch.")
    loss_tangents: Segments = key(50, "Tangents to each line's loss curve, per direction.")
    phase_shifters: Literal["optimised", "fixed"] = key(
        "optimised", "Whether lines with a shift range choose their angle."
    )


class Curative(Section):
    """Each range is one number for both ways, or `[down, up]`."""

    plants: dict[str, Range] = key({}, "By plant: the MW that it can move after an outage, both ways or `[down, up]`.")
    technologies: dict[str, Range] = key({}, "The same for each plant of a technology, as a share of its capacity.")
    zones: list[Id] | None = key(None, "Zones in which `curative.technologies` applies. Unset: all.")
    links: dict[str, Range] = key({}, "By HVDC link: the MW by which its flow can change.")
    phase_shifters: dict[str, Range] = key({}, "By line: the degrees by which its shift can change.")


class Ntc(Section):
    source: Literal["table", "fixed", "nodal_flows", "grid"] = key("table", "Where NTCs come from.")
    capacity_mw: Amount | None = key(None, "The NTC between every pair of zones, for `fixed`.")
    base_case: Literal["nodal", "given"] = key("nodal", "The dispatch that `nodal_flows` and `grid` start from.")
    trm: Literal["circuits"] | Amount = key("circuits", "Reliability margin for `grid`, in MW.")
    gsk: Gsk | dict[str, Gsk] | None = key(None, "Shift key for `grid`. Unset: `fbmc.gsk`.")
    ptdf_threshold: Share = key(0.05, "For `grid`: the share of a trade that a line must carry to limit it.")
    min_ram: Share | Literal["none"] = key(
        0.5, "For `grid`: the share of its rating that each line offers to a border's trade at least."
    )


class Fbmc(Section):
    region: list[Id] | None = key(None, "The flow-based zones. Unset: all.")
    hub_zones: list[Id] = key(
        [], "Zones outside the region whose trade with it takes up margin, within their NTCs: advanced hybrid coupling."
    )
    domain: Literal["computed", "given"] = key("computed", "From the grid, or from the data's tables.")
    base_case: Literal["nodal", "zero_exchange", "ntc", "calibrated", "given"] = key(
        "nodal", "The dispatch that gives reference flows."
    )
    base_case_margin: Margin | None = key(None, "Replaces `grid.margin` in the base case.")
    base_case_cne_margin: Margin | None = key(None, "Replaces that in turn on the CNEs.")
    calibration_penalty: Positive = key(500, "Per MWh of distance from an observed value.")
    gsk: Gsk | dict[str, Gsk] = key("capacity", "Shift key, for all zones or by zone.")
    cne_gsk: Gsk | dict[str, Gsk] = key("capacity", "Shift key used to select CNEs.")
    gsk_technologies: list[Id] | None = key(
        None, "Whose plants weigh in shift keys, those of NTCs included. Unset: the flexible plants."
    )
    gsk_storage: bool = key(False, "Whether all storages weigh in them too.")
    cnes: Literal["threshold", "cross_border", "congested", "published"] | list[Id] = key(
        "threshold", "Which lines are critical. `published` takes those so marked, and all that cross a border."
    )
    cne_threshold: Amount = key(0.05, "Zone-to-zone PTDF from which a line is critical.")
    outages: Literal["threshold", "worst", "none"] = key("threshold", "Which outages each CNE faces.")
    outage_threshold: Amount = key(0.2, "Absolute LODF from which an outage counts.")
    frm: Share = key(0.1, "Flow reliability margin, as a share of the rating.")
    fav: Annotated[Number, Field(ge=-1, le=1)] = key(
        0, "Final adjustment value, as a share of the rating; adds to a line's `fav_mw`."
    )
    min_ram: Annotated[Number, Field(le=1)] | Literal["none"] = key(
        0.2, "Floor under each RAM, as a share of the rating. With `none`, RAMs may be negative."
    )
    min_ram_zones: dict[str, Share] = key({}, "The floor by zone; a tie line takes the lower.")
    min_ram_lines: dict[str, Share] = key({}, "The floor by line; overrides the zone's.")
    min_ram_counts_outside: bool = key(
        False, "Whether the flow of trade outside the region counts towards the floors, as in the 70% rule."
    )
    min_ram_inside: Share = key(0.2, "If it counts: the share that the region's own trade still gets, up to the floor.")
    export_limits_mw: dict[str, Amount] = key(
        {}, "By zone: its largest net position within the region, such as Poland's allocation constraint."
    )
    import_limits_mw: dict[str, Amount] = key({}, "By zone: its largest net import from the region.")
    long_term: bool = key(False, "Widen the domain to include the data's long-term allocations.")
    store: Literal["shaping", "all"] = key("shaping", "Which CNEC rows are stored.")
    decompose: bool = key(False, "Store each CNEC's internal, loop, exchange and transit flows.")


class Hybrid(Section):
    nodal_zones: list[Id] = key([], "Zones with nodal prices.")
    interface: Literal["gross", "net"] = key("gross", "Whether an NTC limits each direction's sum or their net.")


class Redispatch(Section):
    enabled: bool | None = key(
        None, "Unset: yes, except after a nodal market without forecasts, or on data without a grid or without costs."
    )
    pricing: Literal["cost", "ranked"] = key("cost", "Least final cost, or every move costs.")
    penalty: Amount | None = key(None, "Per MWh moved. Unset: 0 for `cost`, 100 for `ranked`.")
    cooperation: Literal["full", "none"] = key("full", "With `none`, control areas keep their net positions.")
    storage: bool | None = key(None, "Whether storages take part. Unset: only for `ranked`.")
    curtailment: Literal["reassign", "increase"] = key("reassign", "Whether market curtailment may be undone.")
    commitment: bool = key(True, "Whether committed units may start and stop.")
    window_hours: Positive | None = key(
        None, "In a rolling horizon: it plans again after so many hours, from its own state. Unset: once a window."
    )
    zones: list[Id] | None = key(None, "Zones whose plants take part. Unset: all.")
    technologies: list[Id] | None = key(None, "Technologies that take part. Unset: all.")
    region: list[Id] | None = key(None, "Zones outside which `outside_penalty` is added.")
    outside_penalty: Amount = key(100, "Per MWh moved outside `redispatch.region`.")
    monitored_zones: list[Id] | None = key(None, "Enforce only lines with an end in these zones.")
    monitored_lines: list[Id] | None = key(None, "Enforce only these lines, besides those of `monitored_zones`.")

    @property
    def penalty_per_mwh(self) -> float:
        default = 100.0 if self.pricing == "ranked" else 0.0
        return default if self.penalty is None else self.penalty

    @property
    def admits_storage(self) -> bool:
        return self.pricing == "ranked" if self.storage is None else self.storage


class Reduction(Section):
    enabled: bool | None = key(
        None, "Whether redispatch sees regions and not lines. Unset: if either key below is given."
    )
    table: str | dict[str, Id] | None = key(
        None, "The regions: a file with `node` and `zone`, or an inline table. Other nodes stay with their zone."
    )
    split: dict[str, Annotated[Count, Field(ge=1)]] = key({}, "By zone: into how many regions it is clustered.")
    gsk: Literal["capacity", "flat", "table"] = key("capacity", "Where in a region its balance changes.")
    reference: Literal["market", "none"] = key(
        "market", "Border flows start from the market's on the full grid, or follow from the PTDFs alone."
    )
    trm: Literal["circuits"] | Amount = key(0.0, "Reliability margin on each border, in MW.")

    @property
    def applies(self) -> bool:
        return bool(self.table or self.split) if self.enabled is None else self.enabled


class PlantSettings(Section):
    flexible: list[Id] | None = key(None, "Technologies that count as flexible. Unset: all.")
    headroom: Margin = key(0, "Share of capacity that redispatch plants keep out of earlier stages.")
    ramps: bool = key(True, "Whether the data's ramp limits apply.")


class Commitment(Section):
    mode: Literal["off", "linear", "integer"] = key("off", "No commitment, its linear relaxation, or a MILP.")
    zones: list[Id] | None = key(None, "Zones whose units are binary; the rest stay linear. Unset: all.")
    two_level: bool = key(False, "Commit `commitment.zones` at the net positions of a linear run.")
    gap: Margin = key(0.001, "Relative gap at which the MILP stops.")
    segments: Segments = key(20, "Chords that replace each quadratic cost or demand curve in a MILP.")


class Reserves(Section):
    enabled: bool | None = key(None, "Unset: with commitment, or when a share below is given.")
    up_share: Share = key(0, "Upward reserve per zone as a share of its demand, added to the data's.")
    down_share: Share = key(0, "The same, downward.")
    deliverable: bool = key(False, "Whether stages on the grid keep line capacity free for calling all reserve.")
    shared: bool = key(False, "Whether zones may then hold reserve for each other, within an AC island.")


class Demand(Section):
    elasticity: Annotated[Number, Field(lt=0)] | None = key(
        None, "Turns fixed demand into demand curves, for example -0.25."
    )
    reference_price: Positive | dict[str, Positive] | None = key(
        None, "The price at which the data's demand is bought, for all zones or by zone."
    )


class Uncertainty(Section):
    sigma: Amount = key(0.1, "Standard deviation of a plant's forecast error, as a share of its forecast.")
    correlation: Share = key(0, "Correlation between any two plants' errors.")
    technologies: list[Id] | None = key(None, "Variable technologies that are uncertain. Unset: all.")
    risk: Annotated[Number, Field(gt=0, lt=0.5)] | None = key(
        None, "Accepted probability of each violation; switches chance constraints on."
    )
    participation: Literal["fixed", "optimised"] = key(
        "fixed", "Flexible plants balance errors by capacity, or as the market chooses."
    )
    samples: Count = key(0, "Monte Carlo samples of redispatch.")
    distribution: Literal["normal", "weibull", "table"] = key(
        "normal", "Of the samples: normal errors, Weibull wind speeds, or the data's `availability_samples`."
    )
    weibull_shape: Annotated[Number, Field(ge=1, le=50)] = key(2, "Of the wind speed; a higher one is steadier.")
    response: bool = key(False, "Whether plants first balance a sample's errors by their shares, before redispatch.")
    seed: Count = key(0, "Seed of the samples.")


class Siting(Section):
    enabled: bool = key(False, "First builds the data's `candidates` where they pay on the grid.")
    cases: Annotated[Count, Field(ge=1)] | None = key(
        None, "Plans on so many typical steps of load and wind, each weighted. Unset: on all steps."
    )
    min_mw: dict[str, Amount] = key({}, "By candidate: the least that is built of it in all.")
    max_mw: dict[str, Amount] = key({}, "The most.")
    node_max_mw: Amount | dict[str, Amount] | None = key(None, "The most that is built at a node, for all or by node.")


class FleetRow(Section):
    """What a change to fleets applies to."""

    zone: Names = key([], "A zone of the data or of the scenario's layout, or a list. Unset: all.")
    technology: Names = key([], "One, a list, or a pattern such as `wind_*`. Unset: all.")
    source: str | None = key(None, "Where its figures come from, for `mart.changes`.")
    source_file: str | None = None  # these two say where a row of a table stands
    source_row: int | None = None


class Closure(FleetRow):
    built_before: Number | None = key(None, "Only plants with an earlier `year_in`.")
    down_to_mw: Amount = key(0, "Closes the oldest first, until so much of them is left.")

    @model_validator(mode="after")
    def _is_narrowed(self) -> "Closure":
        if not (self.zone or self.technology or self.built_before):
            raise ValueError("it would close every plant. Give `zone`, `technology` or `built_before`")
        return self


class Capacity(FleetRow):
    capacity_mw: Amount | None = key(None, "The new total of all that the row selects.")
    factor: Amount | None = key(None, "Or a factor on it.")
    add_mw: Number | None = key(None, "Or what it gains.")
    spread: Id | None = key(
        None, "Puts a rise where the `demand` is, or the plants of a technology. Unset: each plant grows alike."
    )
    like: Id | None = key(None, "For a zone without such plants: the zone or plant that new ones copy.")
    must_run_share: Share | None = key(None, "Replaces their `chp_share`, the share that must run.")

    @model_validator(mode="after")
    def _has_one_size(self) -> "Capacity":
        sizes = sum(size is not None for size in (self.capacity_mw, self.factor, self.add_mw))
        if sizes > 1 or (not sizes and self.must_run_share is None):
            raise ValueError("give one of `capacity_mw`, `factor` and `add_mw`")
        return self


class Changes(Section):
    scale_demand: Amount | dict[str, Amount] = key(1.0, "Factor on demand and bids, for all zones or by zone.")
    scale_technology: dict[str, Amount] = key({}, "Factor on the size of each plant, by technology.")
    scale_ratings: Positive = key(1, "Factor on every line's ratings.")
    line_ratings_mw: dict[str, Amount] = key({}, "New rating by line; its other ratings keep their ratio.")
    link_ratings_mw: dict[str, Amount] = key({}, "The same by link.")
    remove_lines: list[Id] = key([], "Lines taken out.")
    remove_links: list[Id] = key([], "Links taken out.")
    remove_plants: list[Id] = key([], "Plants taken out.")
    close_plants: list[Closure] = key([], "[Closures](scenarios.md#closures) by zone, technology and age.")
    capacities: list[Capacity] = key([], "[New sizes](scenarios.md#capacities) by zone and technology.")
    add_lines: list[Row] = key([], "New rows of `lines`, [between substations or places](scenarios.md#new-lines).")
    add_links: list[Row] = key([], "New rows of `links`, likewise.")
    add_plants: list[Row] = key([], "New rows of `plants`, [at a node, a place or a zone](scenarios.md#new-plants).")


class Split(Section):
    """Nodes that leave a zone: those listed, or those north or east of a line."""

    zone: Id
    new_zone: Id
    rest: Id | None = None
    nodes: list[Id] = []
    north_of: Number | None = None
    east_of: Number | None = None


class Polygons(Section):
    file: str = key(..., "A GeoJSON file or a shapefile, in degrees.")
    field: str | None = key(None, "The property that names each polygon. Unset: the only one.")
    names: dict[str, Id] = key({}, "By that value: the zone's name. Unset: the value itself.")
    zone: Id | None = key(None, "Divides only this zone, and all of it: a node outside the polygons joins the nearest.")
    outlines: dict[str, str] = {}  # by zone, as WKT; reading the study fills it


class Zones(Section):
    table: str | dict[str, Id] | None = key(None, "New zones: a file with `node` and `zone`, or an inline table.")
    polygons: list[Polygons] = key([], "New zones [drawn as polygons](scenarios.md#zones).")
    split: list[Split] = key(
        [], "Each has `zone`, `new_zone`, one of `nodes`, `north_of` and `east_of`, and may rename the `rest`."
    )
    groups: dict[str, list[Id]] = key(
        {}, "By name: the zones of a row in `mart.group_indicators`, or the data's zones that they are parts of."
    )


class Settings(Section):
    market: Literal["uniform", "ntc", "fbmc", "nodal", "hybrid", "given"] = Field(
        description="The market design. `given` takes the data's own dispatch."
    )
    steps: tuple[Count, Count] | None = key(None, "First step, and one past the last. Unset: all.")
    start: datetime | None = key(None, "First time included; UTC unless it has an offset.")
    end: datetime | None = key(None, "First time left out.")
    window_hours: Positive = key(
        24, "Hours solved together. From a midnight, whole days follow the clock of `options.time_zone`."
    )
    solver: Annotated[str, Field(pattern=r"^(auto|highs|cvxpy:\w+)$")] = key("auto", "`auto`, `highs` or `cvxpy:NAME`.")
    time_limit_seconds: Positive | None = key(
        None, "For one stage of one window. A MILP keeps its best schedule; anything else fails."
    )
    forecast: bool = key(False, "Use forecast series until redispatch.")
    base_case_from: Id | None = key(
        None, "Another scenario on the same grid, whose base case this one takes in place of solving its own."
    )
    constraints: list[str] = key([], "Own constraints, each as `file.py:function`.")
    sample: Sample = Sample()
    horizon: Horizon = Horizon()
    costs: Costs = Costs()
    grid: GridSettings = GridSettings()
    curative: Curative = Curative()
    ntc: Ntc = Ntc()
    fbmc: Fbmc = Fbmc()
    hybrid: Hybrid = Hybrid()
    redispatch: Redispatch = Redispatch()
    reduction: Reduction = Reduction()
    plants: PlantSettings = PlantSettings()
    commitment: Commitment = Commitment()
    reserves: Reserves = Reserves()
    demand: Demand = Demand()
    uncertainty: Uncertainty = Uncertainty()
    siting: Siting = Siting()
    changes: Changes = Changes()
    zones: Zones = Zones()

    def security(self, stage: str) -> Security:
        own = {
            "base_case": self.grid.base_case_security,
            "market": self.grid.market_security,
            "redispatch": self.grid.redispatch_security,
        }
        return own[stage] or self.grid.security

    @property
    def takes_given_dispatch(self) -> bool:
        """As its market or as a base case."""
        for_domain = self.market == "fbmc" and self.fbmc.domain == "computed" and self.fbmc.base_case == "given"
        return self.market == "given" or for_domain or self.ntc.base_case == "given"

    @property
    def has_base_case_margins(self) -> bool:
        is_set = (self.fbmc.base_case_margin, self.fbmc.base_case_cne_margin) != (None, None)
        return is_set and self.market == "fbmc" and self.fbmc.domain == "computed"

    @property
    def reports_n1(self) -> bool:
        anywhere = any(self.security(stage) != "n-0" for stage in ("base_case", "market", "redispatch"))
        return anywhere if self.grid.report_n1 is None else self.grid.report_n1

    @property
    def is_curative(self) -> bool:
        return any(self.security(stage) == "curative" for stage in ("base_case", "market", "redispatch"))

    @property
    def holds_reserves(self) -> bool:
        reserves = self.reserves
        implied = self.commitment.mode != "off" or reserves.up_share + reserves.down_share > 0
        return implied if reserves.enabled is None else reserves.enabled
