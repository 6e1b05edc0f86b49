-- Returns a statement for each sequence that feeds an integer column. The statement moves the
-- sequence to the column's furthest value, unless the sequence is past that already.
select format(
    'select setval(%1$L, edge::int8)
     from (select %2$s(%3$I) edge from %4$s) t, %1$s
     where sign(edge::numeric - last_value) * sign(%5$s) >= 0',
    seqrelid::regclass,
    case when seqincrement > 0 then 'max' else 'min' end,
    attname,
    attrelid::regclass,
    seqincrement
)
from (
    -- The column owns the sequence, as a serial or an identity does.
    select objid, refobjid, refobjsubid
    from pg_depend
    where classid = 'pg_class'::regclass
      and deptype in ('a', 'i')

    union

    -- The column's default uses the sequence.
    select refobjid, adrelid, adnum
    from pg_depend
    join pg_attrdef d on d.oid = objid
    where classid = 'pg_attrdef'::regclass
      and refclassid = 'pg_class'::regclass
) feed (sequence, relation, position)
join pg_sequence on seqrelid = sequence
join pg_attribute on attrelid = relation and attnum = position
join pg_class c on c.oid = relation
where atttypid in ('int2'::regtype, 'int4'::regtype, 'int8'::regtype, 'numeric'::regtype)
  and relkind in ('r', 'p')
  and relpersistence <> 't'
  and has_sequence_privilege(seqrelid, 'update')
