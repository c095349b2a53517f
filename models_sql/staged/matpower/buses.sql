-- view: One row per bus in service; type 4 is isolated.
select *, format('{:.0f}', bus_i) as node from raw.matpower_bus where type <> 4
