-- view: One row per border of any scenario.
-- border_key: Its key.
-- border: For display.
-- zone_a: The first zone, alphabetically.
-- zone_b: The second.
select distinct border_key, zone_a || ' – ' || zone_b as border, zone_a, zone_b from intermediate.star_borders
