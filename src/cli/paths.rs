//! `twigsql paths`

use clap::{Args, ValueEnum};

use super::outline::Outline;
use super::source::Source;
use super::terminal::Style;
use crate::Result;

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
        self.source.read_once(|reader, out| {
            let structure = reader.structure()?;
            let outline = Outline::new(&structure, self.depth, self.format == Format::Tree);
            let samples = reader.samples(&outline.paths().collect::<Vec<_>>())?;
            match self.format {
                Format::Tree => outline.write_tree(&samples, Style::of_stdout(), out.styled()),
                Format::Json => outline.write_json(&samples, out),
            }
        })
    }
}
