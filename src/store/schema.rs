//! The file's format and the steps from each older version to it.

use rusqlite::Connection;

use super::error::{Result, StoreError};

/// "Cori", in the header field that SQLite sets aside for telling programs' files apart.
pub(super) const APPLICATION_ID: u32 = u32::from_be_bytes(*b"Cori");

/// Step `n` takes a file from version `n` to `n + 1`. A released step never changes.
pub(super) const MIGRATIONS: &[&str] = &[
    include_str!("migrations/1.sql"),
    concat!(
        // One file for each topic.
        include_str!("migrations/2-events.sql"),
        include_str!("migrations/2-outputs.sql"),
        include_str!("migrations/2-recipe.sql"),
        include_str!("migrations/2-products.sql"),
        include_str!("migrations/2-identity.sql"),
        include_str!("migrations/2-journal.sql"),
        include_str!("migrations/2-runs.sql"),
        include_str!("migrations/2-clock.sql"),
        include_str!("migrations/2-gas.sql"),
    ),
];

pub(super) fn refuse_newer(found: u32, migrations: &[&str]) -> Result<()> {
    let known = migrations.len() as u32;
    if found > known {
        return Err(StoreError::Newer { found, known });
    }
    Ok(())
}

/// Takes all the missing steps, or none.
pub(super) fn migrate(connection: &mut Connection, migrations: &[&str]) -> Result<()> {
    let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    refuse_newer(version, migrations)?;
    if version as usize == migrations.len() {
        return Ok(());
    }
    let transaction = connection.transaction()?;
    for step in migrations.iter().skip(version as usize) {
        transaction.execute_batch(step)?;
    }
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", migrations.len() as u32)?;
    Ok(transaction.commit()?)
}
