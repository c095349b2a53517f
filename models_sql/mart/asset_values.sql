-- view: One row per asset: what it earns as a price taker; made by `gridmart value`.
-- hours: The hours that the figures rest on.
-- output_mwh: What it gives; negative for what an electrolyser takes.
-- charge_mwh: What a storage draws.
-- revenue: What it is paid, less what it pays for power.
-- cost: Fuel, CO2, wear and starts.
-- margin: Revenue less cost, which is what pays for the investment.
-- margin_per_kw_year: That for each kW, scaled from its hours to 8,760. It is only as typical as they are.
-- mean_price: Over all its hours.
-- capture_price: The mean price of its output.
-- cycles_per_day: A storage's output, in units of its volume.
select
    study, scenario, run_id, dataset, asset, prices,
    sum(weight_hours) as hours,
    sum(output_mw * weight_hours) as output_mwh,
    sum(charge_mw * weight_hours) as charge_mwh,
    sum(revenue_per_h * weight_hours) as revenue,
    sum(cost_per_h * weight_hours) as cost,
    revenue - cost as margin,
    margin / nullif(1000 * max(capacity_mw), 0) * 8760 / hours as margin_per_kw_year,
    weighted_avg(price, weight_hours) as mean_price,
    if(abs(output_mwh) > 1e-6, sum(price * output_mw * weight_hours) / output_mwh, null) as capture_price,
    output_mwh / nullif(max(storage_mwh), 0) * 24 / hours as cycles_per_day
from mart.asset_schedules
group by study, scenario, run_id, dataset, asset, prices
