//! Whole subtrees, from batch to batch.

use std::rc::Rc;

use super::analysis::Content;
use super::matches::{Matches, Request};
use super::pass::Pass;
use super::projection::Projection;
use super::source::Source;
use crate::table::structure::Structure;
use crate::table::subtrees::{Outermost, SubtreeSink, Surroundings};
use crate::{Order, QueryOptions, Result};

/// Sends the subtrees of some nodes, or else all documents, to `sink`. Returns the structure that they are in.
pub(super) fn scan(
    source: &Rc<Source>,
    nodes: Option<&str>,
    options: &QueryOptions,
    sink: &mut dyn SubtreeSink,
) -> Result<Structure> {
    let queries = vec![source.compile(nodes.unwrap_or("/"), options)?];
    if nodes.is_some() {
        queries[0].node_set()?;
        let mut outermost = Outermost::new();
        for found in Matches::start(source, queries, Request::new(Content::Subtree, None))? {
            let (reader, node) = found?;
            outermost.scan(&reader, &node, sink)?;
        }
    } else {
        // Nothing need be whole, so no document has to be held.
        let projection = Projection { patterns: Projection::total().patterns, ..Projection::new(options) };
        scan_documents(Pass::start(source, queries, projection, false)?, sink)?;
    }
    source.structure()
}

fn scan_documents(mut pass: Pass, sink: &mut dyn SubtreeSink) -> Result<()> {
    let (mut first, mut open) = (Order(0), Vec::new());
    while let Some(engine) = pass.engine() {
        let (storage, last) = (engine.storage(), pass.end());
        for element in open {
            sink.extend(element, storage.ancestry().entry(element)?.max);
        }
        for document in
            storage.documents()?.iter().filter(|document| document.max >= first && document.order <= last)
        {
            if document.order >= first {
                sink.start(&Surroundings {
                    document: &storage.document_of(document.order)?.1,
                    path: None,
                    in_scope: &[],
                })?;
            }
            let (first, last) = (first.max(document.order), last.min(document.max));
            storage.scan_rows(first, last, &mut |row| sink.row(row, &|id| storage.name(id)))?;
        }
        open = pass.open_elements().iter().copied().filter(|&element| element <= last).collect();
        first = first.max(Order(last.0 + 1));
        pass.advance(None)?;
    }
    Ok(())
}
