-- view: The case's lines. One with an end below 300 kV may be given an emergency rating.
with underlay as (
    select node from assembly.sites where nominal_kv < 300
)

select
    * replace (
        coalesce(
            emergency_capacity_mw,
            if(
                isfinite(capacity_mw) and (from_node in (select node from underlay) or to_node in (select node from underlay)),
                getvariable('underlay_emergency_factor') * least(capacity_mw, reverse_capacity_mw),
                null
            )
        ) as emergency_capacity_mw
    )
from assembly.lines
order by line
