//! `twigsql twig`

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::join::{JOINING, Output};
use super::source::Source;
use crate::Result;
use crate::join::{Pattern, TwigAlgorithm};

/// Find every match of a twig pattern with one of the papers' algorithms
#[derive(Args)]
#[command(
    after_help = "Prints one match a line: the order number of each pattern node, in the order written.

Examples:
  twigsql twig books.db '//book[//appendix]//figure' --algorithm f-index --stats
  twigsql twig books.db \"book[title='XML']//author[fn='jane' and ln='doe']\""
)]
pub(super) struct Twig {
    #[command(flatten)]
    pub source: Source,

    /// Tags or *, joined by / and //, with branches and ='text' tests in brackets. Unlike in XPath, a branch
    /// that starts with / or // is relative to its step
    pattern: String,

    /// f-index, itwigstack and segsj first filter on a structural index
    #[arg(help_heading = JOINING, long, value_name = "NAME", default_value = "twigstack")]
    #[arg(value_parser = PossibleValuesParser::new(TwigAlgorithm::ALL.iter().map(|known| known.name()))
        .try_map(|name| name.parse::<TwigAlgorithm>()))]
    algorithm: TwigAlgorithm,

    #[command(flatten)]
    output: Output,
}

impl Twig {
    pub(super) fn run(&self) -> Result<()> {
        let pattern: Pattern = self.pattern.parse()?;
        self.source.require_merge_engine()?;
        let stats = self
            .source
            .read(|reader| self.output.print(|emit| reader.twig(&pattern, self.algorithm, emit)))?;
        let counters = [
            ("intermediate pairs", stats.intermediate_pairs),
            ("index nodes visited", stats.index_nodes_visited),
            ("elements before filtering", stats.elements_before),
            ("elements after filtering", stats.elements_after),
        ];
        let is_in_process = self.algorithm != TwigAlgorithm::Sql;
        let filter_time = self.algorithm.filters().then_some(stats.filter_time);
        self.output.tell_stats(self.algorithm.name(), &stats, is_in_process, &counters, filter_time);
        Ok(())
    }
}
