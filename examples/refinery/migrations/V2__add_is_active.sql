alter table users add column is_active boolean not null default true;
