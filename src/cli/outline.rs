//! Which paths `twigsql paths` shows, and how it prints them.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::io::Write;

use indicatif::HumanCount;
use serde_json::Value as Json;
use unicode_width::UnicodeWidthStr;

use super::terminal::{Style, counted, padding, printable, shortened, tell};
use crate::Result;
use crate::model::PathRow;
use crate::table::structure::{Prefixes, Structure};
use crate::xpath::Bindings;

/// A tree of more paths than this, as a treebank has, is cut down to the commonest.
const MOST_PATHS: usize = 1000;
const COMMONEST_PATHS: usize = 100;
const WIDEST_LABEL: usize = 60;
const WIDEST_SAMPLE: usize = 48;

pub(super) struct Outline<'a> {
    structure: &'a Structure,
    prefixes: Prefixes,
    /// From the top down: each path's index and depth.
    shown: Vec<(usize, usize)>,
    /// For each path, how many are left out that hang from it directly or through others left out.
    hidden_below: Vec<u64>,
    is_abridged: bool,
}

impl<'a> Outline<'a> {
    /// All paths down to `depth`. Without one, and if it `may_abridge`, as many as can be read.
    pub(super) fn new(structure: &'a Structure, depth: Option<usize>, may_abridge: bool) -> Self {
        let count = structure.paths.len();
        let is_abridged = may_abridge && depth.is_none() && count > MOST_PATHS;
        let wanted = if is_abridged { commonest(structure) } else { vec![true; count] };
        let mut is_shown = vec![false; count];
        let mut shown = Vec::new();
        let mut unvisited: Vec<_> = structure.children[0].iter().rev().map(|&root| (root, 0)).collect();
        while let Some((path, level)) = unvisited.pop() {
            if wanted[path] && depth.is_none_or(|depth| level <= depth) {
                is_shown[path] = true;
                shown.push((path, level));
                unvisited.extend(structure.children[path].iter().rev().map(|&child| (child, level + 1)));
            }
        }
        let mut hidden_below = vec![0; count];
        for path in (1..count).rev().filter(|&path| !is_shown[path]) {
            hidden_below[structure.parents[path]] += hidden_below[path] + 1;
        }
        Self {
            structure,
            prefixes: structure.prefixes(&Bindings::default()),
            shown,
            hidden_below,
            is_abridged,
        }
    }

    /// The paths that are shown, in order. Both formats want a sample or `None` for each.
    pub(super) fn paths(&self) -> impl Iterator<Item = &'a PathRow> {
        self.shown.iter().map(|&(path, _)| &self.structure.paths[path])
    }

    pub(super) fn write_tree(
        &self,
        samples: &[Option<String>],
        style: Style,
        out: &mut impl Write,
    ) -> Result<()> {
        let label = |&(path, depth): &(usize, usize)| {
            "  ".repeat(depth) + &printable(&self.prefixes.step(&self.structure.paths[path]))
        };
        let labels: Vec<String> = self.shown.iter().map(label).collect();
        let counts: Vec<String> = self.paths().map(|path| HumanCount(path.count).to_string()).collect();
        let widest = |texts: &[String]| texts.iter().map(|text| text.width()).max().unwrap_or(0);
        let (label_width, count_width) = (widest(&labels).min(WIDEST_LABEL), widest(&counts));
        for (at, (label, count)) in labels.iter().zip(&counts).enumerate() {
            let (left, right) = (padding(label, label_width), padding(count, count_width));
            write!(out, "{}{left}  {right}{count}", style.bold(label))?;
            if let Some(sample) = &samples[at] {
                let words: Vec<&str> = sample.split_ascii_whitespace().take(WIDEST_SAMPLE).collect();
                write!(out, "  {}", shortened(&printable(&words.join(" ")), WIDEST_SAMPLE))?;
            }
            match self.hidden_below[self.shown[at].0] {
                0 => writeln!(out)?,
                hidden => writeln!(out, "  {}", style.dim(&format!("(+{})", counted(hidden, "path"))))?,
            }
        }
        let uris: BTreeSet<&String> = self.paths().map(|path| &path.uri).collect();
        let mut used: Vec<_> = self.prefixes.by_uri.iter().filter(|(uri, _)| uris.contains(uri)).collect();
        used.sort_by_key(|(_, prefix)| &prefix.name);
        for (at, (uri, prefix)) in used.into_iter().enumerate() {
            let heading = if at == 0 { "\nNamespaces:\n" } else { "" };
            let remark = if prefix.is_made_up { style.dim("  (bind it with -N)") } else { String::new() };
            writeln!(out, "{heading}  {}={}{remark}", printable(&prefix.name), printable(uri))?;
        }
        out.flush()?;
        if self.is_abridged {
            tell(format_args!(
                "note: these are the {} commonest of {}; --depth N shows all down to a level, and --format json all",
                self.shown.len(),
                counted(self.structure.paths.len() as u64 - 1, "path")
            ));
        }
        Ok(())
    }

    pub(super) fn write_json(&self, samples: &[Option<String>], out: &mut impl Write) -> Result<()> {
        let (mut locals, mut steps) = (Vec::new(), Vec::new());
        for (at, &(path, depth)) in self.shown.iter().enumerate() {
            let row = &self.structure.paths[path];
            let axis = if self.structure.is_attribute(path) { "@" } else { "" };
            for (above, last) in
                [(&mut locals, format!("{axis}{}", row.local)), (&mut steps, self.prefixes.step(row))]
            {
                above.truncate(depth);
                above.push(format!("/{last}"));
            }
            let [path, xpath, name, uri] =
                [locals.concat(), steps.concat(), row.local.clone(), row.uri.clone()].map(Json::from);
            let (kind, count, sample) = (row.kind, row.count, Json::from(samples[at].as_deref()));
            out.write_all(if at == 0 { b"[\n" } else { b",\n" })?;
            write!(
                out,
                r#"{{"path":{path},"xpath":{xpath},"kind":"{kind}","name":{name},"namespace":{uri},"#
            )?;
            write!(out, r#""depth":{depth},"count":{count},"sample":{sample}}}"#)?;
        }
        out.write_all(if self.shown.is_empty() { b"[]\n" } else { b"\n]\n" })?;
        Ok(out.flush()?)
    }
}

/// Marks the paths with the most nodes, each with the paths above it.
fn commonest(structure: &Structure) -> Vec<bool> {
    let mut busiest_below: Vec<u64> = structure.paths.iter().map(|path| path.count).collect();
    for path in (1..busiest_below.len()).rev() {
        let parent = structure.parents[path];
        busiest_below[parent] = busiest_below[parent].max(busiest_below[path]);
    }
    let mut marked = vec![false; structure.paths.len()];
    let mut candidates = BinaryHeap::from([(0, Reverse(0))]);
    for _ in 0..=COMMONEST_PATHS {
        let Some((_, Reverse(path))) = candidates.pop() else { break };
        marked[path] = true;
        candidates
            .extend(structure.children[path].iter().map(|&child| (busiest_below[child], Reverse(child))));
    }
    marked
}
