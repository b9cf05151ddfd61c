//! The transaction around each of our own writes.

use std::ops::Deref;

use rusqlite::Connection;
use rusqlite::config::DbConfig::SQLITE_DBCONFIG_ENABLE_TRIGGER;

use super::blocks::BlockTable;
use super::schema::{self, Meta};
use super::triggers::UserTriggers;
use super::{levels, text_index};
use crate::model::Sizes;
use crate::{Error, Order, Result};

/// Rolls back unless committed. Inside a caller's transaction it is a savepoint.
///
/// Our triggers exist to catch other clients' changes, so triggers are off meanwhile if the user has none.
/// Otherwise all stay on: ours only set the flag `stale`, which the commit overwrites.
pub(crate) struct Writing<'a> {
    connection: &'a Connection,
    /// Stored at the commit.
    pub meta: Meta,
    pub sizes: Sizes,
    pub(super) text_changes: text_index::Changes,
    nested: bool,
    committed: bool,
    had_triggers: bool,
    user_triggers: UserTriggers,
}

impl<'a> Writing<'a> {
    /// Takes the write lock, and creates the store's tables if they are not there.
    pub(crate) fn begin(connection: &'a Connection, sizes: Sizes) -> Result<Self> {
        let nested = !connection.is_autocommit();
        let had_triggers = connection.db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER)?;
        connection.execute_batch(if nested { "SAVEPOINT twigsql" } else { "BEGIN IMMEDIATE" })?;
        let (meta, text_changes, user_triggers) = (Meta::default(), Default::default(), UserTriggers::None);
        let mut writing = Self {
            connection,
            sizes,
            meta,
            text_changes,
            nested,
            committed: false,
            had_triggers,
            user_triggers,
        };
        writing.user_triggers = UserTriggers::read(connection)?;
        if !writing.fires_triggers() {
            connection.set_db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER, false)?;
        }
        if !schema::exists(connection)? {
            schema::create(connection)?;
        }
        writing.meta = Meta::read(connection)?;
        // Derived data of another version are not kept up, so that version must not trust them.
        writing.meta.stale = !writing.meta.is_fresh();
        writing.text_changes = text_index::Changes::since(&writing.meta);
        Ok(writing)
    }

    pub(super) fn connection(&self) -> &'a Connection {
        self.connection
    }

    pub(super) fn blocks(&self) -> BlockTable<'a> {
        BlockTable { connection: self.connection, block_nodes: self.sizes.block_nodes }
    }

    /// Whether the user's triggers see this write. Rows must then come in an order that they can rely on.
    pub(super) fn fires_triggers(&self) -> bool {
        self.user_triggers != UserTriggers::None
    }

    /// Completes the derived data of the documents that got their numbers in this transaction.
    pub(super) fn list_new_documents(&self) -> Result<()> {
        if self.meta.is_fresh() {
            levels::list_gapped(self, Order(Meta::read(self)?.next_order))?;
        }
        Ok(())
    }

    pub(crate) fn commit(mut self) -> Result<()> {
        self.meta.write(self.connection)?;
        text_index::update(&self)?;
        if let UserTriggers::Interfering(name) = &self.user_triggers {
            self.require_undisturbed(name)?;
        }
        super::statistics::refresh_outgrown(self.connection)?;
        self.connection.execute_batch(if self.nested { "RELEASE twigsql" } else { "COMMIT" })?;
        self.committed = true;
        Ok(())
    }

    /// Checks the whole store, because the trigger could have changed any of it.
    fn require_undisturbed(&self, trigger: &str) -> Result<()> {
        if !self.meta.is_fresh() {
            return Err(Error::Stale);
        }
        match super::check::audit_rows(self.connection)?.first() {
            None => Ok(()),
            Some(problem) => Err(Error::InvalidOption(format!(
                "nothing was changed, because your trigger {trigger:?} can skip or change rows of the store's \
                 tables, and the write would have left a fault ({}); drop the trigger, or make it RAISE(ABORT)",
                problem.finding()
            ))),
        }
    }
}

impl Deref for Writing<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection
    }
}

impl Drop for Writing<'_> {
    fn drop(&mut self) {
        // A rollback fails when SQLite has already made one, as after a full disk; and one that
        // cannot be made now is made from the journal by whoever next opens the file.
        if !self.committed {
            let undo = if self.nested { "ROLLBACK TO twigsql; RELEASE twigsql" } else { "ROLLBACK" };
            let _ = self.connection.execute_batch(undo);
            // After a failed write, it is the next read that plays the journal back.
            let _ = schema::exists(self.connection);
        }
        let _ = self.connection.set_db_config(SQLITE_DBCONFIG_ENABLE_TRIGGER, self.had_triggers);
    }
}
