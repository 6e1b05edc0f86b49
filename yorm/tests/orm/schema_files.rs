//! Schema files.

mod formats;
mod planning;

use yorm::{Db, Result, SchemaFile};

fn sample(name: &str) -> SchemaFile {
    SchemaFile::read(
        format!(
            "{}/tests/orm/schema_files/samples/{name}",
            env!("CARGO_MANIFEST_DIR")
        ),
        None,
    )
    .unwrap()
}

/// Applies a file, and requires that there is nothing left to do.
async fn apply(db: &Db, file: &SchemaFile) -> Result<()> {
    db.plan(file).await?.allow_data_loss().apply().await?;
    let again = db.plan(file).await?;
    assert!(again.is_empty(), "still to do:\n{again}");
    Ok(())
}
