-- From format 1. Its runs keep their rows, and have nulls in the new columns.

alter table meta.runs add column format integer default 1;
