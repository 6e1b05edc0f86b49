create table notes (id integer primary key auto_increment, color integer, body text, foreign key (color) references colors (id));

create table stamped (id integer primary key auto_increment, a varchar(9), b varchar(9), f float, twice integer as (id2 * 2), id2 integer) auto_increment = 7;
create trigger stamp before insert on stamped for each row set new.id2 = coalesce(new.id2, 0) + 1;
insert into stamped (a, b, f) values ('ab', 'c', 1.0000001), ('gone', '', 0);
delete from stamped where a = 'gone';

create sequence tickets start with 10;
do nextval(tickets);
create view z_names as select name from colors;
create view a_names as select name from z_names;

delimiter $$
create function color_count() returns integer reads sql data begin return (select count(*) from colors); end$$
create procedure add_note() begin insert into notes (body) values ('called'); end$$
delimiter ;
