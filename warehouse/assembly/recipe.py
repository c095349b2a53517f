"""The recipe: which sources a case is assembled from, and how."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from gridmart.solvers.system.settings import Amount, Count, Id, Number, Positive, Row, Section, Share, key
from gridmart.warehouse.inputs.options import Options, Year


class Capacity(Section):
    zone: Id
    technology: Id
    since: date
    capacity_mw: Amount


class Growing(Section):
    """How the case goes on beyond its own steps."""

    sources: list[str] = key(
        [], "Your own series, such as `fuel_prices.csv`, in any format. They replace fetched values."
    )
    areas: dict[str, Id] = key(
        {}, 'By zone, or for one kind such as `"BALTIC price"`: its area as entsoe-py names it, if that is another.'
    )
    stand_ins: dict[str, Id] = key(
        {}, 'By series, such as `"CH load"` or `"CH solar"`: the zone whose series it follows where it is missing.'
    )
    distrusted: list[str] = key([], "Series whose own values are never used.")
    capacities: list[Capacity] = key(
        [], "Openings and closures: each has `zone`, `technology`, `since` and `capacity_mw`."
    )
    most_missing_share: Share = key(0.3, "Of a day's load, or of its wind and sun. If more is missing, the run stops.")
    refit_days: Literal[1, 2, 4, 7, 14, 28] = key(14, "`forecast` fits the plants anew after so many days.")
    fit_days: Annotated[Count, Field(ge=2, le=366)] = key(42, "The days of history that each such fit sees.")


class Recipe(Section):
    sources: list[str] = Field(min_length=1, description="Files and folders, relative to the recipe.")
    zones: list[Id] = Field(min_length=1, description="The zones that keep their grid.")
    neighbours: list[Id] = key([], "Zones that become one node each. One without load only trades.")
    year: Year | None = key(
        None, "Of the plants in service and the installed capacity. Unset: that of the middle step."
    )
    least_voltage_kv: Amount = key(200, "Lines below it are left out.")
    neighbour_ohm_per_km: Positive = key(0.25, "As the crow flies, from a tie line's far end to a neighbour's node.")
    underlay_emergency_factor: Annotated[Number, Field(ge=1)] | None = key(
        None, "On the ratings of lines and transformers below 300 kV after an outage, for what switching relieves."
    )
    ntc_share: Share = key(0.3, "Of a border's line ratings, as its NTC where the sources have none.")
    least_plant_mw: Positive = key(50, "Smaller plants are gathered.")
    blocks: Annotated[Count, Field(ge=1, le=100)] = key(10, "Steps in each thermal technology's merit order, at least.")
    secure_demand: bool = key(True, "Move demand from nodes that cannot be served under N-1 to nearby ones.")
    remove_lines: list[Id] = key([], "Lines and links that are left out.")
    add_lines: list[Row] = key([], "Rows of `lines`. An end may be a node, a substation or a neighbour.")
    add_links: list[Row] = key([], "Rows of `links`, likewise.")
    plant_nodes: dict[str, dict[str, Positive]] = key(
        {}, "By a listed plant's name: the nodes that it feeds, each with its weight, in place of the nearest."
    )
    history: Growing = Growing()
    options: Options = Options()
