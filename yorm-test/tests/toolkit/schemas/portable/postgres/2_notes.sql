create table notes (id serial primary key, color integer references colors deferrable initially deferred, body text);
