//! `twigsql docs`, `export` and `remove`

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::postgres::{self, Tables};
use super::terminal::{self, counted, tell};
use crate::postgres::client::Client;
use crate::{Error, Result, Store};

/// List a store's documents: each one's name, a tab, and how many elements it has
#[derive(Args)]
#[command(
    after_help = r"In a name, a tab, a line feed, a carriage return and a backslash print as \t, \n, \r and \\.

Example:
  twigsql docs books.db"
)]
pub(super) struct Docs {
    /// The store
    db: PathBuf,
}

impl Docs {
    pub(super) fn run(self) -> Result<()> {
        let mut out = terminal::stdout();
        let documents = match postgres::url(&self.db) {
            Some(url) => Client::read(url, |reader| reader.documents())?,
            None => Store::open_read_only(&self.db)?.documents()?,
        };
        for document in documents {
            writeln!(out, "{}\t{}", escaped(&document.name), document.elements)?;
        }
        Ok(out.flush()?)
    }
}

/// Text that keeps to its field and its line, and that `printf %b` gives back.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('\t', r"\t").replace('\n', r"\n").replace('\r', r"\r")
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
        if let Some(url) = postgres::url(&self.db) {
            return Client::read(url, |reader| reader.export(&self.name(reader)?, terminal::stdout()));
        }
        let store = Store::open_read_only(&self.db)?;
        store.expect_one_pass()?;
        store.export(&self.name(&store)?, terminal::stdout())
    }

    fn name(&self, tables: &dyn Tables) -> Result<String> {
        if let Some(name) = &self.name {
            return Ok(name.clone());
        }
        let row = tables.texts("SELECT CAST(count(*) AS text), min(name) FROM document", None)?.concat();
        match row[0].as_str() {
            "1" => Ok(row[1].clone()),
            count => Err(Error::InvalidOption(format!(
                "the store has {count} documents, so name the one to export; `twigsql docs` lists them"
            ))),
        }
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
        match postgres::url(&self.db) {
            Some(url) => Client::with(url, |client| client.remove(&self.names))?,
            None => super::open_to_write(&self.db)?.remove(&self.names)?,
        }
        tell(format_args!("removed {}", counted(self.names.len() as u64, "document")));
        Ok(())
    }
}
