-- view: One row per scenario: the totals of `mart.indicators`.
-- scenario_key: Its row in `dim_scenario`.
select
    run_id as scenario_key, total_cost, market_cost, redispatch_cost, curtailment_cost, redispatch_penalty_cost,
    lost_load_cost, dumped_cost, net_welfare, congestion_rent, redispatch_mwh, curtailed_mwh, lost_load_mwh, emissions_t,
    investment_cost, real_cost, markup_cost, charges_cost, redispatch_volume_mwh
from mart.indicators
