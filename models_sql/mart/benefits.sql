-- view: One row per zone of the data: who gains against the scenario's baseline, at the times that both have. Gains are positive.
-- The figures at market prices are null beside a given dispatch, and those of consumers if only one of the two has bids.
-- baseline: The scenario that it is compared with.
-- zone: The zone as the data has it, so that the parts of a split zone count together.
-- hours: The hours that the figures rest on.
-- consumers: The fall in what demand pays, plus the rise in its utility if it bids.
-- producers: The rise in what plants earn in the market beyond their cost.
-- storages: The same for storages, less what they pay for charging.
-- congestion_rent: The rise in the rent within the zone, and in half that of its borders.
-- redispatch: The fall in what redispatch costs at its plants, plus redispatch_payments.
-- net_benefit: The sum of these five. Over all zones, it is the fall in system cost or, with bids, the rise in welfare.
-- net_benefit_per_year: That, scaled from its hours to 8,760. It is only as typical as they are.
-- markups: The part of net_benefit that is a fall in mark-ups; null beside a run that did not store them.
-- real_benefit: The rest: fuel, CO2 and other real costs, and utility.
-- charges: The fall in the study's assumed charges, such as the redispatch penalty and the cost of lost load.
-- investment: The fall in what siting spends there.
-- total_benefit: net_benefit plus those two. Over all zones, it is the fall in total cost, or the rise in net welfare.
-- redispatch_payments: The rise in what other zones pay for energy that redispatch sends them, at the mean market price of
--   the zones involved. These cancel over all zones, and are no real rule for sharing costs.
-- emissions_t: The change in CO2 in the end.
-- curtailed_mwh: The change in curtailment in the end.
-- lost_load_mwh: The change in lost load in the end. It lowers system cost, so read net_benefit beside it.
-- same_data: Whether both ran on the same version of the data at all these times.
with steps as (
    select steps.*, dataset_id, knows_markups
    from intermediate.shown_steps as steps
    join (select run_id, dataset_id from meta.runs) using (run_id)
    join intermediate.run_settings using (run_id)
),

compared as (
    select
        own.study, own.scenario, own.latest_run_id, base.scenario as baseline, base.latest_run_id as baseline_run_id, own.weight_hours,
        own.dataset_id = base.dataset_id as same_data,
        own.knows_markups and base.knows_markups as knows_markups,
        unnest([own.run_id, base.run_id]) as run_id,
        unnest([own.step, base.step]) as step,
        unnest([own.weight_hours, -own.weight_hours]) as signed_hours
    from steps as own
    join intermediate.baselines as named on own.study = named.study and own.scenario = named.scenario
    join steps as base
        on own.study = base.study and named.baseline = base.scenario and own.time = base.time and own.weight_hours = base.weight_hours
),

changes as (
    select
        study, scenario, latest_run_id, baseline, baseline_run_id, data_zone,
        greatest(sum(weight_hours) filter (signed_hours > 0), sum(weight_hours) filter (signed_hours < 0), 0) as hours,
        bool_and(same_data) as same_data,
        bool_and(consumers is not null) as is_priced,
        bool_or(has_bids and signed_hours > 0) as has_bids,
        bool_or(has_bids and signed_hours < 0) as baseline_has_bids,
        sum(consumers * signed_hours) as for_consumers,
        if(is_priced, sum(producers * signed_hours), null) as producers,
        if(is_priced, sum(storages * signed_hours), null) as storages,
        if(is_priced, sum(congestion_rent * signed_hours), null) as congestion_rent,
        sum(redispatch * signed_hours) as redispatch,
        if(bool_and(knows_markups), sum(markups * signed_hours), null) as markups,
        sum(charges * signed_hours) as charges,
        sum(investment * signed_hours) as investment,
        sum(redispatch_payments * signed_hours) as redispatch_payments,
        sum(emissions_t_per_h * signed_hours) as emissions_t,
        sum(curtailed_mw * signed_hours) as curtailed_mwh,
        sum(lost_load_mw * signed_hours) as lost_load_mwh
    from intermediate.zone_accounts
    join compared using (run_id, step)
    group by study, scenario, latest_run_id, baseline, baseline_run_id, data_zone
),

valued as (
    select *, if(is_priced and bool_or(has_bids) over pair = bool_or(baseline_has_bids) over pair, for_consumers, null) as consumers
    from changes
    window pair as (partition by latest_run_id, baseline_run_id)
)

select
    study, scenario, latest_run_id as run_id, baseline, data_zone as zone, hours,
    consumers, producers, storages, congestion_rent, redispatch,
    consumers + producers + storages + congestion_rent + redispatch as net_benefit,
    net_benefit * 8760 / nullif(hours, 0) as net_benefit_per_year,
    markups,
    net_benefit - markups as real_benefit,
    charges,
    investment,
    net_benefit + charges + investment as total_benefit,
    redispatch_payments, emissions_t, curtailed_mwh, lost_load_mwh, same_data
from valued
