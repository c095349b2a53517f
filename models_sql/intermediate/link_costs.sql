-- view: One row per run, stage, step and zone: what the links that leave it cost for an hour, where the stage decides them.
select run_id, stage, step, from_zone as zone, sum(cost_per_h) as link_cost_per_h
from intermediate.link_directions
where cost_per_h <> 0
group by run_id, stage, step, from_zone
