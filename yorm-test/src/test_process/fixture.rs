//! The files that are loaded into a test's database before it starts.

use yorm::__private::DbExt;
use yorm::__private::{Address, Script, Workbench};

use crate::Result;

pub(crate) enum Fixture {
    Sql(Script),
    #[cfg(feature = "seeds")]
    Data(yorm::__private::DataFile),
}

impl Fixture {
    pub(crate) fn new(path: &str, bytes: &[u8]) -> Result<Self> {
        #[cfg(feature = "seeds")]
        if yorm::__private::DataFile::is_one(path.as_ref()) {
            return yorm::__private::DataFile::parse(path.as_ref(), bytes).map(Fixture::Data);
        }
        if [".json", ".yaml", ".yml", ".csv"]
            .iter()
            .any(|extension| path.ends_with(extension))
        {
            return Err(crate::failure!(
                "the fixture {path} needs the cargo feature `seeds` of yorm-test"
            ));
        }
        Script::new("fixture", path, bytes).map(Fixture::Sql)
    }
}

/// They run on connections of their own, so that no setting of theirs reaches the test.
pub(crate) async fn load(address: &Address, fixtures: &[Fixture]) -> Result<()> {
    let mut bench = Workbench::new(address)?;
    let db = bench.db().clone();
    // Data files that are next to each other are loaded together, and may refer to each other's rows.
    for group in
        fixtures.chunk_by(|a, b| !matches!(a, Fixture::Sql(_)) && !matches!(b, Fixture::Sql(_)))
    {
        match &group[0] {
            Fixture::Sql(script) => script.run(bench.clean().await?).await?,
            #[cfg(feature = "seeds")]
            Fixture::Data(_) => {
                let files: Vec<_> = group
                    .iter()
                    .filter_map(|fixture| {
                        if let Fixture::Data(file) = fixture {
                            Some(file)
                        } else {
                            None
                        }
                    })
                    .collect();
                db.load_fixtures(&files).await?;
            }
        }
    }
    bench.close().await;
    db.close().await;
    Ok(())
}
