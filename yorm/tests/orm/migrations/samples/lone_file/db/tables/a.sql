create table a (n int);
\ir ../../b.sql
