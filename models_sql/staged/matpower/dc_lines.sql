-- view: One row per DC line in service.
select * from raw.matpower_dcline
where status > 0 and not exists (select 1 from raw.matpower_bus as bus where bus.type = 4 and bus.bus_i in (fbus, tbus))
