-- view: One row per stage and border of a reduced grid: its congestion (Trepper et al. 2014, table 8), and its flow error.
-- limit_mw: The mean limit from from_region.
-- reverse_limit_mw: The mean limit towards it.
-- congestion_hours: Hours beyond those limits.
-- congestion_mwh: The energy beyond them.
-- mean_flow_mw: The mean size of its flow on the full grid.
-- mean_error_mw: The mean size of the reduced grid's error.
-- max_error_mw: The largest.
select
    study,
    scenario,
    max(run_id) as run_id,
    stage,
    from_region,
    to_region,
    weighted_avg(limit_mw, weight_hours) as limit_mw,
    weighted_avg(reverse_limit_mw, weight_hours) as reverse_limit_mw,
    sum((overload_mw > 1e-3)::integer * weight_hours) as congestion_hours,
    sum(overload_mw * weight_hours) as congestion_mwh,
    weighted_avg(abs(full_grid_mw), weight_hours) as mean_flow_mw,
    weighted_avg(abs(error_mw), weight_hours) as mean_error_mw,
    max(abs(error_mw)) as max_error_mw,
    is_final
from mart.region_flows
group by study, scenario, stage, from_region, to_region, is_final
