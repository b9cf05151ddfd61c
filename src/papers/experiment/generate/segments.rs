//! Two tags whose containment segments have a chosen length, branching and selectivity.

use std::io::{self, Write};

use super::check;
use crate::experiment::random::Random;

/// A generator of the data for Fan et al., "A Structural Join Based on Containment Segment Indexed by
/// B+-Tree": elements `a` and `d` under a root `segments`.
///
/// The elements come in *bushes* of one tag. A bush has `siblings` branches under its top element, and each
/// branch is one containment segment: a chain of `length` nested elements, the first counting the top. Bushes
/// come in pairs. In a pair that joins, every branch of the `a` bush ends in a chain of `d`, so that all its
/// nodes are in the answer to `a//d`. In the other pairs the two bushes stand side by side.
#[derive(Clone, Debug)]
pub struct Segments {
    nodes: u64,
    siblings: u64,
    length: u64,
    share: f64,
    seed: u64,
}

impl Default for Segments {
    fn default() -> Self {
        Self { nodes: 80_500, siblings: 10, length: 10, share: 0.1, seed: 0 }
    }
}

impl Segments {
    /// The number of `a` and `d` elements together; the last pair of bushes is cut to fit. The default is
    /// 80,500.
    #[must_use]
    pub fn nodes(self, nodes: u64) -> Self {
        Self { nodes, ..self }
    }

    /// The number of branches in a bush. The default is 10.
    #[must_use]
    pub fn siblings(self, siblings: u64) -> Self {
        Self { siblings, ..self }
    }

    /// The number of elements in a containment segment. The default is 10.
    #[must_use]
    pub fn length(self, length: u64) -> Self {
        Self { length, ..self }
    }

    /// The share of the nodes that join, from 0 to 1, rounded to whole pairs of bushes. The default is 0.1.
    #[must_use]
    pub fn share(self, share: f64) -> Self {
        Self { share, ..self }
    }

    /// Chooses which pairs of bushes join. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Writes the document, through a buffer of its own.
    ///
    /// # Errors
    /// `InvalidInput`, before anything is written, if a setting is out of range; else those of `out`.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        check(self.siblings > 0, || "the number of siblings must be at least 1".into())?;
        check(self.length > 0, || "the segment length must be at least 1".into())?;
        check((0.0..=1.0).contains(&self.share), || {
            format!("the share of nodes that join must be from 0 to 1, not {}", self.share)
        })?;
        let mut random = Random::new(self.seed);
        let mut bushes = Bushes { out: super::begin(out)?, shape: self, budget: self.nodes };
        let pairs = self.nodes.div_ceil(self.siblings.saturating_mul(self.length).saturating_mul(2));
        let mut joining = (pairs as f64 * self.share).round() as u64;
        bushes.out.write_all(b"<segments>\n")?;
        for left in (1..=pairs).rev() {
            if random.below(left) < joining {
                joining -= 1;
                bushes.bush("a", true)?;
            } else {
                bushes.bush("a", false)?;
                bushes.bush("d", false)?;
            }
            bushes.out.write_all(b"\n")?;
        }
        bushes.out.write_all(b"</segments>\n")?;
        bushes.out.flush()
    }
}

struct Bushes<'a, W> {
    out: W,
    shape: &'a Segments,
    /// The elements still to write.
    budget: u64,
}

impl<W: Write> Bushes<'_, W> {
    fn bush(&mut self, tag: &str, joins: bool) -> io::Result<()> {
        let Segments { siblings, length, .. } = *self.shape;
        let top = self.open(tag, 1)?;
        for branch in 0..siblings.min(self.budget + 1) {
            let outer = self.open(tag, length - u64::from(branch == 0))?;
            if joins {
                let inner = self.open("d", length)?;
                self.close("d", inner)?;
            }
            self.close(tag, outer)?;
        }
        self.close(tag, top)
    }

    /// Opens as many of `wanted` nested elements as the budget allows, and returns how many.
    fn open(&mut self, tag: &str, wanted: u64) -> io::Result<u64> {
        let count = wanted.min(self.budget);
        self.budget -= count;
        (0..count).try_for_each(|_| write!(self.out, "<{tag}>"))?;
        Ok(count)
    }

    fn close(&mut self, tag: &str, count: u64) -> io::Result<()> {
        (0..count).try_for_each(|_| write!(self.out, "</{tag}>"))
    }
}
