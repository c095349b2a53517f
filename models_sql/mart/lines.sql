-- view: One row per line, as the scenario saw it.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    lines.line,
    lines.from_node,
    lines.to_node,
    lines.from_zone,
    lines.to_zone,
    lines.reactance_pu,
    lines.resistance_pu,
    lines.capacity_mw,
    lines.reverse_capacity_mw,
    lines.emergency_capacity_mw,
    lines.circuits,
    lines.contingency,
    lines.monitored,
    lines.voltage_kv,
    lines.base_case_margin
from result.lines as lines
join mart.scenarios as scenarios on lines.run_id = scenarios.run_id
