-- view: One row per link, with finite ratings.
select
    * replace (
        if(capacity_mw = 'inf', getvariable('unlimited_mw'), capacity_mw) as capacity_mw,
        if(reverse_capacity_mw = 'inf', getvariable('unlimited_mw'), reverse_capacity_mw) as reverse_capacity_mw
    )
from mapped.links
