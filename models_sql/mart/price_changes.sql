-- view: One row per zone: its nodes' market prices against those in the scenario's baseline, at the times that both have
-- (Trepper et al. 2014, table 9; Cai, table 3-5). Nodes count alike, and times by their weight.
-- baseline: The scenario that it is compared with.
-- mean_price: The scenario's mean.
-- baseline_price: The baseline's, at the same nodes.
-- mean_change: The first less the second.
-- mean_absolute_change: The mean size of the change.
-- standard_deviation: Of the change, over nodes and times.
-- observations: Nodes times steps.
-- t_statistic: Of a paired test that the mean change is zero, as if the observations were independent; null if all are alike.
with baselines as (
    select named.study, named.scenario, named.baseline, prices.time, prices.node, prices.price as baseline_price
    from mart.prices as prices
    join intermediate.baselines as named on prices.study = named.study and prices.scenario = named.baseline
    where prices.stage = 'market'
),

changes as (
    select
        study, scenario, max(run_id) as run_id, zone, baseline,
        weighted_avg(price, weight_hours) as mean_price,
        weighted_avg(baseline_price, weight_hours) as mean_baseline_price,
        weighted_avg(price - baseline_price, weight_hours) as mean_change,
        weighted_avg(abs(price - baseline_price), weight_hours) as mean_absolute_change,
        weighted_avg((price - baseline_price) ** 2, weight_hours) - mean_change ** 2 as variance,
        count(*) as observations
    from (from mart.prices where stage = 'market')
    join baselines using (study, scenario, time, node)
    where price - baseline_price is not null
    group by study, scenario, zone, baseline
)

select
    study, scenario, run_id, zone, baseline, mean_price,
    mean_baseline_price as baseline_price,
    mean_change, mean_absolute_change,
    sqrt(greatest(variance, 0) * observations / nullif(observations - 1, 0)) as standard_deviation,
    observations,
    if(standard_deviation > 1e-4, mean_change / standard_deviation * sqrt(observations), null) as t_statistic
from changes
