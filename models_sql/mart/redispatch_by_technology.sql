-- view: One row per zone and technology that redispatch changed.
select
    study, scenario, run_id, zone, technology,
    sum(up_mwh) as up_mwh,
    sum(down_mwh) as down_mwh,
    sum(added_curtailment_mwh) as added_curtailment_mwh,
    sum(redispatch_cost) as redispatch_cost,
    sum(markup_cost) as markup_cost,
    sum(volume_mwh) as volume_mwh
from mart.redispatch_by_plant
group by study, scenario, run_id, zone, technology
