-- view: One row per operator's listing of a line. Its current is the highest season's, the fixed one, or the middle of its dynamic range.
with currents as (
    select
        *,
        [period_1, period_2, period_3, period_4, period_5, period_6, fixed, "dlrmin(a)", "dlrmax(a)"] as written,
        list_transform(written, lambda cell: nullif(try_cast(cell as double), 0)) as amperes
    from raw.jao_grid_lines
)

select
    listing,
    ne_name as name,
    eic_code as eic,
    coalesce(list_max(amperes[1:6]), amperes[7], list_avg(amperes[8:9])) as current_a,
    "resistance_r(ω)" as r_ohm,
    "reactance_x(ω)" as x_ohm,
    "length_(km)" as length_km,
    len(list_filter(written, lambda cell: cell is not null and try_cast(cell as double) is null)) > 0 as has_stray_text,
    source_file,
    source_row
from currents
