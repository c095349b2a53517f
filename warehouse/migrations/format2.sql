-- From format 1. Its runs keep their rows, and have nulls in the new columns.

alter table meta.runs add column format integer default 1;
alter table result.link_flows add column forward_shadow_price double;
alter table result.link_flows add column reverse_shadow_price double;
alter table result.exchanges add column shadow_price double;
alter table result.exchanges add column joint_shadow_price double;
alter table result.hubs add column price double;
alter table result.constraints add column kind varchar;

create table result.allocations (
    run_id integer,
    stage varchar,
    step integer,
    from_zone varchar,
    to_zone varchar,
    allocated_mw double,
    nominated_mw double,
    shadow_price double
);

alter table result.domain_slices add column other_trade varchar;
update result.domain_slices set other_trade = 'as cleared';
alter table if exists staged.plants add column start_loss boolean default true;
alter table result.binding_limits add column direction varchar;

create table result.idle_cnecs (
    run_id integer,
    stage varchar,
    step integer,
    line varchar,
    outage varchar,
    direction varchar,
    hours double,
    hours_meeting_70 double,
    mean_ram_share double,
    min_ram_share double
);

alter table result.dispatch add column shadow_price double;
alter table result.storage add column water_value double;
alter table result.hubs add column node varchar;
alter table result.plants add column must_run boolean;
alter table result.plants add column on_hours_before double;
alter table meta.checks add column skip_reason varchar;
alter table meta.checks add column validation varchar;

create table result.row_counts (
    run_id integer,
    table_name varchar,
    stored_rows bigint
);


create table result.price_areas (
    run_id integer,
    stage varchar,
    node varchar,
    area varchar,
    island integer
);


create table result.outage_factors (
    run_id integer,
    whole_grid boolean,
    line varchar,
    outage varchar,
    member varchar,
    lodf double
);

