//! Puts whole matches together from the pairs that match each edge of a twig.

use super::Emit;
use crate::join::{Stats, Step};
use crate::{Order, Result};

/// Stands for the parent of a node that matches the first step.
pub(super) const NO_PARENT: Order = Order(i64::MIN);

pub(super) struct Stitcher<'a> {
    steps: &'a [Step],
    /// For each step, `(parent's node, own node)`.
    pairs: Vec<Vec<(Order, Order)>>,
    matched: Vec<Order>,
}

impl<'a> Stitcher<'a> {
    pub fn new(steps: &'a [Step]) -> Self {
        Self { steps, pairs: vec![Vec::new(); steps.len()], matched: vec![NO_PARENT; steps.len()] }
    }

    pub fn add(&mut self, step: usize, parent: Order, node: Order) {
        self.pairs[step].push((parent, node));
    }

    /// Emits the matches that the pairs make up, sorted, and forgets the pairs.
    pub fn flush(&mut self, stats: &mut Stats, emit: Emit<'_>) -> Result<()> {
        stats.intermediate_pairs += self.pairs[1..].iter().map(|pairs| pairs.len() as u64).sum::<u64>();
        // Dropping the nodes that lack a branch first means that expanding meets no dead end.
        for (step, Step { children, .. }) in self.steps.iter().enumerate().rev() {
            let mut pairs = std::mem::take(&mut self.pairs[step]);
            pairs.retain(|&(_, node)| {
                children
                    .iter()
                    .all(|&child| self.pairs[child].binary_search_by_key(&node, |pair| pair.0).is_ok())
            });
            pairs.sort();
            pairs.dedup();
            self.pairs[step] = pairs;
        }
        let outcome = self.expand(0, stats, emit);
        self.pairs.iter_mut().for_each(Vec::clear);
        outcome
    }

    fn expand(&mut self, step: usize, stats: &mut Stats, emit: Emit<'_>) -> Result<()> {
        let Some(Step { parent, .. }) = self.steps.get(step) else {
            stats.results += 1;
            return emit(&self.matched);
        };
        let parent = parent.map_or(NO_PARENT, |parent| self.matched[parent]);
        let mut place = self.pairs[step].partition_point(|pair| pair.0 < parent);
        while let Some(&(_, node)) = self.pairs[step].get(place).filter(|pair| pair.0 == parent) {
            self.matched[step] = node;
            self.expand(step + 1, stats, emit)?;
            place += 1;
        }
        Ok(())
    }
}
