//! `yorm init`

use std::path::Path;

use yorm::__private::ErrorExt;
use yorm::{Error, Result};

use crate::{Exit, say, scaffold};

const CONFIG: &str = r#"# Variables come from the environment, or from .env.

[environments.development]
url = "${DATABASE_URL:-sqlite://development.db}"

[environments.production]
url = "${DATABASE_URL}"
pool = { min = 2, max = 10 }

# Tests need no settings. These are the defaults.
[test]
isolation = "truncate"
"#;

pub(crate) fn run() -> Result<Exit> {
    let config = Path::new(".config/yorm.toml");
    if config.exists() {
        say!("{} exists, and is left as it is", config.display())
    } else {
        scaffold::create(config, CONFIG)?
    }
    for folder in ["migrations", "seeds"] {
        std::fs::create_dir_all(folder)
            .map_err(|error| Error::file(folder.as_ref(), None, error))?;
    }
    say!("next: yorm migrate make create_users");
    Ok(Exit::Success)
}
