//! `twigsql docs`, `export` and `remove`

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::terminal::{self, counted, tell};
use crate::{Error, Result, Store};

/// List a store's documents: each one's name, a tab, and how many elements it has
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql docs books.db")]
pub(super) struct Docs {
    /// The store
    db: PathBuf,
}

impl Docs {
    pub(super) fn run(self) -> Result<()> {
        let mut out = terminal::stdout();
        for document in Store::open_read_only(&self.db)?.documents()? {
            writeln!(out, "{}\t{}", document.name, document.elements)?;
        }
        Ok(out.flush()?)
    }
}

/// Write a document back as XML
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql export books.db books.xml > copy.xml")]
pub(super) struct Export {
    /// The store
    db: PathBuf,

    /// The document. A store of one document needs no name
    name: Option<String>,
}

impl Export {
    pub(super) fn run(self) -> Result<()> {
        let store = Store::open_read_only(&self.db)?;
        let name = match self.name {
            Some(name) => name,
            None => only_name(&store)?,
        };
        store.export(&name, terminal::stdout())
    }
}

fn only_name(store: &Store) -> Result<String> {
    let sql = "SELECT count(*), min(name) FROM document";
    match store.connection().query_row(sql, [], |row| Ok((row.get::<_, i64>(0)?, row.get(1)?)))? {
        (1, Some(name)) => Ok(name),
        (count, _) => Err(Error::InvalidOption(format!(
            "the store has {count} documents, so name the one to export; `twigsql docs` lists them"
        ))),
    }
}

/// Delete documents from a store
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql remove books.db old.xml older.xml")]
pub(super) struct Remove {
    /// The store
    db: PathBuf,

    /// The documents
    #[arg(value_name = "NAME", required = true)]
    names: Vec<String>,
}

impl Remove {
    pub(super) fn run(mut self) -> Result<()> {
        self.names.sort_unstable();
        self.names.dedup();
        Store::open(&self.db)?.remove(&self.names)?;
        tell(format_args!("removed {}", counted(self.names.len() as u64, "document")));
        Ok(())
    }
}
