-- view: One row per border between zones, for the market (Trepper et al. 2014, 4.1 and table 8). Flows are positive from zone_a.
-- congestion_hours: Hours in which the schedule overloads one of its lines.
-- congestion_event_hours: The same, counting each line.
-- congestion_mwh: The scheduled energy that they cannot carry.
-- physical_mwh: The net flow over its lines and links.
-- scheduled_mwh: The net commercial exchange; null where the market schedules none.
-- unscheduled_mwh: The size of physical less scheduled, summed over the steps.
-- congestion_rent: What it earns.
-- mean_difference: The mean of zone_b's price less zone_a's.
-- mean_absolute_difference: The mean of its size.
with borders as (
    select
        steps.study, steps.scenario, steps.latest_run_id as run_id, exchanges.zone_a, exchanges.zone_b,
        coalesce(sum(steps.weight_hours) filter (lines.overloaded_lines > 0), 0) as congestion_hours,
        coalesce(sum(lines.overloaded_lines * steps.weight_hours), 0) as congestion_event_hours,
        coalesce(sum(lines.overload_mw * steps.weight_hours), 0) as congestion_mwh,
        sum(exchanges.physical_mwh) as physical_mwh,
        sum(exchanges.scheduled_mwh) as scheduled_mwh,
        sum(abs(exchanges.unscheduled_mwh)) as unscheduled_mwh,
        sum(exchanges.congestion_rent) as congestion_rent
    from mart.exchanges as exchanges
    join intermediate.shown_steps as steps on exchanges.run_id = steps.run_id and exchanges.time = steps.time
    left join intermediate.border_steps as lines
        on steps.run_id = lines.run_id and lines.stage = 'market' and steps.step = lines.step and exchanges.zone_a = lines.zone_a and exchanges.zone_b = lines.zone_b
    where exchanges.stage = 'market'
    group by steps.study, steps.scenario, steps.latest_run_id, exchanges.zone_a, exchanges.zone_b
)

select
    study, scenario, run_id, zone_a, zone_b, congestion_hours, congestion_event_hours, congestion_mwh,
    physical_mwh, scheduled_mwh, unscheduled_mwh, congestion_rent, mean_difference, mean_absolute_difference
from borders
left join mart.price_differences using (study, scenario, run_id, zone_a, zone_b)
