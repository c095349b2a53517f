-- From format 3. Its runs keep their rows, and have nulls in the new columns unless a default is given.

alter table result.lines add column base_case_margin double;
