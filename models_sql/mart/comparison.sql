-- view: One row per scenario and indicator, against every other scenario of its study. Filter on is_baseline for the study's own choice.
-- baseline: The scenario that it is compared with.
-- is_baseline: Whether that is the scenario's own `baseline`, or else the study's.
-- indicator: A column of `mart.indicators`.
-- value: The scenario's figure.
-- baseline_value: The baseline's.
-- difference: The first less the second.
-- relative_difference: That as a share of the baseline's size.
-- same_hours: Whether both cover the same steps, with the same weights.
-- same_data: Whether both ran on the same versions of one data set.
-- is_comparable: Both of these. Otherwise the difference is not that of the designs.
with coverage as (
    select
        steps.latest_run_id as run_id,
        sum(hash(steps.time, steps.weight_hours)) as steps,
        list(distinct runs.dataset_id order by runs.dataset_id) as datasets
    from intermediate.shown_steps as steps
    join meta.runs as runs on steps.run_id = runs.run_id
    group by steps.latest_run_id
),

figures as (
    -- Not UNPIVOT, which DuckDB 1.5.0 cannot read back from a view.
    select
        study, scenario, run_id,
        unnest([
            'market_cost', 'redispatch_cost', 'system_cost', 'welfare', 'redispatch_mwh', 'redispatch_cost_per_mwh',
            'curtailed_mwh', 'lost_load_mwh', 'dumped_mwh', 'emissions_t', 'congestion_hours',
            'congestion_event_hours', 'congestion_mwh', 'mean_price', 'mean_price_spread', 'convergence_share',
            'congestion_rent', 'unscheduled_mwh', 'total_cost', 'generation_cost', 'curtailment_cost',
            'redispatch_penalty_cost', 'lost_load_cost', 'dumped_cost', 'net_welfare', 'market_lost_load_mwh',
            'investment_cost', 'real_cost', 'markup_cost', 'charges_cost', 'redispatch_volume_mwh', 'redispatch_curtailed_mwh',
            'redispatch_cost_per_volume_mwh', 'region_convergence_share', 'mean_region_price_spread', 'last_resort_mwh'
        ]) as indicator,
        unnest([
            market_cost, redispatch_cost, system_cost, welfare, redispatch_mwh, redispatch_cost_per_mwh,
            curtailed_mwh, lost_load_mwh, dumped_mwh, emissions_t, congestion_hours, congestion_event_hours,
            congestion_mwh, mean_price, mean_price_spread, convergence_share, congestion_rent, unscheduled_mwh,
            total_cost, generation_cost, curtailment_cost, redispatch_penalty_cost, lost_load_cost, dumped_cost,
            net_welfare, market_lost_load_mwh, investment_cost, real_cost, markup_cost, charges_cost, redispatch_volume_mwh,
            redispatch_curtailed_mwh, redispatch_cost_per_volume_mwh, region_convergence_share, mean_region_price_spread, last_resort_mwh
        ]) as value
    from mart.indicators
)

select
    own.study,
    own.scenario,
    own.run_id,
    other.scenario as baseline,
    coalesce(other.scenario = named.baseline, false) as is_baseline,
    own.indicator,
    own.value,
    other.value as baseline_value,
    own.value - other.value as difference,
    if(abs(other.value) > 1e-6, (own.value - other.value) / abs(other.value), null) as relative_difference,
    covered.steps = other_covered.steps as same_hours,
    covered.datasets = other_covered.datasets as same_data,
    same_hours and same_data as is_comparable
from figures as own
join figures as other on own.study = other.study and own.indicator = other.indicator
left join intermediate.baselines as named on own.study = named.study and own.scenario = named.scenario
join coverage as covered on own.run_id = covered.run_id
join coverage as other_covered on other.run_id = other_covered.run_id
where own.value is not null and other.value is not null
