-- A schema that is hard to reset.
create schema "Odd Schema";
create type mood as enum ('calm', 'wild');
create sequence counter start 40;
select nextval('counter');
create sequence "Odd Schema"."down, we go" increment -2;

create table kinds (id serial primary key, label text not null unique, weight float8, parent int references kinds);
insert into kinds (label, weight, parent) values ('root', 0.1::float8 + 0.2, null), (e'tab\there', 'NaN', 1), ('\.', null, 1);
create table rates (kind int references kinds on delete cascade, rate numeric, doubled numeric generated always as (rate * 2) stored);
insert into rates values (1, 1.10), (2, 2.5);

create table things (id bigint generated always as identity primary key, kind int references kinds on delete set null, mood mood, big text);
create table "Odd Schema"."it's ""odd""" ("a,b" serial, "select" text);
insert into "Odd Schema"."it's ""odd""" ("select") values ('seeded');

create table hens (id int primary key, egg int);
create table eggs (id int primary key, hen int references hens on delete restrict);
alter table hens add foreign key (egg) references eggs on delete restrict;

create table events (at int not null, note text) partition by range (at);
create table events_old partition of events for values from (0) to (100);
create table events_new partition of events default;
insert into events values (1, 'seeded');

create table animals (name text);
create table dogs (tricks int) inherits (animals);
insert into dogs values ('Rex', 2);

create unlogged table scratch (value int);
create table bare ();
create table bulk as select generate_series(1, 5000) as n;

create function refuse() returns trigger language plpgsql as $$ begin raise 'no deleting'; end $$;
create table ledger (amount int);
create trigger refuse before delete or truncate on ledger execute function refuse();
create table vault (amount int);
create trigger refuse before delete on vault for each row execute function refuse();
alter table vault enable always trigger refuse;
create table sticky (value int);
create rule stay as on delete to sticky do instead nothing;

create function stamp() returns trigger language plpgsql as $$ begin new.value = new.value + 1; return new; end $$;
create table stamped (value int);
create trigger stamp before insert on stamped for each row execute function stamp();
insert into stamped values (1);

create materialized view kind_count as select 1 as id, count(*) from kinds;
create unique index on kind_count (id);
create materialized view later as select 1 as one with no data;
create view labels as select label from kinds;

do $$ begin
    execute format('alter database %I set search_path = "Odd Schema", public', current_database());
    execute format('alter database %I set work_mem = %L', current_database(), '7MB');
    execute format('revoke temporary on database %I from public', current_database());
end $$;
