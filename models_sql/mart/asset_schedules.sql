-- view: One row per asset and time: how it runs as a price taker; made by `gridmart value`.
-- Study and scenario are null where a data set itself gave the prices.
select
    shown.study, shown.scenario, shown.latest_run_id as run_id, datasets.dataset, found.asset, found.prices, found.time, found.weight_hours,
    found.price, found.output_mw, found.charge_mw, found.available_mw, found.revenue_per_h, found.cost_per_h, found.capacity_mw, found.storage_mwh
from result.asset_schedules as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join intermediate.shown_steps as shown on found.run_id = shown.run_id and found.time = shown.time
where found.run_id is null or shown.run_id is not null
qualify found.dataset_id = max(found.dataset_id) over (partition by shown.latest_run_id, datasets.dataset, found.asset, found.prices, found.time)
