create table c (n int);
