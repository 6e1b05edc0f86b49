-- +goose Up
create table a (n int);

-- +goose Down
drop table a;
