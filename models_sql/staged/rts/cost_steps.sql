-- view: One row per inner point of a heat-rate curve.
with points as (
    select
        *,
        unnest([output_pct_1, output_pct_2, output_pct_3]) as share,
        unnest([hr_incr_2, hr_incr_3, hr_incr_4]) as heat_rate
    from rts.units
    where is_thermal
)

select gen_uid as plant, share * pmax_mw as from_mw, vom + heat_rate * price_per_mmbtu / 1000 as marginal_cost, source_file, source_row
from points
where heat_rate is not null and share < 1
