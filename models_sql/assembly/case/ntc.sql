-- view: The case's NTCs.
select from_zone, to_zone, capacity_mw, time from assembly.ntc order by from_zone, to_zone, time
