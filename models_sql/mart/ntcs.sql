-- view: One row per stage, time and directed border that trades by NTC. The last columns are filled where the NTC comes from the grid.
-- ttc_mw: Total transfer capacity: base exchange plus shift.
-- ntc_mwh: ntc_mw times weight_hours, so that steps of any length add up.
-- exchange_mwh: exchange_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    stage,
    steps.time,
    from_zone,
    to_zone,
    coalesce(exchanges.ntc_mw, 0) as ntc_mw,
    coalesce(exchanges.exchange_mw, 0) as exchange_mw,
    transfers.base_exchange_mw,
    transfers.shift_mw,
    transfers.base_exchange_mw + transfers.shift_mw as ttc_mw,
    transfers.trm_mw,
    transfers.limiting_line,
    transfers.limiting_outage,
    steps.weight_hours,
    exchanges.shadow_price,
    stage = steps.final_stage as is_final,
    coalesce(exchanges.ntc_mw, 0) * steps.weight_hours as ntc_mwh,
    coalesce(exchanges.exchange_mw, 0) * steps.weight_hours as exchange_mwh
from result.exchanges as exchanges
full join result.transfers as transfers using (run_id, stage, step, from_zone, to_zone)
join intermediate.shown_steps as steps using (run_id, step)
