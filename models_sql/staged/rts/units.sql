-- view: One row per generator, with its storage. Heat rates are BTU per kWh, so a thousandth of one is MMBTU per MWh.
with reservoirs as (
    select * from raw.rts_storage where position = 'head'
)

select
    gen.*,
    gen."fuel_price_$/mmbtu" as price_per_mmbtu,
    gen."fuel_price_$/mmbtu" > 0 as is_thermal,
    gen.gen_uid in (select object from raw.rts_timeseries_pointers where parameter = 'PMax MW') as has_series,
    reservoirs.storage,
    1000 * reservoirs.max_volume_gwh as storage_mwh,
    1000 * reservoirs.initial_volume_gwh as start_level_mwh,
    (
        hr_avg_0 * output_pct_0
        + coalesce(hr_incr_1 * (output_pct_1 - output_pct_0), 0)
        + coalesce(hr_incr_2 * (output_pct_2 - output_pct_1), 0)
        + coalesce(hr_incr_3 * (output_pct_3 - output_pct_2), 0)
        + coalesce(hr_incr_4 * (output_pct_4 - output_pct_3), 0)
    ) / 1000 as full_load_mmbtu_per_mwh
from raw.rts_gen as gen
left join reservoirs on gen.gen_uid = reservoirs.gen_uid
