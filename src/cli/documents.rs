//! `twigsql docs`, `export` and `remove`

use std::io::Write;
use std::path::PathBuf;

use clap::Args;

use super::stores;
use super::terminal::{self, counted, tell};
use crate::backend::{Access, Place, StoreReader, Workload};
use crate::{Error, Result};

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
        let documents = stores::read(&self.db, |reader| reader.documents())?;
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
        stores::read(&self.db, |reader| {
            reader.expect(Workload::OnePass)?;
            reader.export(&self.name(reader)?, &mut terminal::stdout())
        })
    }

    fn name(&self, reader: &dyn StoreReader) -> Result<String> {
        if let Some(name) = &self.name {
            return Ok(name.clone());
        }
        let row = reader.texts("SELECT CAST(count(*) AS text), min(name) FROM document", None)?.concat();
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
        stores::open(Place::of(&self.db), Access::Write)?.remove(&self.names)?;
        tell(format_args!("removed {}", counted(self.names.len() as u64, "document")));
        Ok(())
    }
}
