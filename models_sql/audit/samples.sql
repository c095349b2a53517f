-- check: One row per step that lacks Monte Carlo samples, or has one whose moves do not make up for its error.
with drawn as (
    select
        run_id, step, sample,
        -- Against the market's schedule, what wind and sun give more is what the others give less.
        error_mw - curtailed_mw + market_curtailed_mw + response_mw + up_mw - down_mw + lost_load_mw + last_resort_mw - market_missing_mw - dumped_mw + market_dumped_mw as gap_mw
    from result.samples
    join (
        select run_id, step, curtailed_mw as market_curtailed_mw, lost_load_mw + last_resort_mw as market_missing_mw, dumped_mw as market_dumped_mw
        from intermediate.stage_steps
        where stage = 'market'
    ) using (run_id, step)
    where stage = 'redispatch'
),

-- Losses, power-to-heat and a demand forecast also move plants, and a sample does not store those.
settings as (
    select
        run_id, samples,
        not has_losses and not (settings ->> '$.forecast')::boolean
        and run_id not in (select run_id from result.heat_units where kind = 'power_to_heat' union select run_id from intermediate.link_steps where efficiency < 1) as balances
    from intermediate.run_settings
    join meta.runs using (run_id)
    where samples > 0
)

select run_id, step, samples as expected, count(distinct sample) filter (sample < samples) as stored, max(abs(gap_mw)) filter (balances) as largest_gap_mw
from settings
join result.steps using (run_id)
left join drawn using (run_id, step)
group by run_id, step, samples
having stored <> samples or largest_gap_mw > 1e-2
