//! Deep, recursive phrase trees with hundreds of thousands of distinct paths.

use std::io::{self, Write};

use super::grammar::{CLOSED_CLASSES, PHRASES};
use super::words::Words;
use crate::experiment::random::Random;

/// The size of the TreeBank file in the F-Index paper.
const ELEMENTS: f64 = 2_437_666.0;
/// From this depth on, each level makes a phrase likelier to take its shortest expansion, by `DAMPING`.
/// The two set the number of distinct paths.
const FREE_DEPTH: u32 = 6;
const DAMPING: f64 = 0.044;

/// A generator of parsed sentences with the Penn Treebank's tags, as `FILE/EMPTY/S/...`.
///
/// It stands in for the TreeBank file of the XML query literature, which is not free.
#[derive(Clone, Debug)]
pub struct Treebank {
    factor: f64,
    seed: u64,
}

impl Default for Treebank {
    fn default() -> Self {
        Self { factor: 1.0, seed: 0 }
    }
}

impl Treebank {
    /// Scales the document. The default, 1, gives about 2.4 million elements on about 340,000 paths.
    #[must_use]
    pub fn factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// Chooses among documents of the same shape. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Writes the document, a sentence a line, through a buffer of its own.
    ///
    /// # Errors
    /// `InvalidInput`, before anything is written, if the factor is out of range; else those of `out`.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        super::check_factor(self.factor)?;
        let symbols = symbols();
        let mut writer = Sentences {
            out: super::begin(out)?,
            random: Random::new(self.seed),
            words: Words::new(),
            symbols: &symbols,
            elements: 1,
        };
        writer.out.write_all(b"<FILE>\n")?;
        while (writer.elements as f64) < ELEMENTS * self.factor {
            writer.expand(0, 1)?;
            writer.out.write_all(b"\n")?;
        }
        writer.out.write_all(b"</FILE>\n")?;
        writer.out.flush()
    }
}

#[derive(Default)]
struct Symbol {
    tag: &'static str,
    weights: Vec<u64>,
    expansions: Vec<Vec<usize>>,
    closed_class: Vec<&'static str>,
}

/// The grammar with its tags as indexes. The first symbol is a sentence.
fn symbols() -> Vec<Symbol> {
    fn index(symbols: &mut Vec<Symbol>, tag: &'static str) -> usize {
        symbols.iter().position(|symbol| symbol.tag == tag).unwrap_or_else(|| {
            symbols.push(Symbol { tag, ..Symbol::default() });
            symbols.len() - 1
        })
    }
    let mut symbols = Vec::new();
    for (tag, rules) in PHRASES {
        let phrase = index(&mut symbols, tag);
        for rule in rules.split('|') {
            let mut parts = rule.split_whitespace();
            let weight = parts.next().and_then(|weight| weight.parse().ok());
            let expansion = parts.map(|tag| index(&mut symbols, tag)).collect();
            symbols[phrase].weights.push(weight.expect("every rule starts with its weight"));
            symbols[phrase].expansions.push(expansion);
        }
    }
    for (tag, words) in CLOSED_CLASSES {
        let class = index(&mut symbols, tag);
        symbols[class].closed_class = words.split(' ').collect();
    }
    symbols
}

struct Sentences<'a, W> {
    out: W,
    random: Random,
    words: Words,
    symbols: &'a [Symbol],
    elements: u64,
}

impl<W: Write> Sentences<'_, W> {
    fn expand(&mut self, symbol: usize, depth: u32) -> io::Result<()> {
        let Symbol { tag, weights, expansions, closed_class } = &self.symbols[symbol];
        self.elements += 1;
        write!(self.out, "<{tag}>")?;
        if !expansions.is_empty() {
            let cut_short = self.random.chance(f64::from(depth.saturating_sub(FREE_DEPTH)) * DAMPING);
            let rule = if cut_short { 0 } else { self.random.weighted(weights) };
            expansions[rule].iter().try_for_each(|&child| self.expand(child, depth + 1))?;
        } else if closed_class.is_empty() {
            self.out.write_all(self.words.draw(&mut self.random).as_bytes())?;
        } else {
            self.out.write_all(self.random.pick(closed_class).as_bytes())?;
        }
        write!(self.out, "</{tag}>")
    }
}
