//! Deleting from tables that logical replication publishes.

use super::cursor::get;
use super::session::Session;
use crate::{Error, Result};

/// The store's tables that have no key, lack a replica identity, and are published with their deletions.
const UNIDENTIFIED: &str = "SELECT format('%I.%I', current_schema(), relname), pg_has_role(relowner, 'USAGE')
    FROM pg_class c
    WHERE oid IN (to_regclass('twigsql_namespace'), to_regclass('twigsql_id_declaration')) AND relreplident = 'd'
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)
      AND EXISTS (SELECT FROM pg_publication JOIN pg_publication_tables USING (pubname)
                  WHERE pubdelete AND schemaname = current_schema() AND tablename = relname)
    ORDER BY 1";

impl Session<'_> {
    /// Gives an older store the replica identities that postgres.sql gives a new one. That locks
    /// readers out until the commit, so it is done only where a deletion would otherwise fail.
    pub(super) async fn require_replica_identities(&mut self) -> Result<()> {
        let (mut statements, mut is_owner) = (Vec::new(), true);
        for row in self.run(UNIDENTIFIED).await? {
            statements.push(format!("ALTER TABLE {} REPLICA IDENTITY FULL;", get::<&str>(&row, 0)?));
            is_owner &= get::<bool>(&row, 1)?;
        }
        match statements.join(" ") {
            sql if sql.is_empty() => Ok(()),
            sql if is_owner => self.run(sql).await.map(drop),
            sql => Err(Error::InvalidOption(format!(
                "the store is published for replication, and no document can be deleted until its tables have a \
                 replica identity; ask their owner to run: {sql}"
            ))),
        }
    }
}
