//! Names for inferred columns: plain in SQL, and distinct whatever their case.

use rustc_hash::FxHashSet;

use crate::xpath::DEFAULT_PREFIX;

/// What an inferred column could be called.
#[derive(Clone, Default)]
pub(super) struct Naming {
    /// The local names from the row down: `address_city`.
    plain: String,
    /// The same with their prefixes: `dc_title`.
    prefixed: String,
    is_attribute: bool,
    /// Whether twigsql made the name up, instead of taking it from the documents.
    is_ours: bool,
}

impl Naming {
    pub(super) fn ours(name: &str) -> Self {
        Self { is_ours: true, ..Self::default().below(None, name, false) }
    }

    pub(super) fn below(&self, prefix: Option<&str>, local: &str, is_attribute: bool) -> Self {
        let prefix = prefix.filter(|&prefix| prefix != DEFAULT_PREFIX).unwrap_or_default();
        let joined = |words: &[&str]| {
            let words: Vec<&str> = words.iter().copied().filter(|word| !word.is_empty()).collect();
            words.join("_").replace(['-', '.'], "_")
        };
        let (plain, prefixed) = (joined(&[&self.plain, local]), joined(&[&self.prefixed, prefix, local]));
        Self { plain, prefixed, is_attribute, is_ours: false }
    }

    fn fallbacks(&self) -> impl Iterator<Item = String> {
        let marked = self.is_attribute.then(|| format!("{}_attr", self.plain));
        let numbered = (2..).map(|number| format!("{}_{number}", self.plain));
        std::iter::once(self.prefixed.clone()).chain(marked).chain(numbered)
    }
}

/// Of columns that want one name, an element without a prefix gets it.
pub(super) fn distinct_names(wanted: &[&Naming]) -> Vec<String> {
    let mut by_claim: Vec<usize> = (0..wanted.len()).collect();
    by_claim.sort_by_key(|&at| {
        (wanted[at].is_ours, wanted[at].plain != wanted[at].prefixed, wanted[at].is_attribute)
    });
    let mut taken = FxHashSet::default();
    let mut take = |name: &String| taken.insert(name.to_lowercase());
    let mut names: Vec<String> = wanted.iter().map(|naming| naming.plain.clone()).collect();
    by_claim.retain(|&at| !take(&names[at]));
    for at in by_claim {
        names[at] = wanted[at].fallbacks().find(&mut take).unwrap_or_default();
    }
    names
}
