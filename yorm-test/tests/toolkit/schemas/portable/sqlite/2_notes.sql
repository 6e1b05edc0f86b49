create table notes (id integer primary key autoincrement, color integer references colors deferrable initially deferred, body text);
