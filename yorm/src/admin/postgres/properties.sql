-- Returns the statements that give another database the owner, connection limit, comment and
-- grants of the database $1. That other database's name goes between `head` and `tail`.
with d as (
    select * from pg_database where datname = $1
)
select head, tail
from (
    select 1, 'alter database', format('owner to %I', pg_get_userbyid(datdba))
    from d
    where pg_get_userbyid(datdba) <> current_user

    union all

    select 2, 'alter database', 'connection limit ' || datconnlimit
    from d
    where datconnlimit >= 0

    union all

    select 3, 'comment on database', format('is %L', description)
    from d
    join pg_shdescription on objoid = d.oid

    union all

    -- The default grants are revoked, so that only the original's remain.
    select 4, 'revoke all on database', format('from public, %I', pg_get_userbyid(datdba))
    from d
    where datacl is not null

    union all

    select
        4 + position,
        format('grant %s on database', privilege),
        'to '
            || case grantee when 0 then 'public' else quote_ident(pg_get_userbyid(grantee)) end
            || case when grantable then ' with grant option' else '' end
    from d,
        aclexplode(datacl) with ordinality acl (grantor, grantee, privilege, grantable, position)
) statements (step, head, tail)
order by step
