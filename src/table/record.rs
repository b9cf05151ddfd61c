//! Guessing which element is the record, from the number of nodes on each path.

use super::structure::Structure;
use crate::wording::CONVERT;
use crate::{Error, QueryOptions, Result};

/// A repeated element is only a container if its repeated descendants on one path hold this share of its nodes,
const CONTAINED_PERCENT: u64 = 80;
/// and it has this many of them on average. An order has fewer lines than a track has points.
const LEAST_CONTAINED: u64 = 100;
/// The same for a root element, since most files are containers.
const LEAST_CONTAINED_IN_ROOT: u64 = 20;
/// A record with a tenth of the chosen one's nodes is worth naming.
const NOTABLE_PERCENT: u64 = 10;
const OTHERS_NAMED: usize = 3;

pub(crate) struct ChosenRows {
    pub xpath: String,
    /// The caller's, and the prefixes that the XPath uses.
    pub options: QueryOptions,
    pub note: String,
}

pub(crate) fn choose_rows(structure: &Structure, options: &QueryOptions) -> Result<ChosenRows> {
    let census = Census::of(structure);
    let mut records = census.records();
    records.sort_by_key(|&path| std::cmp::Reverse(census.weights[path]));
    // A few repeated leaves are more likely a field of a single record.
    records.retain(|&path| {
        !structure.children[path].is_empty() || 2 * census.weights[path] >= census.weights[0]
    });
    let Some(chosen) = records.first().copied().or_else(|| census.single_record()) else {
        return Err(Error::InvalidOption("there is no document, and so no element to make rows of".into()));
    };

    let mut prefixes = structure.prefixes(options.bindings());
    if options.bindings().ignore_namespaces {
        prefixes.by_uri.clear();
    }
    let lineage =
        |path: usize| std::iter::once(path).chain(structure.ancestors(path)).filter(|&path| path > 0);
    let (xpath, mut options, mut made_up) = (structure.xpath(chosen, &prefixes), options.clone(), Vec::new());
    for uri in lineage(chosen).map(|path| &structure.paths[path].uri) {
        let Some(prefix) = prefixes.by_uri.get(uri) else { continue };
        options = options.namespace(&prefix.name, uri);
        let binding = format!(", where {} is {uri}", prefix.name);
        made_up.extend((prefix.is_made_up && !made_up.contains(&binding)).then_some(binding));
    }
    let mut note = format!("the rows are {xpath}{}", made_up.concat());
    let is_notable = |&&path: &&usize| 100 * census.weights[path] >= NOTABLE_PERCENT * census.weights[chosen];
    let others = records.iter().skip(1).take_while(is_notable).take(OTHERS_NAMED);
    let others: Vec<_> = others.map(|&path| structure.xpath(path, &prefixes)).collect();
    if !others.is_empty() {
        note +=
            &format!("; there are also records at {}, and {CONVERT} makes tables of all", others.join(", "));
    }
    Ok(ChosenRows { xpath, options, note })
}

struct Census<'a> {
    structure: &'a Structure,
    /// For each path, the elements and attributes on it and below it.
    weights: Vec<u64>,
}

impl<'a> Census<'a> {
    fn of(structure: &'a Structure) -> Self {
        let mut weights: Vec<u64> = structure.paths.iter().map(|path| path.count).collect();
        for path in (1..weights.len()).rev() {
            weights[structure.parents[path]] += weights[path];
        }
        Self { structure, weights }
    }

    fn count(&self, path: usize) -> u64 {
        self.structure.paths[path].count.max(1)
    }

    /// The outermost paths below `path` that have more nodes than their parents.
    fn repeated_below(&self, path: usize) -> Vec<usize> {
        let (mut repeated, mut unvisited) = (Vec::new(), vec![path]);
        while let Some(parent) = unvisited.pop() {
            for &child in
                self.structure.children[parent].iter().filter(|&&child| !self.structure.is_attribute(child))
            {
                if self.count(child) > self.count(parent) { &mut repeated } else { &mut unvisited }
                    .push(child);
            }
        }
        repeated
    }

    /// The outermost repeated elements that are not mere containers, in the order of their paths.
    fn records(&self) -> Vec<usize> {
        let (mut records, mut candidates) = (Vec::new(), self.repeated_below(0));
        while let Some(path) = candidates.pop() {
            let inner = self.repeated_below(path);
            if inner.iter().any(|&inner| self.only_contains(path, inner)) {
                candidates.extend(inner);
            } else {
                records.push(path);
            }
        }
        records.sort_unstable();
        records
    }

    fn only_contains(&self, outer: usize, inner: usize) -> bool {
        let is_root = self.structure.parents[outer] == 0;
        let least = if is_root { LEAST_CONTAINED_IN_ROOT } else { LEAST_CONTAINED };
        let holds_most = 100 * self.weights[inner] >= CONTAINED_PERCENT * self.weights[outer];
        is_root && self.structure.children[outer] == [inner]
            || holds_most && self.count(inner) >= least * self.count(outer)
    }

    /// Where nothing repeats: the element below the root's chain of wrappers.
    fn single_record(&self) -> Option<usize> {
        let Structure { children, .. } = self.structure;
        let mut path = *children[0].iter().max_by_key(|&&root| self.weights[root])?;
        loop {
            let mut elements = children[path].iter().filter(|&&child| !self.structure.is_attribute(child));
            match (elements.next(), elements.next()) {
                (Some(&only), None) if !children[only].is_empty() => path = only,
                _ => return Some(path),
            }
        }
    }
}
