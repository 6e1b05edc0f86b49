set session authorization default;
reset all;
close all;
unlisten *;
discard temp;
discard sequences;
select pg_catalog.pg_advisory_unlock_all();

do $$
declare
    statement text;
begin
    for statement in select name from pg_catalog.pg_prepared_statements where from_sql loop
        execute 'deallocate ' || pg_catalog.quote_ident(statement);
    end loop;
end $$
