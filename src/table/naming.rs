//! Names for inferred columns: plain in SQL, and distinct whatever their case.

use rustc_hash::FxHashSet;

use crate::xpath::DEFAULT_PREFIX;

/// What an inferred column could be called.
#[derive(Clone, Default)]
pub(crate) struct Naming {
    /// The local names from the row down: `address_city`.
    plain: String,
    /// The same with their prefixes: `dc_title`.
    prefixed: String,
    is_attribute: bool,
    /// Whether twigsql made the name up, instead of taking it from the documents.
    is_ours: bool,
}

impl Naming {
    pub(crate) fn ours(name: &str) -> Self {
        Self { is_ours: true, ..Self::default().below(None, name, false) }
    }

    pub(crate) fn below(&self, prefix: Option<&str>, local: &str, is_attribute: bool) -> Self {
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

/// Of columns that want one name, an element without a prefix gets it. `taken` is in lower case, and gains the names.
pub(crate) fn distinct_names(wanted: &[&Naming], taken: &mut FxHashSet<String>) -> Vec<String> {
    let mut by_claim: Vec<usize> = (0..wanted.len()).collect();
    by_claim.sort_by_key(|&at| {
        (wanted[at].is_ours, wanted[at].plain != wanted[at].prefixed, wanted[at].is_attribute)
    });
    let mut take = |name: &String| taken.insert(name.to_lowercase());
    let mut names: Vec<String> = wanted.iter().map(|naming| naming.plain.clone()).collect();
    by_claim.retain(|&at| !take(&names[at]));
    for at in by_claim {
        names[at] = wanted[at].fallbacks().find(&mut take).unwrap_or_default();
    }
    names
}

/// The name, or else the name and a number, whichever is first not `taken` in any letter case. It is then taken.
pub(crate) fn unused_name(name: &str, taken: &mut FxHashSet<String>) -> String {
    numbered(name).find(|name| taken.insert(name.to_lowercase())).unwrap_or_default()
}

/// `name`, `name_2`, `name_3` and so on.
pub(crate) fn numbered(name: &str) -> impl Iterator<Item = String> {
    std::iter::once(name.to_owned()).chain((2..).map(move |number| format!("{name}_{number}")))
}
