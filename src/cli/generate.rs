//! `twigsql generate`

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::wrong_usage;
use crate::Result;
use crate::experiment::{Segments, Treebank, Xmark, file_error};

/// Write XML of the kinds that the papers experiment on
#[derive(Args)]
#[command(after_help = "Example:\n  twigsql generate xmark --factor 0.1 | twigsql load auction.db -")]
pub(super) struct Generate {
    #[command(subcommand)]
    kind: Kind,

    /// The same seed and settings give the same bytes
    #[arg(long, global = true, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Write to this file instead of standard output
    #[arg(short, long, global = true, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Kind {
    /// An auction site with XMark's structure
    #[command(after_help = "Example:\n  twigsql generate xmark --factor 0.1 --out auction.xml")]
    Xmark {
        /// 1 gives about 1.67 million elements in 115 MB
        #[arg(long, value_name = "F", default_value_t = 1.0)]
        factor: f64,
    },
    /// Deep, recursive phrase trees with the Penn Treebank's tags
    #[command(after_help = "Example:\n  twigsql generate treebank --factor 0.1 --out treebank.xml")]
    Treebank {
        /// 1 gives about 2.4 million elements on about 340,000 paths
        #[arg(long, value_name = "F", default_value_t = 1.0)]
        factor: f64,
    },
    /// Elements a and d, in containment segments of a chosen shape
    #[command(
        after_help = "Example:\n  twigsql generate segments --length 20 --share 0.05 --out segments.xml"
    )]
    Segments {
        /// The number of a and d elements together
        #[arg(long, value_name = "N", default_value_t = 80_500)]
        nodes: u64,
        /// The number of segments that branch from one element
        #[arg(long, value_name = "N", default_value_t = 10)]
        siblings: u64,
        /// The number of nested elements in a segment
        #[arg(long, value_name = "N", default_value_t = 10)]
        length: u64,
        /// The share of the nodes that a//d joins, from 0 to 1
        #[arg(long, value_name = "S", default_value_t = 0.1)]
        share: f64,
    },
}

impl Generate {
    pub(super) fn run(self) -> Result<()> {
        // A generator checks its settings before it writes, so a writer with no room tries them without
        // touching the file.
        if let Err(error) = self.write_to(&mut [0_u8; 0][..])
            && error.kind() == io::ErrorKind::InvalidInput
        {
            wrong_usage(&error.to_string());
        }
        match &self.out {
            Some(path) => {
                File::create(path).and_then(|file| self.write_to(file)).map_err(file_error("write", path))?
            }
            None => self.write_to(io::stdout().lock())?,
        }
        Ok(())
    }

    fn write_to(&self, out: impl Write) -> io::Result<()> {
        match self.kind {
            Kind::Xmark { factor } => Xmark::default().factor(factor).seed(self.seed).write_to(out),
            Kind::Treebank { factor } => Treebank::default().factor(factor).seed(self.seed).write_to(out),
            Kind::Segments { nodes, siblings, length, share } => {
                let shape = Segments::default().nodes(nodes).siblings(siblings).length(length);
                shape.share(share).seed(self.seed).write_to(out)
            }
        }
    }
}
