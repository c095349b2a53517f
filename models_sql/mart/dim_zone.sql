-- view: One row per zone of any scenario.
-- zone_key: Its key: its name.
-- zone: The bidding zone.
select distinct zone as zone_key, zone from result.nodes where run_id in (select run_id from intermediate.shown_steps)
