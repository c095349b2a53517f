-- check: One row per stage and step whose net positions do not sum to the losses.
with parts as (
    select run_id, stage, step, injection_mw as mw from result.balances
    union all select run_id, stage, step, -loss_mw from result.line_flows
    union all select run_id, stage, step, -loss_mw from result.link_flows
)

select run_id, stage, step, sum(mw) as sum_mw
from parts
group by run_id, stage, step
having abs(sum_mw) > 1e-2
