//! `twigsql edit`

use std::io;
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueEnum};

use super::query::XPathArgs;
use super::terminal::{self, tell};
use crate::{Position, Result};

/// Change every node that an XPath selects, in one transaction, and print how many there were
#[derive(Args)]
#[command(after_help = r#"Examples:
  twigsql edit books.db insert /catalog '<book><title>Emma</title></book>' --at last
  twigsql edit books.db set '//book[title = "Emma"]/price' 4.50
  twigsql edit books.db delete '//book[not(price)]' --dry-run"#)]
pub(super) struct Edit {
    /// The store
    db: PathBuf,

    /// Only count the nodes
    #[arg(long, global = true)]
    dry_run: bool,

    #[command(subcommand)]
    action: Action,
}

#[derive(Args)]
struct Selection {
    /// The nodes to change
    xpath: String,

    #[command(flatten)]
    bindings: XPathArgs,
}

#[derive(Subcommand)]
enum Action {
    /// Insert elements, text, comments or processing instructions
    #[command(
        after_help = "Example:\n  twigsql edit books.db insert '//book[1]' '<note>new</note>' --at first"
    )]
    Insert {
        #[command(flatten)]
        selection: Selection,

        /// The fragment, or - to read it from standard input
        #[arg(allow_hyphen_values = true)]
        xml: String,

        /// Where it goes
        #[arg(long, value_enum, default_value = "last")]
        at: At,
    },

    /// Delete the nodes, with all that is inside them
    #[command(after_help = "Example:\n  twigsql edit books.db delete '//comment()'")]
    Delete {
        #[command(flatten)]
        selection: Selection,
    },

    /// Replace an element's children by text, or set the value of any other node
    #[command(after_help = "Example:\n  twigsql edit books.db set '//book[1]/price' 4.50")]
    Set {
        #[command(flatten)]
        selection: Selection,

        /// Plain text, which needs no escapes
        #[arg(allow_hyphen_values = true)]
        value: String,
    },

    /// Rename elements, attributes or processing instructions
    #[command(after_help = "Example:\n  twigsql edit books.db rename //author writer")]
    Rename {
        #[command(flatten)]
        selection: Selection,

        /// The new name, as it would be written in the document
        name: String,
    },

    /// Add an attribute to elements, or change its value
    #[command(after_help = "Example:\n  twigsql edit books.db set-attribute //book checked yes")]
    SetAttribute {
        #[command(flatten)]
        selection: Selection,

        /// The attribute's name, as it would be written in the document
        name: String,

        /// Plain text, which needs no escapes
        #[arg(allow_hyphen_values = true)]
        value: String,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum At {
    /// Inside the node, before its children
    First,
    /// Inside the node, after its children
    Last,
    /// Just before the node
    Before,
    /// Just after the node
    After,
}

impl Edit {
    pub(super) fn run(self) -> Result<()> {
        let (selection, edit) = match self.action {
            Action::Insert { selection, xml, at } => {
                let position = match at {
                    At::First => Position::First,
                    At::Last => Position::Last,
                    At::Before => Position::Before,
                    At::After => Position::After,
                };
                let xml = if xml == "-" {
                    io::read_to_string(io::stdin())?.trim_ascii_end().to_owned()
                } else {
                    xml
                };
                (selection, crate::Edit::insert(xml, position))
            }
            Action::Delete { selection } => (selection, crate::Edit::delete()),
            Action::Set { selection, value } => (selection, crate::Edit::set(value)),
            Action::Rename { selection, name } => (selection, crate::Edit::rename(name)),
            Action::SetAttribute { selection, name, value } => {
                (selection, crate::Edit::set_attribute(name, value))
            }
        };
        let mut store = super::stores::open_with_merge_engine(&self.db)?;
        let (query, advice) = store.with_reader(|reader| {
            let query = reader.compile(&selection.xpath, &selection.bindings.options())?;
            // Whatever is selected: under not(), a name that matches nothing selects too much.
            super::advice::Advice::on(&crate::backend::Stored(reader), &query, true, &[])
                .map(|advice| (query, advice))
        })?;
        let report = store.edit(&query, &edit.dry_run(self.dry_run))?;
        // A corrected command would edit the same nodes a second time.
        if report.nodes == 0 || self.dry_run {
            // What a wider name selects should be seen before it is edited.
            advice.tell((advice.widens && !self.dry_run).then_some("--dry-run"))
        } else {
            advice.tell_notes()
        }
        report.notices.iter().for_each(|notice| tell(format_args!("note: {notice}")));
        terminal::print(report.nodes)?;
        Ok(())
    }
}
