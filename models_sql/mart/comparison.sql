-- view: One row per scenario and indicator, against every other scenario of its study. Filter on is_baseline for the study's own choice.
-- baseline: The scenario that it is compared with.
-- is_baseline: Whether that is the study's `baseline`.
-- indicator: A column of `mart.indicators`.
-- value: The scenario's figure.
-- baseline_value: The baseline's.
-- difference: The first less the second.
-- relative_difference: That as a share of the baseline's size.
with figures as (
    -- Not UNPIVOT, which DuckDB 1.5.0 cannot read back from a view.
    select
        study, scenario, run_id,
        unnest([
            'market_cost', 'redispatch_cost', 'system_cost', 'welfare', 'redispatch_mwh', 'redispatch_cost_per_mwh',
            'curtailed_mwh', 'lost_load_mwh', 'dumped_mwh', 'emissions_t', 'congestion_hours',
            'congestion_event_hours', 'congestion_mwh', 'mean_price', 'mean_price_spread', 'convergence_share',
            'congestion_rent', 'unscheduled_mwh', 'total_cost', 'generation_cost', 'curtailment_cost',
            'redispatch_penalty_cost', 'lost_load_cost', 'dumped_cost', 'net_welfare', 'market_lost_load_mwh'
        ]) as indicator,
        unnest([
            market_cost, redispatch_cost, system_cost, welfare, redispatch_mwh, redispatch_cost_per_mwh,
            curtailed_mwh, lost_load_mwh, dumped_mwh, emissions_t, congestion_hours, congestion_event_hours,
            congestion_mwh, mean_price, mean_price_spread, convergence_share, congestion_rent, unscheduled_mwh,
            total_cost, generation_cost, curtailment_cost, redispatch_penalty_cost, lost_load_cost, dumped_cost,
            net_welfare, market_lost_load_mwh
        ]) as value
    from mart.indicators
)

select
    own.study,
    own.scenario,
    own.run_id,
    other.scenario as baseline,
    scenarios.is_baseline,
    own.indicator,
    own.value,
    other.value as baseline_value,
    own.value - other.value as difference,
    if(abs(other.value) > 1e-6, (own.value - other.value) / abs(other.value), null) as relative_difference
from figures as own
join figures as other on own.study = other.study and own.indicator = other.indicator
join mart.scenarios as scenarios on other.run_id = scenarios.run_id
where own.value is not null and other.value is not null
