-- view: One row per data set with `published_ptdfs`: our zone-to-zone PTDFs against those, for every pair of its hubs.
-- dataset: The data set.
-- version: Its latest version.
-- published_cnecs: Pairs of an element and an outage.
-- matched_cnecs: Those whose lines are all in our grid.
-- reversed_cnecs: Those whose PTDFs run against their name. Lists do not always keep a line's direction.
-- correlation: Over all matched CNECs and pairs of hubs, with the reversed ones turned round.
-- mean_absolute_error: The mean size of the difference, likewise.
-- correlation_as_named: Without turning any.
with pairs as (
    select one.dataset_id, one.element, one.outage, one.ptdf - other.ptdf as published, one.computed_ptdf - other.computed_ptdf as computed
    from staged.published_ptdfs as one
    join staged.published_ptdfs as other
        on one.dataset_id = other.dataset_id and one.element = other.element and one.outage is not distinct from other.outage and one.hub < other.hub
),

directed as (
    select *, if(sum(published * computed) over (partition by dataset_id, element, outage) < 0, -1, 1) as direction from pairs
)

select
    datasets.dataset,
    datasets.version,
    count(distinct row(element, outage)) as published_cnecs,
    count(distinct row(element, outage)) filter (computed is not null) as matched_cnecs,
    count(distinct row(element, outage)) filter (direction < 0) as reversed_cnecs,
    corr(published, direction * computed) as correlation,
    avg(abs(published - direction * computed)) as mean_absolute_error,
    corr(published, computed) as correlation_as_named
from directed
join intermediate.latest_datasets as datasets on directed.dataset_id = datasets.dataset_id
group by datasets.dataset, datasets.version
