-- view: One row per technology.
-- technology_key: Its key: its name.
-- variable: Whether all its plants are wind, sun or run of river.
-- is_storage: Whether all are storages.
select technology as technology_key, technology, bool_and(variable) as variable, bool_and(is_storage) as is_storage
from result.plants
where run_id in (select run_id from intermediate.shown_steps)
group by technology
