-- per_run: One row per run, stage, step and pair of zones, in alphabetical order; a zone paired with itself stands for its own lines.
select
    run_id,
    stage,
    step,
    least(from_zone, to_zone) as zone_a,
    greatest(from_zone, to_zone) as zone_b,
    sum(if(from_zone < to_zone, 1, -1) * (sent_mw + received_mw) / 2) as physical_mw,
    sum(sent_mw - received_mw) as loss_mw,
    count(*) filter (overload_mw > 1e-3) as overloaded_lines,
    coalesce(sum(overload_mw) filter (overload_mw > 1e-3), 0) as overload_mw
from intermediate.branch_steps
group by run_id, stage, step, zone_a, zone_b
