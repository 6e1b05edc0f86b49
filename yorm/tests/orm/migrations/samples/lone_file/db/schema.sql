\ir tables/a.sql
\i tests/orm/migrations/samples/lone_file/c.sql
