//! Steps and predicates that read a variable: a hash join where they have an equality, and else a test of each
//! pair of a row and a candidate. `xpath/correlation.rs` has the terms.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Evaluator;
use super::filter::positions_among_siblings;
use super::focus::{Focus, in_batches};
use super::groups::{Groups, within_budget};
use super::items::{Pool, Sequences};
use super::loops::Body;
use super::sequence::number_key;
use super::slices::within;
use super::variables::Frame;
use crate::engine::access::Distinct;
use crate::engine::stop::Evaluated;
use crate::model::Entry;
use crate::xpath::correlation::CorrelatedStep;
use crate::xpath::needs::Needs;
use crate::xpath::plan::{Axis, Bool, Comparison, ItemType, Nodes, Number, Predicate, Sequence, VariableId};

/// How a row's nodes are numbered for `position()`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Numbering {
    Forward,
    Reverse,
    /// Among those with the same parent.
    Siblings,
    /// Each is the first and the last.
    Alone,
}

/// The latest index of each correlated step. A table's rows come in batches, and to hash the same candidates
/// for each batch would be quadratic.
pub(super) type Indexes = RefCell<Vec<Rc<Index>>>;

/// The candidates of some anchors, hashed by their keys.
pub(super) struct Index {
    candidates: Nodes,
    key: Option<Sequence>,
    /// In document order, each with a row of `found`. With none, `found` has one row, for every context.
    anchors: Vec<Entry>,
    found: Groups,
    /// For each key's bytes, where in the pool of `found` the nodes with that key are.
    places: FxHashMap<Box<[u8]>, Vec<usize>>,
}

impl Index {
    fn span_of(&self, anchor: &Entry) -> Option<&Range<usize>> {
        Some(&self.found.spans[self.anchors.binary_search_by_key(&anchor.key(), Entry::key).ok()?])
    }
}

/// Calls `take` with bytes that are the same for equal values. NaN equals nothing.
fn with_bytes(pool: &Pool, index: usize, take: impl FnOnce(&[u8])) {
    match pool {
        Pool::Texts(texts) => take(texts.get(index).as_bytes()),
        Pool::Numbers(numbers) if !numbers[index].is_nan() => take(&number_key(numbers[index]).to_le_bytes()),
        _ => {}
    }
}

/// The `n` of `[position() = n]`, if it reads only variables, and so is the same for all of a row's nodes.
fn wanted_position(predicate: &Predicate) -> Option<&Number> {
    let Predicate::Positional(Bool::CompareNumbers(Comparison::Equal, left, right)) = predicate else {
        return None;
    };
    let ((Number::Position, wanted) | (wanted, Number::Position)) = (&**left, &**right) else { return None };
    let needs = wanted.needs();
    (!(needs.node || needs.document || needs.is_positional() || needs.can_fail)).then_some(wanted)
}

