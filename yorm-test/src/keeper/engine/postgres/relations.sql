-- Every relation of this database that holds rows or a value, the catalogs included.
-- The parameter has the letters of the states in which a trigger or a rule fires during a reset.
select
    c.oid,
    c.oid::regclass::text as name,
    relkind::text as kind,

    -- Some catalogs are closed to ordinary roles, and are skipped. The user's relations, whose oids
    -- begin at 16384, never are: if one cannot be read, its check fails, and no copy is reused.
    c.oid >= 16384 or has_table_privilege(c.oid, 'select') as is_readable,

    coalesce(pg_partition_root(c.oid), c.oid)::regclass::oid as root,
    pg_relation_size(c.oid) as bytes,

    -- Another access method may keep its rows elsewhere than in the relation's file.
    relam = (select oid from pg_am where amname = 'heap') as is_heap,

    -- Whether this role may set the sequence, or empty the table and see whether it is empty.
    has_table_privilege(c.oid, 'select')
        and has_table_privilege(c.oid, case relkind when 'S' then 'update' else 'delete' end)
        and not row_security_active(c.oid) as is_writable,

    -- The triggers that enforce foreign keys and deferred unique keys are left out, since a reset
    -- keeps to those constraints.
    (
        select coalesce(bit_or(tgtype), 0)
        from pg_trigger
        where tgrelid = c.oid
            and strpos($1, tgenabled::text) > 0
            and tgfoid::regproc::text !~ '^("RI_FKey_|unique_key_recheck$)'
    ) as trigger_events,

    -- Event 4 is DELETE. Rules on INSERT do not matter, since COPY ignores them.
    exists (
        select
        from pg_rewrite
        where ev_class = c.oid
            and ev_type = '4'
            and strpos($1, ev_enabled::text) > 0
    ) as has_delete_rule,

    -- A sequence depends on the table of its serial (a) or identity (i) column.
    (
        select max(coalesce(pg_partition_root(refobjid), refobjid)::regclass::oid)
        from pg_depend
        where relkind = 'S'
            and classid = 'pg_class'::regclass
            and objid = c.oid
            and refclassid = classid
            and deptype in ('a', 'i')
    ) as owning_table
from pg_class c
where relkind in ('r', 'm', 'S')  -- Tables, materialized views and sequences.
    and relispopulated            -- A view that was never refreshed cannot be read.
    and not relisshared           -- Other databases change the catalogs of the whole server.
    and relpersistence <> 't'     -- Temporary tables end with their session.
order by c.oid
