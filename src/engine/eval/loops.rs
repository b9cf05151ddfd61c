//! Loop lifting (Grust and others, "XQuery on SQL Hosts"). A loop does not run its body once for each item.
//! It makes a row of each pair of an outer row and an item, and runs the body once on all of those.

use std::rc::Rc;

use super::Evaluator;
use super::focus::{Focus, in_batches};
use super::groups::within_budget;
use super::items::Sequences;
use super::variables::{Binding, Column, Frame};
use crate::engine::stop::{Evaluated, Stop};
use crate::xpath::failure::{LONG_LOOP, failed};
use crate::xpath::needs::Needs;
use crate::xpath::plan::{ItemType, VariableId};
use crate::xpath::sequence::MOST_ITERATIONS;

/// What a loop needs to know of its body.
pub(super) struct Body<'a> {
    pub variable: VariableId,
    pub needs: Needs,
    pub of: ItemType,
    pub run: &'a dyn Fn(Focus<'_>) -> Evaluated<Sequences>,
}

impl Evaluator<'_> {
    /// For each row, the body's items for each of the row's items in `input`.
    pub(super) fn for_each(
        &self,
        input: Sequences,
        body: &Body<'_>,
        focus: Focus<'_>,
    ) -> Evaluated<Sequences> {
        let (total, sizes) = (input.total(), &self.scanner.sizes);
        if total > MOST_ITERATIONS {
            return Err(failed(LONG_LOOP).into());
        }
        let (pool, spans) = (Rc::new(input.pool), input.spans);
        let is_counted = body.needs.reads_place_of(body.variable);
        // The pairs that are still to run, each as its row and its item's index.
        let mut pairs =
            spans.iter().enumerate().flat_map(|(row, span)| span.clone().map(move |index| (row, index)));
        let (mut found, mut lengths, mut is_too_much) =
            (Sequences::new(body.of), vec![0; focus.len()], false);
        in_batches(total, |batch| {
            if is_too_much {
                return Ok(());
            }
            if batch.len() > sizes.batch_entries {
                return Err(Stop::OverBudget);
            }
            self.scanner.storage().check_interrupt()?;
            let mut later = pairs.clone();
            let (rows, indexes): (Vec<_>, Vec<_>) = later.by_ref().take(batch.len()).unzip();
            let places = rows.iter().zip(&indexes).filter(|_| is_counted);
            let (positions, lengths_of_input) =
                places.map(|(&row, index)| (index - spans[row].start + 1, spans[row].len())).unzip();
            let mut frame = Frame::of(focus, &rows, body.needs);
            let column = Column::of(&pool, indexes);
            frame.variables.push(Binding {
                variable: body.variable,
                column,
                positions,
                sizes: lengths_of_input,
            });
            let items = (body.run)(frame.focus())?;
            let listed = found.pool.len() + items.total();
            if listed > MOST_ITERATIONS {
                return Err(failed(LONG_LOOP).into());
            }
            is_too_much = within_budget(listed, focus.len(), sizes).is_err();
            if !is_too_much {
                rows.iter().zip(&items.spans).for_each(|(&row, span)| lengths[row] += span.len());
                found.append(Sequences { spans: Vec::new(), ..items.unshared() });
            }
            pairs = later;
            Ok(())
        })?;
        if is_too_much {
            return Err(Stop::OverBudget);
        }
        self.scanner.trace.tally(|stats| stats.pairs_listed += total as u64);
        let mut end = 0;
        let span = |length| {
            end += length;
            end - length..end
        };
        Ok(Sequences { pool: found.pool, spans: lengths.into_iter().map(span).collect() })
    }
}
