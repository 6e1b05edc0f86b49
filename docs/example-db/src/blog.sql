create table users (
    id integer primary key autoincrement,
    email text not null unique,
    name text,
    password_hash text,
    deleted_at datetime
);

create table posts (
    id integer primary key autoincrement,
    author_id integer not null references users (id) on delete cascade,
    title text not null,
    views integer not null default 0,
    draft boolean not null default false
);

create table tags (
    id integer primary key autoincrement,
    name text not null unique
);

create table posts_tags (
    post_id integer not null references posts (id) on delete cascade,
    tag_id integer not null references tags (id) on delete cascade,
    note text,
    primary key (post_id, tag_id)
);

insert into users (email, name) values
    ('ada@example.com', 'Ada'),
    ('bob@example.com', 'Bob'),
    ('cy@example.com', null);

insert into posts (author_id, title, views, draft) values
    (1, 'Hello', 10, false),
    (1, 'Notes', 0, true),
    (2, 'Rust', 30, false);

insert into tags (name) values
    ('news'),
    ('code');

insert into posts_tags (post_id, tag_id) values
    (1, 1),
    (3, 1),
    (3, 2);
