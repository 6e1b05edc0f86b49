create table b (n int);
