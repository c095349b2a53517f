-- view: One row per line, outage and direction, over all hours in which it is a CNEC, whichever rows `fbmc.store` keeps.
-- Rows that are not kept are totalled by window; where a later period replaces part of one, they count pro rata.
-- stored_hours: The hours that the figures cover.
-- binding_hours: Those in which it limits the market.
-- mean_shadow_price: Over the binding hours.
-- congestion_rent: Shadow price times RAM, summed.
-- mean_ram_share: RAM as a share of the rating, on average.
-- min_ram_share: The same at its lowest.
-- share_meeting_70: The share of hours in which the RAM plus the flow of trade outside the region, `fuaf_mw`, is at least 70% of
--   the rating, as Regulation (EU) 2019/943 asks. Where that flow is not known, the RAM counts alone.
-- mean_trade_share: That sum as a share of the rating, on average.
-- min_trade_share: The same at its lowest.
with windows as (
    select
        steps.run_id,
        min(steps.step) as first_step,
        any_value(shown.study) as study,
        any_value(shown.scenario) as scenario,
        any_value(shown.latest_run_id) as latest_run_id,
        sum(shown.weight_hours) / sum(steps.weight_hours) as shown_share
    from result.steps as steps
    left join intermediate.shown_steps as shown on steps.run_id = shown.run_id and steps.step = shown.step
    group by steps.run_id, steps.window_index
),

parts as (
    select
        steps.study, steps.scenario, steps.latest_run_id, cnecs.line, cnecs.outage, cnecs.direction,
        steps.weight_hours as hours,
        (cnecs.ram_mw + coalesce(cnecs.fuaf_mw, 0) >= 0.7 * cnecs.fmax_mw - 1e-6)::integer * steps.weight_hours as hours_meeting_70,
        cnecs.ram_mw / nullif(cnecs.fmax_mw, 0) as mean_share,
        cnecs.ram_mw / nullif(cnecs.fmax_mw, 0) as min_share,
        (cnecs.ram_mw + coalesce(cnecs.fuaf_mw, 0)) / nullif(cnecs.fmax_mw, 0) as mean_with_outside,
        mean_with_outside as min_with_outside,
        cnecs.shadow_price,
        cnecs.ram_mw
    from result.cnecs as cnecs
    join intermediate.shown_steps as steps on cnecs.run_id = steps.run_id and cnecs.step = steps.step
    union all
    select
        windows.study, windows.scenario, windows.latest_run_id, idle.line, idle.outage, idle.direction,
        idle.hours * windows.shown_share, idle.hours_meeting_70 * windows.shown_share, idle.mean_ram_share, idle.min_ram_share,
        idle.mean_trade_share, idle.min_trade_share, 0, 0
    from result.idle_cnecs as idle
    join windows on idle.run_id = windows.run_id and idle.step = windows.first_step
    where windows.shown_share > 0
)

select
    study,
    scenario,
    latest_run_id as run_id,
    line,
    outage,
    direction,
    sum(hours) as stored_hours,
    sum((shadow_price > 0)::integer * hours) as binding_hours,
    sum(shadow_price * hours) / nullif(binding_hours, 0) as mean_shadow_price,
    sum(shadow_price * ram_mw * hours) as congestion_rent,
    sum(mean_share * hours) / sum(hours) filter (mean_share is not null) as mean_ram_share,
    min(min_share) as min_ram_share,
    sum(hours_meeting_70) / stored_hours as share_meeting_70,
    sum(mean_with_outside * hours) / sum(hours) filter (mean_with_outside is not null) as mean_trade_share,
    min(min_with_outside) as min_trade_share
from parts
group by study, scenario, latest_run_id, line, outage, direction
