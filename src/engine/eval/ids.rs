//! `id()`: a hash join of the tokens with the stream of ID attributes.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::Evaluator;
use super::focus::Focus;
use super::groups::{Groups, within_budget};
use crate::engine::access::{NodeSet, Relation, Scan, in_document_order, look_up, semi_join, string_values};
use crate::engine::stop::Evaluated;
use crate::model::{DocumentRange, Entry, Kinds};
use crate::packed::{BlockReader, Fields, Stream};
use crate::xpath::plan;
use crate::xpath::plan::Nodes;
use crate::xpath::strings::words;
use crate::{Order, Result};

/// Up to this many tokens are each searched for. For more, all the IDs are read.
const MAX_SEARCHES: usize = 8;

impl Evaluator<'_> {
    pub(super) fn by_id(&self, argument: &plan::Strings, focus: Focus<'_>) -> Evaluated<Groups> {
        let (strings, spans) = match argument {
            plan::Strings::One(text) => {
                (self.texts(text, focus)?, (0..focus.len()).map(|row| row..row + 1).collect())
            }
            plan::Strings::Each(nodes) => {
                let groups = self.each(nodes, focus)?.compact();
                (string_values(&self.scanner, &groups.pool)?, groups.spans)
            }
        };
        let ranges = self.document_ranges(focus)?;
        let first = ranges.iter().map(|range| *range.start()).min().unwrap_or_default();
        let last = ranges.iter().map(|range| *range.end()).max().unwrap_or_default();
        let tokens: Vec<&str> = strings.iter().flat_map(words).take(MAX_SEARCHES + 1).collect();
        let attributes =
            self.id_attributes(&Scan::of_kinds(Kinds::ATTRIBUTE).within(first, last), &tokens)?;
        let values = string_values(&self.scanner, &attributes)?;
        let elements = NodeSet::Lazy(Scan::of_kinds(Kinds::ELEMENT));
        let elements = self.scanner.materialise(&semi_join(
            &self.scanner,
            &elements,
            Relation::ParentOf,
            &attributes.clone().into(),
        )?)?;

        // For each ID, its first element in each document that has it.
        let all_documents = self.scanner.storage().documents_holding(&attributes)?;
        let mut owners: FxHashMap<&str, Vec<(Order, Entry)>> = FxHashMap::default();
        for (attribute, value) in attributes.iter().zip(values.iter()) {
            let document = DocumentRange::holding(&all_documents, attribute.order)?.order;
            let known = owners.entry(value).or_default();
            if let Ok(index) = elements.binary_search_by_key(&attribute.parent, |element| element.order)
                && known.last().is_none_or(|owner| owner.0 != document)
            {
                known.push((document, elements[index]));
            }
        }
        let mut groups = Groups::default();
        for (span, range) in spans.into_iter().zip(ranges) {
            let owners =
                span.flat_map(|index| words(strings.get(index))).filter_map(|token| owners.get(token));
            let in_range = owners.flat_map(|known| {
                known[known.partition_point(|owner| owner.0 < *range.start())..]
                    .iter()
                    .take_while(|owner| range.contains(&owner.0))
            });
            groups.push(in_range.map(|owner| owner.1).collect());
            within_budget(groups.pool.len(), focus.len(), &self.scanner.sizes)?;
        }
        Ok(groups)
    }

    /// The numbers of each row's document, or at the outermost level of its unbroken run of documents.
    fn document_ranges(&self, focus: Focus<'_>) -> Evaluated<Vec<RangeInclusive<Order>>> {
        if let Some(NodeSet::Lazy(start)) = focus.start {
            return Ok(vec![start.range.clone(); focus.len()]);
        }
        let documents = self.each(&Nodes::Root, focus)?;
        let range = |own: &[Entry]| {
            own.first().map_or(Order(0), |first| first.order)..=own.last().map_or(Order(-1), |last| last.max)
        };
        Ok((0..focus.len()).map(|row| range(documents.row(row))).collect())
    }

    /// The ID attributes that may equal one of the tokens. A list longer than [`MAX_SEARCHES`] may be
    /// incomplete, so it gets all the ID attributes.
    fn id_attributes(&self, scan: &Scan, tokens: &[&str]) -> Result<Vec<Entry>> {
        let mut found = Vec::new();
        if tokens.len() <= MAX_SEARCHES && self.scanner.storage().has_inline_values() {
            for token in tokens {
                found.append(&mut look_up(&self.scanner, scan, Stream::IDS, token)?);
            }
            in_document_order(&mut found);
            return Ok(found);
        }
        let mut reader = BlockReader::new(self.scanner.storage());
        self.scanner.blocks(scan, Stream::IDS, &|_| true, |header| {
            let block = reader.nodes(Stream::IDS, header, Fields::All)?;
            found.extend((0..header.count).map(|index| block.entry(index)));
            Ok(true)
        })?;
        Ok(found)
    }
}
