-- From format 2. `staged.series` becomes a view, which adds nothing to an old data set's rows.

alter table staged.series rename to stored_series;
