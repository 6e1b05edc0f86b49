//! `yorm init`: writes a new project's configuration, and makes its folders.

use std::fs;
use std::path::Path;

use yorm::__private::ErrorExt;
use yorm::{Error, Result};

use crate::exit::CommandExit;
use crate::output::say;
use crate::scaffold;

const CONFIG_PATH: &str = ".config/yorm.toml";

const CONFIG_TEMPLATE: &str = r#"# Variables come from the environment, or from .env.

[environments.development]
url = "${DATABASE_URL:-sqlite://development.db}"

[environments.production]
url = "${DATABASE_URL}"
pool = { min = 2, max = 10 }

# Tests need no settings. These are the defaults.
[test]
isolation = "truncate"
"#;

pub(crate) fn run() -> Result<CommandExit> {
    let config = Path::new(CONFIG_PATH);
    if config.exists() {
        say!("{CONFIG_PATH} exists, and is left as it is");
    } else {
        scaffold::create_file(config, CONFIG_TEMPLATE)?;
    }

    for folder in ["migrations", "seeds"] {
        fs::create_dir_all(folder).map_err(|error| Error::file(Path::new(folder), None, error))?;
    }

    say!("next: yorm migrate make create_users");
    Ok(CommandExit::Success)
}
