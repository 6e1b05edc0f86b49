//! The files that are loaded into a test's database before it starts.

use yorm::__private::{Address, Script, ScriptConnection};
#[cfg(feature = "seeds")]
use yorm::__private::{DataFile, DbExt};

use crate::{Result, failure};

/// Files with these endings hold rows, and must never be run as SQL.
const DATA_EXTENSIONS: &[&str] = &[".json", ".yaml", ".yml", ".csv"];

pub(super) enum Fixture {
    Sql(Script),
    #[cfg(feature = "seeds")]
    Data(DataFile),
}

impl Fixture {
    /// Reads a file's bytes as rows or as SQL, depending on its name.
    pub(super) fn parse(path: &str, bytes: &[u8]) -> Result<Self> {
        #[cfg(feature = "seeds")]
        if DataFile::is_one(path.as_ref()) {
            return DataFile::parse(path.as_ref(), bytes).map(Fixture::Data);
        }

        if DATA_EXTENSIONS.iter().any(|ending| path.ends_with(ending)) {
            return Err(failure!(
                "the fixture {path} needs the cargo feature `seeds` of yorm-test"
            ));
        }

        Script::new("fixture", path, bytes).map(Fixture::Sql)
    }

    fn is_data(&self) -> bool {
        !matches!(self, Fixture::Sql(_))
    }

    #[cfg(feature = "seeds")]
    fn as_data(&self) -> Option<&DataFile> {
        match self {
            Fixture::Data(file) => Some(file),
            Fixture::Sql(_) => None,
        }
    }
}

/// Loads fixtures in order. They run on connections of their own, so that no setting that they
/// make reaches the test.
pub(super) async fn load(address: &Address, fixtures: &[Fixture]) -> Result<()> {
    let mut connection = ScriptConnection::new(address)?;
    let db = connection.db().clone();

    // Data files that are next to each other are loaded together, so that they may refer to each
    // other's rows. A SQL file is always a group by itself.
    for group in fixtures.chunk_by(|first, second| first.is_data() && second.is_data()) {
        match &group[0] {
            Fixture::Sql(script) => script.run(connection.clean_session().await?).await?,
            #[cfg(feature = "seeds")]
            Fixture::Data(_) => {
                let files: Vec<_> = group.iter().filter_map(Fixture::as_data).collect();
                db.load_fixtures(&files).await?;
            }
        }
    }

    connection.close().await;
    db.close().await;
    Ok(())
}
