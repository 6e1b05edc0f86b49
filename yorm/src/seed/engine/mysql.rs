//! Seeding on MySQL, where foreign keys may cross databases and an id cannot be 0.

use async_trait::async_trait;

use super::{IncomingKey, SeedHooks};
use crate::seed::batch::RowBatch;
use crate::{Db, Result, Value};

/// Gives one row for each column of a key.
const KEYS_FROM_OTHER_DATABASES: &str = r"
    select concat(table_schema, '.', table_name), referenced_table_name, json_array(column_name)
    from information_schema.key_column_usage
    where referenced_table_schema = database()
      and table_schema <> database()";

pub(super) struct MySqlSeedHooks;

#[async_trait]
impl SeedHooks for MySqlSeedHooks {
    async fn keys_from_other_databases(&self, db: &Db) -> Result<Vec<IncomingKey>> {
        let rows = db
            .batch_without_listeners(KEYS_FROM_OTHER_DATABASES)
            .await?;

        let mut keys = Vec::new();
        for (table, target, columns) in rows.decode()? {
            keys.push(IncomingKey {
                table,
                columns,
                target,
            });
        }

        Ok(keys)
    }

    async fn insert(&self, db: &Db, batch: &RowBatch<'_>) -> Result<()> {
        refuse_zero_ids(batch)?;
        batch.insert_with_bindings(db).await
    }
}

/// MySQL takes a 0 in an auto-increment column as a request for the next id. Rows that refer to
/// the 0 would then lead nowhere.
fn refuse_zero_ids(batch: &RowBatch<'_>) -> Result<()> {
    for row in batch.rows {
        for (position, column) in batch.table.columns.iter().enumerate() {
            if column.auto_increment && row.value(position) == Some(&Value::Int(0)) {
                return Err(row.error("MySQL would give this row another id in place of 0"));
            }
        }
    }

    Ok(())
}
