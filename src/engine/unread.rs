//! Handing out a result a batch at a time.

use std::rc::Rc;

use super::source::Source;
use super::{Evaluated, Evaluator, Parts, Set};
use crate::store::Entry;

/// The most blocks of a stream that are unpacked ahead of the caller.
const MAX_BLOCKS_AHEAD: usize = 8;

/// The nodes of a result that have not been handed out.
pub(crate) struct Unread {
    /// The rest of a part that is not listed.
    part: Option<Source>,
    later: Parts,
    blocks: usize,
}

impl From<Parts> for Unread {
    fn from(later: Parts) -> Self {
        Self { part: None, later, blocks: 1 }
    }
}

impl Unread {
    /// A batch may be empty.
    pub(crate) fn next(&mut self, evaluator: &Evaluator<'_>) -> Evaluated<Option<Rc<Vec<Entry>>>> {
        loop {
            if let Some(part) = &mut self.part
                && let Some(batch) = evaluator.next_batch(part, self.blocks)?
            {
                let most = if batch.is_empty() { usize::MAX } else { MAX_BLOCKS_AHEAD };
                self.blocks = self.blocks.saturating_mul(2).min(most);
                return Ok(Some(batch.into()));
            }
            match evaluator.next_part(&mut self.later)? {
                Some(Set::Every(part)) => self.part = Some(part),
                Some(Set::Listed(nodes)) => return Ok(Some(nodes)),
                None => return Ok(None),
            }
        }
    }

    pub(crate) fn count(self, evaluator: &Evaluator<'_>) -> Evaluated<u64> {
        let in_part = self.part.map_or(Ok(0), |part| evaluator.count(&Set::Every(part)))?;
        Ok(in_part + evaluator.count_parts(self.later)?)
    }
}
