//! Replaces a SQLite table by one with another definition, and loses nothing of the old one.

use super::definition::Definition;
use super::{ENGINE, Rehearsal, names};
use crate::Result;
use crate::schema::change::SQLITE_KEYS_OFF;

impl Rehearsal {
    pub(super) async fn rebuild(
        &mut self,
        name: &str,
        old: &Definition,
        new: &Definition,
    ) -> Result<()> {
        if old == new {
            return Ok(());
        }
        let spare_name = format!("yorm_rebuilt_{name}");
        let (table, spare) = (ENGINE.quote(name), ENGINE.quote(&spare_name));
        let belongings = "select sql from sqlite_schema where tbl_name = ? collate nocase and type in ('index', 'trigger') and sql is not null order by rowid";
        let belongings: Vec<String> = self.copy()?.all(belongings, &[name.into()]).await?;
        self.run(SQLITE_KEYS_OFF.to_owned()).await?;
        self.run(new.to_sql(&spare)).await?;

        let shared = "select name from pragma_table_xinfo(?1) where hidden = 0 and name in (select name from pragma_table_xinfo(?2))";
        let mut columns: Vec<String> = self
            .copy()?
            .all(shared, &[(&spare_name).into(), name.into()])
            .await?;
        // A full-text index may refer to rows by their rowid. An integer key is the rowid already.
        let has_hidden_rowid = "select not wr and not (select count(*) = 1 and max(type) like 'integer' from pragma_table_info(?1) where pk) from pragma_table_list(?1)";
        if self
            .copy()?
            .one(has_hidden_rowid, &[(&spare_name).into()])
            .await?
        {
            columns.push("_rowid_".to_owned());
        }
        let columns = names(ENGINE, &columns);
        if new.counts_up() {
            // The ids of deleted rows must stay used up.
            let (from, to) = (ENGINE.literal(name), ENGINE.literal(&spare_name));
            self.run(format!(
                "insert into sqlite_sequence select {to}, seq from sqlite_sequence where name = {from}"
            ))
            .await?;
        }
        // `or abort` overrules an `on conflict` of the table's, which could drop rows in silence.
        self.run(format!(
            "insert or abort into {spare} ({columns}) select {columns} from {table}"
        ))
        .await?;
        // The new way of renaming would stop at the views on the table that is missing just then.
        let swap = [
            format!("drop table {table}"),
            "pragma legacy_alter_table = on".to_owned(),
            format!("alter table {spare} rename to {table}"),
            "pragma legacy_alter_table = off".to_owned(),
        ];
        for statement in swap.into_iter().chain(belongings) {
            self.run(statement).await?;
        }
        Ok(())
    }
}
