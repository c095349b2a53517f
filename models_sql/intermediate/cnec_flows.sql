-- view: One row per run, step and stored CNEC, with the flow that the market's net positions put on it.
-- market_flow_mw: PTDFs times the cleared positions; at most ram_mw, unless long-term allocations widen the domain.
with positions as (
    select
        run_id,
        step,
        list(position_mw order by hub_index) as position_mw,
        list(long_term_mw order by hub_index) as long_term_mw,
        any_value(domain_share) as domain_share
    from result.hubs
    group by run_id, step
)

select
    cnecs.* exclude (stage),
    -- A limit on a net position holds for the allocations' part too.
    if(starts_with(cnecs.line, 'net position of '), 1, positions.domain_share) as domain_share,
    list_inner_product(ptdfs.ptdfs, positions.position_mw) as market_flow_mw,
    if(starts_with(cnecs.line, 'net position of '), 0, list_inner_product(ptdfs.ptdfs, positions.long_term_mw)) as long_term_flow_mw
from result.cnecs as cnecs
join result.cnec_ptdfs as ptdfs on cnecs.run_id = ptdfs.run_id and cnecs.ptdf_step = ptdfs.step and cnecs.cnec = ptdfs.cnec
join positions on cnecs.run_id = positions.run_id and cnecs.step = positions.step
