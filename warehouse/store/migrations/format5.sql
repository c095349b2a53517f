-- From format 4. Its runs keep their rows, and have nulls in the new columns unless a default is given.

alter table result.balances add column last_resort_mw double default 0;
alter table result.samples add column last_resort_mw double default 0;
