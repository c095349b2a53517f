-- From format 4. Its runs keep their rows, and have nulls in the new columns unless a default is given.

alter table result.balances add column last_resort_mw double default 0;
alter table result.samples add column last_resort_mw double default 0;
alter table result.storage add column room_price double default 0;

alter table result.cnecs add column fuaf_mw double;
alter table result.idle_cnecs add column mean_trade_share double;
alter table result.idle_cnecs add column min_trade_share double;
alter table result.idle_cnecs alter mean_trade_share type double using mean_ram_share;
alter table result.idle_cnecs alter min_trade_share type double using min_ram_share;

alter table result.plants add column markup double default 0;

create table result.price_parts (
    run_id integer,
    stage varchar,
    step integer,
    zone varchar,
    kind varchar,
    element varchar,
    outage varchar,
    direction varchar,
    shadow_price double,
    price_part double
);
