//! Finding a needle's keys in the text of some ranges, in one pass and in flat memory.

use std::ops::ControlFlow;

use memchr::memmem::Finder;

use super::needle::{Needle, Proof};
use crate::engine::access::Scanner;
use crate::model::Span;
use crate::xpath::regex::Anchor;
use crate::{Order, Result};

/// Stands between the texts of two ranges, so that no key is found across them. It is in no UTF-8.
const SEPARATOR: u8 = 0xff;

/// For each place where a key occurs, the text nodes in which it starts and ends. The lists are sorted.
#[derive(Default)]
pub(super) struct Occurrences {
    /// Without those that are plainly at the wrong end of a text node for their anchor.
    pub all: Vec<Span>,
    /// Those whose text nodes match the needle's pattern.
    pub matching: Vec<Span>,
}

impl Occurrences {
    /// The ranges ascend and are disjoint.
    pub(super) fn find(scanner: &Scanner<'_>, needle: &Needle<'_>, ranges: &[Span]) -> Result<Self> {
        let finders = needle.keys.iter().map(Finder::new).collect();
        let mut chunk =
            Chunk { needle, finders, text: Vec::new(), nodes: Vec::new(), found: Self::default() };
        let (mut rest, mut rows, full) = (ranges, 0, scanner.sizes.searched_bytes);
        scanner.storage().scan_text(ranges, &mut |order, text| {
            if rest.first().is_some_and(|range| range.1 < order) {
                rest = &rest[rest.iter().take_while(|range| range.1 < order).count()..];
                chunk.text.push(SEPARATOR);
                chunk.nodes.push((order, chunk.text.len()));
            }
            chunk.text.extend_from_slice(text);
            chunk.nodes.push((order, chunk.text.len()));
            rows += 1;
            if chunk.text.len() >= full {
                chunk.search();
            }
            ControlFlow::Continue(())
        })?;
        chunk.search();
        scanner.trace.tally(|stats| stats.value_rows_read += rows);
        let mut found = chunk.found;
        for list in [&mut found.all, &mut found.matching] {
            list.sort();
            list.dedup();
        }
        Ok(found)
    }
}

/// Text nodes end to end. One search of many short texts is much quicker than a search of each.
struct Chunk<'n> {
    needle: &'n Needle<'n>,
    finders: Vec<Finder<'n>>,
    text: Vec<u8>,
    /// Each node, and where its text ends.
    nodes: Vec<(Order, usize)>,
    found: Occurrences,
}

impl Chunk<'_> {
    /// Searches the text, and keeps only the end of it in which a key could have begun.
    #[inline(never)]
    fn search(&mut self) {
        let Self { needle, finders, text, nodes, found } = self;
        for finder in &*finders {
            let (length, mut from, mut first) = (finder.needle().len(), 0, 0);
            while let Some(start) = finder.find(&text[from..]).map(|at| from + at) {
                let holding =
                    |at: usize| first + nodes[first..].iter().take_while(|node| node.1 <= at).count();
                let last = holding(start + length - 1);
                first = holding(start);
                let (before, after) =
                    (first.checked_sub(1).map_or(0, |before| nodes[before].1), nodes[last].1);
                let is_in_place = match needle.anchor {
                    None => true,
                    Some(Anchor::Start) => needle.can_skip(&text[before..start]),
                    Some(Anchor::End) => start + length == after,
                };
                if is_in_place {
                    let span = (nodes[first].0, nodes[last].0);
                    found.all.push(span);
                    if let Proof::Match(regex) = needle.proof
                        && str::from_utf8(&text[before..after]).is_ok_and(|text| regex.is_match(text))
                    {
                        found.matching.push(span);
                    }
                }
                // Further occurrences in the same text node tell nothing new, unless they reach its end.
                from = (start + 1).max(match needle.anchor {
                    None => (nodes[first].1 + 1).saturating_sub(length),
                    Some(Anchor::Start) => nodes[first].1,
                    Some(Anchor::End) => nodes[first].1.saturating_sub(length),
                });
            }
        }
        let longest = finders.iter().map(|finder| finder.needle().len()).max().unwrap_or(1);
        let dropped = text.len().saturating_sub(longest - 1);
        text.drain(..dropped);
        nodes.drain(..nodes.partition_point(|node| node.1 <= dropped));
        nodes.iter_mut().for_each(|node| node.1 -= dropped);
    }
}
