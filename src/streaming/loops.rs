//! A sequence of values, put together from batches.
//!
//! `//line/(@qty * @price)` is a *loop*: a node-set, and a body that makes values of each node alone. So the body
//! runs as a table's column does, and only what the loop's consumer needs of the values is kept.

use rustc_hash::FxHashSet;

use super::analysis::Content;
use super::pass::Pass;
use super::projection::Projection;
use super::selection::Selection;
use crate::Result;
use crate::engine::{Focus, Pool, Stop, in_batches};
use crate::translate::{Cells, ColumnPlan};
use crate::xpath::plan::{Aggregate, ItemType, Items, Nodes, Number, Sequence, Text};
use crate::xpath::{Scalar, date, number};

pub(super) struct Loop {
    selection: Selection,
    /// It has a node of the selection as its context.
    body: Sequence,
    /// Under `distinct-values()`, the key of each value so far.
    seen: Option<FxHashSet<Box<str>>>,
    consumer: Consumer,
    /// How many values there were, and those that the consumer keeps.
    count: u64,
    values: Vec<Scalar>,
}

#[derive(Clone, Copy)]
pub(super) enum Consumer {
    Count,
    Aggregate(Aggregate),
    /// With the most values that are wanted.
    List(usize),
}

impl Loop {
    /// `None` unless the sequence is a loop, or the distinct values of one.
    pub(super) fn of(sequence: &Sequence, consumer: Consumer) -> Option<Self> {
        let (mut body, seen) = match &*sequence.items {
            Items::Distinct(input) => (input.clone(), Some(FxHashSet::default())),
            _ => (sequence.clone(), None),
        };
        if body.of == ItemType::Node && !matches!(consumer, Consumer::Count) {
            return None;
        }
        // The loops around the node-set must each see one item alone, and not the documents that it came from.
        let mut innermost = &mut body;
        let nodes = loop {
            match &mut *innermost.items {
                Items::Nodes(nodes) => break std::mem::replace(nodes, Nodes::Context),
                Items::For { variable, input, body }
                    if !body.needs().reads_context() && !body.needs().reads_place_of(*variable) =>
                {
                    innermost = input;
                }
                _ => return None,
            }
        };
        Some(Self { selection: Selection::of(&nodes), body, seen, consumer, count: 0, values: Vec::new() })
    }

    pub(super) fn add_to(&self, projection: &mut Projection) {
        let column = ColumnPlan::of_text(Cells::Strings { items: self.body.clone(), is_array: true });
        self.selection.add_to(projection, Content::Columns(&[column]), false);
    }

    /// Whether no later batch can change the result.
    pub(super) fn is_full(&self) -> bool {
        matches!(self.consumer, Consumer::List(most) if self.values.len() >= most)
    }

    pub(super) fn add_batch(&mut self, pass: &Pass) -> Result<()> {
        let Some(engine) = pass.engine() else { return Ok(()) };
        let (evaluator, at_once) = (engine.evaluator()?, engine.storage().sizes().table_rows);
        while !self.is_full() {
            let nodes = std::iter::from_fn(|| self.selection.next(pass).transpose()).take(at_once);
            let nodes = nodes.collect::<Result<Vec<_>>>()?;
            if nodes.is_empty() {
                break;
            }
            in_batches(nodes.len(), |rows| {
                evaluator.listed(&self.body, Focus::of(&nodes[rows])).map(|items| self.add_items(items))
            })
            .map_err(Stop::into_error)?;
        }
        self.selection.leave_batch();
        Ok(())
    }

    fn add_items(&mut self, items: Pool) {
        let of = self.body.of;
        match items {
            Pool::Nodes(nodes) => self.count += nodes.len() as u64,
            Pool::Numbers(numbers) => {
                for number in numbers {
                    if self.seen.is_none() || self.is_new(&number::format(number)) {
                        self.add(Scalar::of_number(number, of));
                    }
                }
            }
            Pool::Texts(texts) => {
                for text in texts.iter() {
                    let instant = (of.is_date() && self.seen.is_some()).then(|| date::instant(text));
                    if self.is_new(instant.as_deref().unwrap_or(text)) {
                        self.add(Scalar::String(text.into()));
                    }
                }
            }
        }
    }

    fn is_new(&mut self, key: &str) -> bool {
        self.seen.as_mut().is_none_or(|seen| !seen.contains(key) && seen.insert(key.into()))
    }

    fn add(&mut self, value: Scalar) {
        self.count += 1;
        match self.consumer {
            Consumer::Count => {}
            Consumer::List(most) => self.values.extend((self.values.len() < most).then_some(value)),
            Consumer::Aggregate(aggregate) => {
                let so_far = self.values.pop().or(aggregate.start().map(Scalar::Number));
                self.values.push(match so_far {
                    Some(so_far) => folded(aggregate, so_far, value, self.body.of),
                    None => value,
                });
            }
        }
    }

    pub(super) fn into_values(self) -> Vec<Scalar> {
        match (self.consumer, self.values.first()) {
            (Consumer::Count, _) => vec![Scalar::Number(self.count as f64)],
            (Consumer::Aggregate(Aggregate::Sum), None) => vec![Scalar::Number(0.0)],
            (Consumer::Aggregate(Aggregate::Avg), Some(sum)) => {
                vec![Scalar::Number(sum.to_number() / self.count as f64)]
            }
            _ => self.values,
        }
    }

    /// The result as a plan that reads no node.
    pub(super) fn into_literals(self, of: ItemType) -> Sequence {
        let literal = |value| match value {
            Scalar::String(text) => of.of(Items::Text(Text::Literal(text))),
            other => of.of(Items::Number(Number::Literal(other.to_number()))),
        };
        let mut literals: Vec<_> = self.into_values().into_iter().map(literal).collect();
        match literals.len() {
            0 => of.of(Items::Empty),
            1 => literals.remove(0),
            _ => of.of(Items::Concat(literals)),
        }
    }
}

fn folded(aggregate: Aggregate, so_far: Scalar, value: Scalar, of: ItemType) -> Scalar {
    let (Scalar::String(old), Scalar::String(new)) = (&so_far, &value) else {
        return Scalar::of_number(aggregate.fold(so_far.to_number(), value.to_number()), of);
    };
    let order = if of.is_date() { date::instant(new).cmp(&date::instant(old)) } else { new.cmp(old) };
    // Of equal dates, the first stays.
    let is_beyond = if aggregate == Aggregate::Max { order.is_gt() } else { order.is_lt() };
    if is_beyond { value } else { so_far }
}
