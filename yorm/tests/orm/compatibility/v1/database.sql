CREATE TABLE _sqlx_migrations (version BIGINT PRIMARY KEY, description TEXT NOT NULL, installed_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP, success BOOLEAN NOT NULL, checksum BLOB NOT NULL, execution_time BIGINT NOT NULL);
INSERT INTO _sqlx_migrations VALUES(1,'shops','2026-12-19 00:43:12',1,X'653bf8317deab3e3b0951e37a20a21c09f3288fa4d535360be6a6862a8bd14c53f6ea9c767804c372e5d25f0d9d6bd1b',7434312);
INSERT INTO _sqlx_migrations VALUES(2,'goods','2026-12-19 00:43:12',1,X'0ac1e1093c2dbbc3a2c1986407f4e0ec50d4ea459fbce2045d78d7ee029c66dfc791532fc790633188710e5c417f6018',3428440);
CREATE TABLE _yorm_batches (ledger varchar(190) not null, version varchar(50) not null, batch bigint not null, primary key (ledger, version));
INSERT INTO _yorm_batches VALUES('_sqlx_migrations','1',1);
INSERT INTO _yorm_batches VALUES('_sqlx_migrations','2',2);
CREATE TABLE shops (id integer primary key autoincrement, name varchar(255) not null);
CREATE TABLE goods (shop_id integer not null references shops (id), price float not null);
