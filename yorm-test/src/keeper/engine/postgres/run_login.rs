//! A login for one run, in the place of a superuser's whose password is slow to check.
//!
//! SCRAM hashes a password 4,096 times for each connection, which takes a debug build longer than
//! a short test does. The iterations protect passwords that can be guessed. A long random one
//! needs only one.
//!
//! The login is a superuser that takes the given role as it connects, so `current_user` is the
//! same. No lesser role gets one, since it could neither see nor end the login's connections.

use std::cell::{OnceCell, RefCell};

use uuid::Uuid;
use yorm::__private::{Address, EngineExt, Session, scram_verifier};

use super::ENGINE;
use crate::Result;
use crate::keeper::database_name::{DatabaseName, RunId};

/// A login is named as a database of its run is, with a number that none reaches.
const LOGIN_NUMBER: u32 = u32::MAX;

/// Gives the role's name, if its password takes 1,000 iterations or more. Only a superuser gets
/// this far.
const ROLE_WITH_SLOW_PASSWORD: &str = r"
    select rolname::text
    from pg_authid
    where rolname = session_user
        and rolname = current_user
        and rolpassword ~ '^SCRAM-SHA-256[$][0-9]{4}'";

const IS_SUPERUSER: &str = "select rolsuper from pg_roles where rolname = current_user";

/// A role's own settings take effect when it logs in, and not when another login becomes it. And
/// the `role` that a database sets would lose to the one that the run's login sets.
const HAS_OWN_SETTINGS: &str = r"
    select exists (
        select
        from pg_db_role_setting
        where pg_get_userbyid(setrole) = session_user
            or setrole = 0 and exists (select from unnest(setconfig) s where s like 'role=%')
    )";

#[derive(Default)]
pub(super) struct RunLogin {
    /// Set at the first template. It holds `None` if the run does without.
    created: OnceCell<Option<Credentials>>,
    /// Set for as long as the login has been as good as the given one for every template.
    in_use: RefCell<Option<Credentials>>,
}

#[derive(Clone)]
struct Credentials {
    name: String,
    password: String,
    /// The given role.
    acts_as: String,
}

impl RunLogin {
    /// The address with the run's login, if it is in use.
    pub(super) fn apply_to(&self, address: &Address) -> Address {
        match &*self.in_use.borrow() {
            Some(login) => address.with_login(&login.name, &login.password),
            None => address.clone(),
        }
    }

    /// Decides whether the login is used from now on, and creates it for the first template.
    /// `session` is the given role's, on `maintenance`. Whatever fails, that role will do.
    pub(super) async fn consider(
        &self,
        session: &mut Session,
        maintenance: &Address,
        template: DatabaseName,
    ) {
        if self.created.get().is_none() {
            let mut login = create(session, maintenance, template.run)
                .await
                .ok()
                .flatten();
            let _ = self.created.set(login.clone());

            if let Some(created) = &login
                && !created.gets_into(maintenance).await
            {
                login = None;
            }
            self.in_use.replace(login);
        }

        let Some(login) = self.in_use.borrow().clone() else {
            return;
        };
        let template = maintenance.with_database(&template.to_string());
        let has_own_settings = session.one(HAS_OWN_SETTINGS, &[]).await.unwrap_or(true);
        if has_own_settings || !login.gets_into(&template).await {
            self.in_use.take();
        }
    }
}

impl Credentials {
    /// `pg_hba.conf` may refuse the login, or let it into some databases only.
    async fn gets_into(&self, database: &Address) -> bool {
        let address = database.with_login(&self.name, &self.password);
        let Ok(mut session) = Session::connect(&address).await else {
            return false;
        };

        let users = session
            .one::<(String, String)>("select session_user::text, current_user::text", &[])
            .await;
        session.close().await;
        users.is_ok_and(|(login, role)| login == self.name && role == self.acts_as)
    }
}

/// Creates the run's login, if the given one is a superuser's with a slow password.
async fn create(session: &mut Session, given: &Address, run: RunId) -> Result<Option<Credentials>> {
    let has_password = given.password().is_some() || std::env::var_os("PGPASSWORD").is_some();
    if !has_password || !session.one(IS_SUPERUSER, &[]).await? {
        return Ok(None);
    }
    let Some(acts_as) = session
        .all::<String>(ROLE_WITH_SLOW_PASSWORD, &[])
        .await?
        .pop()
    else {
        return Ok(None);
    };

    let name = DatabaseName {
        run,
        number: LOGIN_NUMBER,
    };
    let password = format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple());
    let sql = format!(
        r"create role {name} login superuser password {};
        alter role {name} set role = {}",
        ENGINE.literal(&scram_verifier(&password, 1)),
        ENGINE.literal(&acts_as),
    );
    session.batch(&sql).await?;

    Ok(Some(Credentials {
        name: name.to_string(),
        password,
        acts_as,
    }))
}

/// The logins of all runs on the server, live or not.
pub(super) async fn list(session: &mut Session) -> Result<Vec<DatabaseName>> {
    let sql = "select rolname::text from pg_roles where rolname ~ '^yorm_'";
    let names: Vec<String> = session.all(sql, &[]).await?;

    let logins = names.iter().filter_map(|name| DatabaseName::parse(name));
    Ok(logins.filter(|name| name.number == LOGIN_NUMBER).collect())
}

/// Drops a login. If a kept database still refers to it, it only loses its powers for now.
pub(super) async fn remove(session: &mut Session, login: DatabaseName) {
    let drop = format!("drop role if exists {login}");
    if session.batch(&drop).await.is_err() {
        let disable = format!("alter role {login} nologin nosuperuser");
        let _ = session.batch(&disable).await;
    }
}
