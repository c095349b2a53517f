-- view: One row per time, zone and published CNEC that has a shadow price; made by `gridmart replay`.
select study, time, zone, reference, line, outage, ram_mw, shadow_price, contribution from result.replay_drivers
