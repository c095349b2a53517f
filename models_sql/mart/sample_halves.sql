-- view: One row per scenario with a sample, and indicator: on the whole sample, and on each half weighted to the period.
-- A conclusion that the halves do not share may be an accident of the days chosen.
-- baseline: The scenario that it is compared with.
-- indicator: A column of `mart.indicators`.
-- value: On the whole sample.
-- first_half: On its first half; null if that did not run.
-- second_half: On its second.
-- difference: The value less the baseline's; null unless both have the same sample.
-- first_half_difference: The same on the first half.
-- second_half_difference: And on the second.
-- same_sign: Whether the two halves agree on the direction of the difference.
with steps as (
    select study, scenario, latest_run_id, run_id, step, time, weight_hours, final_stage, sample_half
    from intermediate.shown_steps
    join (select run_id, step, sample_half from result.steps where sample_half is not null) using (run_id, step)
),

by_step as (
    select
        steps.*,
        totals.generation_cost + coalesce(built.cost_per_h, 0) as cost,
        totals.charged_penalty_cost + totals.curtailment_charge + totals.shortage_charge + totals.dumped_charge as charges,
        unnest(['total_cost', 'real_cost', 'redispatch_cost', 'redispatch_volume_mwh', 'curtailed_mwh', 'lost_load_mwh', 'emissions_t']) as indicator,
        unnest([
            cost + charges, cost - totals.markup_cost, totals.redispatch_cost, totals.volume_mw, totals.curtailed_mw, totals.lost_load_mw, totals.emissions_t
        ]) as per_h
    from steps
    join intermediate.stage_steps as totals on steps.run_id = totals.run_id and steps.step = totals.step and steps.final_stage = totals.stage
    left join (select run_id, sum(built_mw * cost_per_mw_year) / 8760 as cost_per_h from result.siting group by run_id) as built
        on steps.run_id = built.run_id
),

figures as (
    select
        study, scenario, latest_run_id as run_id, indicator,
        sum(hash(time, weight_hours)) as sample_hash,
        sum(per_h * weight_hours) as value,
        sum(weight_hours) * weighted_avg(if(sample_half = 1, per_h, null), weight_hours) as first_half,
        sum(weight_hours) * weighted_avg(if(sample_half = 2, per_h, null), weight_hours) as second_half
    from by_step
    group by study, scenario, latest_run_id, indicator
)

select
    own.study, own.scenario, own.run_id, named.baseline, own.indicator, own.value, own.first_half, own.second_half,
    own.value - base.value as difference,
    own.first_half - base.first_half as first_half_difference,
    own.second_half - base.second_half as second_half_difference,
    sign(round(first_half_difference, 2)) = sign(round(second_half_difference, 2)) as same_sign
from figures as own
left join intermediate.baselines as named on own.study = named.study and own.scenario = named.scenario
left join figures as base
    on own.study = base.study and named.baseline = base.scenario and own.indicator = base.indicator and own.sample_hash = base.sample_hash
