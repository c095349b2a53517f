-- From format 3. Its runs keep their rows, and have nulls in the new columns unless a default is given.

alter table result.lines add column base_case_margin double;
alter table result.binding_limits add column relief_mw double;

create table result.action_ranges (
    run_id integer,
    kind varchar,
    id varchar,
    down double,
    up double
);

create table result.curative_actions (
    run_id integer,
    stage varchar,
    step integer,
    outage varchar,
    kind varchar,
    id varchar,
    change double
);
alter table result.link_flows add column risk_margin_mw double default 0;
alter table result.samples add column response_mw double default 0;
alter table result.samples add column response_cost double default 0;
alter table result.binding_limits add column reserve_margin_mw double default 0;
alter table result.reserves add column up_imported_mw double default 0;
alter table result.reserves add column down_imported_mw double default 0;

create table result.siting (
    run_id integer,
    plant varchar,
    candidate varchar,
    node varchar,
    built_mw double,
    max_mw double,
    cost_per_mw_year double
);

create table result.region_ptdfs (
    run_id integer,
    from_region varchar,
    to_region varchar,
    region varchar,
    node varchar,
    ptdf double
);

create table result.region_flows (
    run_id integer,
    stage varchar,
    step integer,
    from_region varchar,
    to_region varchar,
    scheduled_mw double,
    offset_mw double,
    flow_mw double,
    limit_mw double,
    reverse_limit_mw double,
    shadow_price double
);

create table result.nodal_ptdfs (
    run_id integer,
    dataset_id integer,
    line varchar,
    node varchar,
    reference varchar,
    ptdf double
);

create table result.lodfs (
    run_id integer,
    dataset_id integer,
    line varchar,
    outage varchar,
    member varchar,
    lodf double
);

create table result.shift_keys (
    run_id integer,
    dataset_id integer,
    time timestamp,
    gsk varchar,
    zone varchar,
    node varchar,
    share double
);

create table result.zonal_ptdfs (
    run_id integer,
    dataset_id integer,
    time timestamp,
    gsk varchar,
    line varchar,
    zone varchar,
    reference varchar,
    ptdf double
);

create table result.ptdf_statistics (
    run_id integer,
    dataset_id integer,
    line varchar,
    from_zone varchar,
    to_zone varchar,
    gsk varchar,
    observations integer,
    mean_ptdf double,
    standard_deviation double,
    p_value double
);

create table result.zone_groups (
    run_id integer,
    zone_group varchar,
    zone varchar
);
insert into result.zone_groups select distinct run_id, 'all', zone from result.nodes;
insert into result.row_counts
select run_id, 'zone_groups', count(*) from result.zone_groups where run_id in (select run_id from result.row_counts) group by run_id;
