//! `twigsql paths`

use clap::{Args, ValueEnum};
use rusqlite::{Connection, OptionalExtension};

use super::outline::Outline;
use super::source::Source;
use super::terminal::{self, Style};
use crate::postgres::client::Client;
use crate::table::structure::PathRow;
use crate::{NodeKind, Result};

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum Format {
    /// An indented tree
    #[default]
    #[value(alias = "text")]
    Tree,
    /// An array with an object for each path: path, xpath, kind, name, namespace, depth, count, sample
    Json,
}

/// Show the structure as a tree, with counts, namespaces and sample values
#[derive(Args)]
#[command(after_help = "Examples:
  twigsql paths books.xml
  twigsql paths books.db --depth 2 --format json")]
pub(super) struct Paths {
    #[command(flatten)]
    pub source: Source,

    /// Show N levels below the root element
    #[arg(long, value_name = "N")]
    depth: Option<usize>,

    /// How to print the paths
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

impl Paths {
    pub(super) fn run(&self) -> Result<()> {
        if let Some(url) = self.source.url() {
            return Client::read(url, |reader| {
                let structure = reader.structure()?;
                let outline = Outline::new(&structure, self.depth, self.format == Format::Tree);
                self.print(&outline, &reader.samples(outline.paths())?)
            });
        }
        let store = self.source.open()?;
        let snapshot = store.snapshot()?;
        let structure = store.structure()?;
        let outline = Outline::new(&structure, self.depth, self.format == Format::Tree);
        let samples = outline.paths().map(|path| sample(&snapshot, path)).collect::<Result<Vec<_>>>()?;
        drop(snapshot);
        self.print(&outline, &samples)
    }

    fn print(&self, outline: &Outline<'_>, samples: &[Option<String>]) -> Result<()> {
        match self.format {
            Format::Tree => outline.write_tree(samples, Style::of_stdout(), &mut terminal::styled_stdout()),
            Format::Json => outline.write_json(samples, &mut terminal::stdout()),
        }
    }
}

/// The start of a value that is not blank, from among the path's first nodes.
fn sample(connection: &Connection, path: &PathRow) -> Result<Option<String>> {
    const OF_ELEMENT: &str = r#"
        SELECT (SELECT iif(parentorder = e."order", value, NULL) FROM value
                WHERE "order" BETWEEN e."order" AND e.maxorder AND +kind = 3 ORDER BY "order" LIMIT 1) AS text
        FROM element e WHERE pathID = ?1"#;
    // Attributes have no index by path, so they are sought in their elements.
    const OF_ATTRIBUTE: &str = r#"
        SELECT value AS text FROM element e CROSS JOIN value v ON v."order" BETWEEN e."order" AND e.maxorder
        WHERE e.pathID = (SELECT parentID FROM path WHERE pathID = ?1) AND +v.pathID = ?1"#;
    let values = if path.kind == NodeKind::Attribute { OF_ATTRIBUTE } else { OF_ELEMENT };
    let sql = format!(
        "SELECT substr(trimmed, 1, 200)
         FROM (SELECT trim(text, char(32, 9, 10, 13)) AS trimmed FROM ({values}) LIMIT 200) WHERE trimmed <> ''"
    );
    Ok(connection.prepare_cached(&sql)?.query_row([path.id], |row| row.get(0)).optional()?)
}
