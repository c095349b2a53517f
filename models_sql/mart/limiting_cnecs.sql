-- view: One row per line, outage and direction, over the hours in which it is stored. By default those
-- are the hours in which it shapes the domain; `fbmc.store = "all"` gives every hour.
-- stored_hours: The hours that the figures cover.
-- binding_hours: Those in which it limits the market.
-- mean_shadow_price: Over the binding hours.
-- congestion_rent: Shadow price times RAM, summed.
-- mean_ram_share: RAM as a share of the rating, on average.
-- min_ram_share: The same at its lowest.
-- share_meeting_70: The share of hours with a RAM of at least 70% of the rating, as Regulation (EU) 2019/943 asks.
select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    cnecs.line,
    cnecs.outage,
    cnecs.direction,
    sum(steps.weight_hours) as stored_hours,
    sum((cnecs.shadow_price > 0)::integer * steps.weight_hours) as binding_hours,
    sum(cnecs.shadow_price * steps.weight_hours) / nullif(binding_hours, 0) as mean_shadow_price,
    sum(cnecs.shadow_price * cnecs.ram_mw * steps.weight_hours) as congestion_rent,
    weighted_avg(cnecs.ram_mw / nullif(cnecs.fmax_mw, 0), steps.weight_hours) as mean_ram_share,
    min(cnecs.ram_mw / nullif(cnecs.fmax_mw, 0)) as min_ram_share,
    sum((cnecs.ram_mw >= 0.7 * cnecs.fmax_mw - 1e-6)::integer * steps.weight_hours) / stored_hours as share_meeting_70
from result.cnecs as cnecs
join intermediate.shown_steps as steps on cnecs.run_id = steps.run_id and cnecs.step = steps.step
group by steps.study, steps.scenario, steps.latest_run_id, cnecs.line, cnecs.outage, cnecs.direction