impl Evaluator<'_> {
    /// The step's nodes for each row.
    pub(super) fn correlated(&self, step: &CorrelatedStep<'_>, focus: Focus<'_>) -> Evaluated<Groups> {
        let Some(anchors) = &step.anchors else { return self.matching_candidates(step, &[], focus) };
        let probe = step.equality.as_ref().map(|equality| equality.probe.needs()).unwrap_or_default();
        let (variable, needs) = (VariableId::ANCHOR, probe | Needs::of_predicates(&step.predicates));
        let run = &|pairs: Focus<'_>| {
            let anchors = pairs.at(variable);
            Ok(self.matching_candidates(step, anchors.nodes, anchors)?.into())
        };
        let body = Body { variable, needs, of: ItemType::Node, run };
        self.for_each(self.each(anchors, focus)?.into(), &body, focus)?
            .into_groups()
            .in_document_order(&self.scanner.sizes)
    }

    /// For each row, the candidates that pass. `anchors` has each row's, if the step has any.
    fn matching_candidates(
        &self,
        step: &CorrelatedStep<'_>,
        anchors: &[Entry],
        focus: Focus<'_>,
    ) -> Evaluated<Groups> {
        let index = self.index(step, anchors, focus)?;
        let span_of = |row: usize| {
            anchors.get(row).and_then(|anchor| index.span_of(anchor)).unwrap_or(&index.found.spans[0])
        };
        let mut groups = Groups::default();
        match &step.equality {
            _ if index.found.pool.is_empty() => groups.spans = vec![0..0; focus.len()],
            None => {
                groups = Groups {
                    pool: index.found.pool.clone(),
                    spans: (0..focus.len()).map(span_of).cloned().collect(),
                }
            }
            Some(equality) => {
                self.scanner.trace.note("hash join");
                let Sequences { pool, spans } = self.sequences(&equality.probe, focus)?;
                for (row, probes) in spans.into_iter().enumerate() {
                    let mut matches = Vec::new();
                    for probe in probes {
                        with_bytes(&pool, probe, |key| {
                            matches.extend(index.places.get(key).map(|places| within(places, span_of(row))))
                        });
                    }
                    // Equal probes find the same nodes.
                    matches.sort_unstable_by_key(|places: &&[usize]| places.as_ptr_range().start);
                    matches.dedup_by_key(|places| places.as_ptr_range());
                    groups
                        .push(matches.into_iter().flatten().map(|&place| index.found.pool[place]).collect());
                    within_budget(groups.pool.len(), focus.len(), &self.scanner.sizes)?;
                    self.scanner.poll_interrupt(row)?;
                }
                self.scanner.trace.tally(|stats| stats.pairs_listed += groups.pool.len() as u64);
            }
        }
        let numbering = match step.step.axis {
            Axis::Itself | Axis::Parent => Numbering::Alone,
            _ if step.step.has_fixed_positions() => Numbering::Siblings,
            axis if axis.is_reverse() => Numbering::Reverse,
            _ => Numbering::Forward,
        };
        self.filter_rows(groups, &step.predicates, numbering, focus)
    }

    /// An index that has these anchors.
    fn index(&self, step: &CorrelatedStep<'_>, anchors: &[Entry], focus: Focus<'_>) -> Evaluated<Rc<Index>> {
        let (anchors, key) =
            (Distinct::of(anchors).nodes, step.equality.as_ref().map(|equality| &equality.key));
        let is_of_step = |index: &Index| {
            index.candidates == step.candidates
                && index.key.as_ref() == key
                && index.anchors.is_empty() == anchors.is_empty()
        };
        let serves = |index: &&Rc<Index>| {
            is_of_step(index) && anchors.iter().all(|anchor| index.span_of(anchor).is_some())
        };
        if let Some(index) = self.indexes.borrow().iter().find(serves) {
            return Ok(index.clone());
        }
        self.indexes.borrow_mut().retain(|index| !is_of_step(index));
        let from = if anchors.is_empty() { focus.slice(0..1) } else { Focus::of(&anchors) };
        let found = self.each(&step.candidates, from)?.compact();
        let mut places: FxHashMap<Box<[u8]>, Vec<usize>> = FxHashMap::default();
        if let Some(key) = key {
            in_batches(found.pool.len(), |batch| {
                let Sequences { pool, spans } = self.sequences(key, Focus::of(&found.pool[batch.clone()]))?;
                for (place, keys) in batch.zip(spans) {
                    keys.for_each(|key| {
                        with_bytes(&pool, key, |key| places.entry(key.into()).or_default().push(place))
                    });
                }
                Ok(())
            })?;
        }
        let (candidates, key, anchors) = (step.candidates.clone(), key.cloned(), anchors.to_vec());
        let index = Rc::new(Index { candidates, key, anchors, found, places });
        self.indexes.borrow_mut().push(index.clone());
        Ok(index)
    }

    /// Applies predicates to each row's nodes, with that row's variables.
    pub(super) fn filter_rows(
        &self,
        groups: Groups,
        predicates: &[Predicate],
        numbering: Numbering,
        focus: Focus<'_>,
    ) -> Evaluated<Groups> {
        predicates.iter().try_fold(groups, |groups, predicate| {
            let alone = std::slice::from_ref(predicate);
            let (needs, is_along_axis) =
                (Needs::of_predicates(alone), matches!(numbering, Numbering::Forward | Numbering::Reverse));
            if needs.is_closed() && (is_along_axis || !predicate.is_positional()) {
                return self.filter_groups(groups, alone, numbering == Numbering::Reverse);
            }
            let has_one_parent = || groups.pool.iter().all(|node| node.parent == groups.pool[0].parent);
            if let Some(position) = wanted_position(predicate)
                && (numbering == Numbering::Forward || numbering == Numbering::Siblings && has_one_parent())
            {
                return self.keep_position(groups, position, focus);
            }
            self.filter_pairs(groups, numbering, |pairs, spans| match predicate {
                Predicate::Window(window) => Ok(window.passed(pairs.positions, pairs.sizes)),
                Predicate::Test(test) | Predicate::Positional(test) => {
                    let rows =
                        spans.iter().enumerate().flat_map(|(row, span)| std::iter::repeat_n(row, span.len()));
                    self.test_all(
                        test,
                        Frame::of(focus, &rows.collect::<Vec<_>>(), needs).focus().with_context(pairs),
                    )
                }
            })
        })
    }

    /// Cuts each row's slice down to one position, so that `$list[$i]` in a loop lists no pairs.
    fn keep_position(&self, mut groups: Groups, position: &Number, focus: Focus<'_>) -> Evaluated<Groups> {
        for (span, position) in groups.spans.iter_mut().zip(self.numbers(position, focus)?) {
            let is_there = position.fract() == 0.0 && (1.0..=span.len() as f64).contains(&position);
            *span = if is_there {
                span.start + position as usize - 1..span.start + position as usize
            } else {
                0..0
            };
        }
        Ok(groups.compact())
    }

    /// Lists each pair of a row and one of its nodes, and keeps those that `test` passes. That also gets each
    /// row's slice of the pairs.
    pub(super) fn filter_pairs(
        &self,
        groups: Groups,
        numbering: Numbering,
        test: impl FnOnce(Focus<'_>, &[Range<usize>]) -> Evaluated<Vec<bool>>,
    ) -> Evaluated<Groups> {
        let groups = Sequences::from(groups);
        self.list_pairs(groups.total(), groups.spans.len())?;
        let (pairs, mut positions, mut sizes) = (groups.unshared().into_groups(), Vec::new(), Vec::new());
        for span in &pairs.spans {
            match numbering {
                Numbering::Forward => positions.extend(1..=span.len()),
                Numbering::Reverse => positions.extend((1..=span.len()).rev()),
                Numbering::Alone => positions.resize(span.end, 1),
                Numbering::Siblings => {
                    let (own_positions, own_sizes) = positions_among_siblings(&pairs.pool[span.clone()]);
                    positions.extend(own_positions);
                    sizes.extend(own_sizes);
                }
            }
            sizes.resize(span.end, if numbering == Numbering::Alone { 1 } else { span.len() });
        }
        let kept = test(Focus::positioned(&pairs.pool, &positions, &sizes), &pairs.spans)?;
        Ok(pairs.retain(&kept))
    }
}
