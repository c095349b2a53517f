"""The SQL behind each of the explorer's tables and charts. Users see it, and can run it as it is."""

from textwrap import dedent

from gridmart.explorer.reading import Scenario
from gridmart.explorer.view import View
from gridmart.warehouse.store.connection import literal


def _rows(view: View, scenario: Scenario, staged: bool = True, around: bool = False) -> str:
    """The runs are named too, which spares DuckDB the others."""
    times = view.around["time"] if around else [view.time]
    first, last = times[0], times[-1]
    runs = scenario.steps.filter(scenario.steps["time"].is_between(first, last))["run_id"].unique().sort()
    when = f"time between '{first}' and '{last}'" if around else f"time = '{first}'"
    stage = f" and stage = '{view.stage_of(scenario)}'" * staged
    return f"{scenario.own} and run_id in ({', '.join(map(str, runs)) or 'null'}){stage} and {when}"


def nodes(view: View, scenario: Scenario) -> str:
    return f"select node, zone, price\nfrom mart.prices\nwhere {_rows(view, scenario)}\norder by node"


def zones(view: View, scenario: Scenario) -> str:
    return _tidy(f"""
        select zone, price, consumption_mw, net_position_mw
        from (from mart.zonal_prices where {_rows(view, scenario)})
        join (select zone, net_position_mw from mart.net_positions where {_rows(view, scenario)}) using (zone)
        order by zone""")


def lines(view: View, scenario: Scenario) -> str:
    """In a flow-based market the CNECs have the shadow prices, and elsewhere the lines' own limits."""
    rows = _rows(view, scenario)
    priced = f"mart.binding_limits where {rows}"
    if scenario.market == "fbmc" and view.stage_of(scenario) == "market":
        priced = f"mart.cnecs where {_rows(view, scenario, staged=False)} and shadow_price > 0"
    return _tidy(f"""
        select line, flow_mw, rating_mw, loading, coalesce(shadow_price, 0) as shadow_price,
            binding_outage, worst_outage, flow_after_mw
        from (from mart.line_flows where {rows})
        left join (
            select line, sum(shadow_price) as shadow_price, arg_max(outage, shadow_price) as binding_outage
            from {priced} group by line) using (line)
        left join (
            select line, outage as worst_outage, flow_mw as flow_after_mw
            from mart.n1_overloads where {rows}) using (line)
        order by loading desc nulls last, line""")


def links(view: View, scenario: Scenario) -> str:
    return _tidy(f"""
        select link, flow_mw, if(flow_mw < 0, reverse_capacity_mw, capacity_mw) as rating_mw,
            forward_shadow_price + reverse_shadow_price as shadow_price
        from mart.link_flows
        where {_rows(view, scenario)}
        order by link""")


def cnecs(view: View, scenario: Scenario) -> str:
    return _tidy(f"""
        select line, outage, direction, ram_mw, market_flow_mw, shadow_price
        from mart.cnecs
        where {_rows(view, scenario, staged=False)}
        order by shadow_price desc, ram_mw - market_flow_mw, cnec""")


def drivers(view: View, scenario: Scenario) -> str:
    """The rows of mart.price_drivers. That mart would work out the offers of all steps before it picks one."""
    own = f"run_id = {view.step['run_id']} and step = {view.step['step']} and zone = {literal(view.zone)}"
    return _tidy(f"""
        select kind, element, outage, price_part, shadow_price, offer_price
        from (
            from result.price_parts where {own} and stage = 'market'
            union all by name
            select *, 'offer' as kind, 0.0::double as price_part from intermediate.marginal_offers where {own})
        order by kind <> 'reference', abs(price_part) desc, element""")


def dispatch(view: View, scenario: Scenario) -> str:
    return _tidy(f"""
        select time, technology, generation_mw
        from intermediate.technology_steps join intermediate.shown_steps using (run_id, step)
        where {_rows(view, scenario, around=True)} and zone = {literal(view.zone)}
        order by time, technology""")


def prices(view: View, scenario: Scenario) -> str:
    """Of the selected node or zone, beside the observed price of the zone."""
    mart, versions = "prices" if view.kind == "node" else "zonal_prices", scenario.steps["dataset_id"].unique().sort()
    return _tidy(f"""
        select time, price, observed
        from (from mart.{mart} where {_rows(view, scenario, around=True)} and {view.kind} = {literal(view.name)})
        left join (
            select time, arg_max(value, dataset_id) as observed from intermediate.observations
            where dataset_id in ({", ".join(map(str, versions))}) and quantity = 'price' and zone = {literal(view.zone)}
            group by time) using (time)
        order by time""")


def flows(view: View, scenario: Scenario) -> str:
    """Of the selected line or link."""
    rating = "rating_mw" if view.kind == "line" else "capacity_mw as rating_mw"
    return _tidy(f"""
        select time, flow_mw, {rating}
        from mart.{view.kind}_flows
        where {_rows(view, scenario, around=True)} and {view.kind} = {literal(view.name)}
        order by time""")


def _tidy(sql: str) -> str:
    return dedent(sql).strip()


TABLES = {table.__name__: table for table in (nodes, zones, lines, links, cnecs, drivers, dispatch, prices, flows)}
_KEYS = {"nodes": "node", "zones": "zone", "lines": "line", "links": "link", "prices": "time", "flows": "time"}
_COMPARED = {"nodes": "price", "zones": "price", "prices": "price"} | dict.fromkeys(
    ("lines", "links", "flows"), "flow_mw"
)


def sql_of(name: str, view: View) -> str:
    """Against another scenario, a table gains that one's figure and the difference."""
    own = TABLES[name](view, view.scenario)
    if view.against is None or name not in _KEYS:
        return own
    key, figure = _KEYS[name], _COMPARED[name]
    return (
        f"with own as (\n{own}),\nother as (\n{TABLES[name](view, view.against)})\n"
        f"select own.*, other.{figure} as other_{figure}, own.{figure} - other.{figure} as difference\n"
        f"from own left join other using ({key})\n"
        f"order by {'time' if key == 'time' else f'abs(difference) desc nulls last, {key}'}"
    )


def has_table(name: str, view: View) -> bool:
    if name in ("drivers", "dispatch", "prices", "flows"):
        return (view.zone is None) == (name == "flows")
    return name in TABLES
