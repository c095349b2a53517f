-- view: One row per zone: prices, redispatch, congestion and rents (Trepper et al. 2014, 4; Cai, tables 3-4 and 3-10).
-- zone: The bidding zone, in this scenario's layout.
select
    study, scenario, run_id, area as zone,
    consumption_mwh, net_export_mwh, mean_price, base_price, final_price, generation_cost, curtailed_mwh, emissions_t,
    redispatch_up_mwh, redispatch_down_mwh, redispatch_cost, redispatch_cost_per_mwh, redispatch_cost_per_congestion_mwh,
    congestion_hours, congestion_event_hours, congestion_mwh, internal_rent, border_rent, unit_cost,
    markup_cost, redispatch_markup_cost, redispatch_volume_mwh
from intermediate.area_indicators
where not is_group
