//! Columns for the attributes and leaves below some rows. docs/tables.md states the rules.
//!
//! The paths tell which names occur. They cannot tell whether an element repeats or has text, so
//! the inference goes down a level at a time and asks. Its questions are XPaths, which any engine
//! can answer.

use rustc_hash::{FxHashMap, FxHashSet};

use super::naming::{Naming, distinct_names};
use super::structure::{Nesting, Prefix, Prefixes, Structure};
use super::{Column, MOST_COLUMNS, Table};
use crate::model::PathId;
use crate::{Error, NodeKind, Query, QueryOptions, Result};

/// Inference expands no level of elements that would take it past this many columns.
const AMPLE_COLUMNS: usize = 1000;
/// How many levels below the rows inference goes.
const MOST_LEVELS: usize = 16;

pub(crate) struct Inference<'a> {
    structure: &'a Structure,
    rows: Query,
    prefixes: Prefixes,
    nesting: Vec<Nesting>,
    /// The elements that the present questions are about.
    level: Vec<Field>,
    found: Vec<(Field, String)>,
    /// Where one row's path lies below another's, a path can occur below the outer rows alone. Then
    /// the last questions ask of each column whether any row has it.
    must_confirm: bool,
}

/// The nodes that one path from the rows leads to. It stands for a stored path from each of theirs.
#[derive(Clone, Default)]
struct Field {
    paths: Vec<usize>,
    /// Empty for the rows themselves.
    xpath: String,
    naming: Naming,
    /// Its place among its siblings, after that of each field above: the order of the columns.
    rank: Vec<usize>,
    repeats: bool,
    /// The XPath of the outermost element, from this one up, that repeats in a row.
    repeated_element: Option<String>,
}

/// An element that repeats in a row, and the columns that come from it. All are XPaths from the row.
pub(super) struct Repeated {
    pub element: String,
    pub columns: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fact {
    Repeats,
    /// Some element has text and no child element.
    HasText,
    /// Some element has both.
    IsMixed,
}

impl<'a> Inference<'a> {
    /// `found` has each distinct path and kind of the rows' nodes.
    pub(crate) fn new(structure: &'a Structure, rows: Query, found: &[(PathId, NodeKind)]) -> Result<Self> {
        let mut prefixes = structure.prefixes(rows.bindings());
        if rows.bindings().ignore_namespaces {
            prefixes.by_uri.clear();
        }
        let nesting = structure.nesting();
        let mut this = Self {
            structure,
            rows,
            prefixes,
            nesting,
            level: Vec::new(),
            found: Vec::new(),
            must_confirm: false,
        };
        let (mut top, mut names) = (Field { rank: vec![1], ..Field::default() }, FxHashSet::default());
        let mut has_other_kinds = false;
        for &(path, kind) in found {
            let index = structure.index_of(path)?;
            let is_named = matches!(kind, NodeKind::Element | NodeKind::Attribute);
            names.insert(is_named.then(|| this.step(index)));
            top.naming = Naming::ours(if is_named { &structure.paths[index].local } else { "value" });
            if matches!(kind, NodeKind::Element | NodeKind::Document) {
                top.paths.push(index);
            } else {
                has_other_kinds = true;
            }
        }
        top.paths.sort_unstable();
        let is_nested =
            |&path: &usize| structure.ancestors(path).any(|above| top.paths.binary_search(&above).is_ok());
        this.must_confirm = structure.is_narrowed && top.paths.iter().any(is_nested);
        let is_named_apart =
            |&(_, kind): &(_, _)| matches!(kind, NodeKind::ProcessingInstruction | NodeKind::Namespace);
        if names.len() > 1 || found.iter().any(is_named_apart) {
            let naming = Naming::ours(if has_other_kinds { "name" } else { "element" });
            this.found.push((Field { naming, ..Field::default() }, "name()".to_owned()));
            top.naming = Naming::ours("value");
        }
        if has_other_kinds || found.is_empty() {
            top.naming = if found.is_empty() { Naming::ours("value") } else { top.naming };
            this.found.push((top.clone(), ".".to_owned()));
        }
        this.level.extend((!top.paths.is_empty()).then_some(top));
        Ok(this)
    }

    /// The options of the rows' query, and the prefixes that the questions and the columns use.
    pub(crate) fn options(&self) -> QueryOptions {
        let bind =
            |options: QueryOptions, (uri, prefix): (&String, &Prefix)| options.namespace(&prefix.name, uri);
        self.prefixes.by_uri.iter().fold(self.rows.options().clone(), bind)
    }

    /// XPaths from a row, to each of which [`Inference::answer`] needs to know whether it selects
    /// a node from any row. `None` when the columns are settled.
    pub(crate) fn questions(&self) -> Option<Vec<String>> {
        if self.level.is_empty() {
            let below = self.found.iter().filter(|(field, _)| !field.is_top());
            let can_confirm = self.must_confirm && self.found.len() <= MOST_COLUMNS;
            return can_confirm.then(|| below.map(|(_, xpath)| xpath.clone()).collect());
        }
        Some(self.level.iter().flat_map(|field| self.questions_on(field)).map(|(_, xpath)| xpath).collect())
    }

    fn questions_on(&self, field: &Field) -> Vec<(Fact, String)> {
        let mut questions = Vec::new();
        if !field.repeats && !field.is_top() {
            questions.push((Fact::Repeats, format!("{}[2]", field.xpath)));
        }
        let itself = field.itself();
        if self.has_child_elements(field) {
            questions.push((Fact::HasText, format!("{itself}[not(*)]/text()[normalize-space()]")));
            questions.push((Fact::IsMixed, format!("{itself}[*]/text()[normalize-space()]")));
        } else if field.paths.iter().any(|&path| !self.structure.children[path].is_empty()) {
            questions.push((Fact::HasText, format!("{itself}/text()")));
        }
        questions
    }

    pub(crate) fn answer(&mut self, answers: &[bool]) {
        if self.level.is_empty() {
            return self.keep_confirmed(answers);
        }
        let mut answers = answers.iter();
        let mut openable = Vec::new();
        for mut field in std::mem::take(&mut self.level) {
            let mut facts = self.questions_on(&field);
            facts.retain(|_| answers.next() == Some(&true));
            let holds = |wanted| facts.iter().any(|(fact, _)| *fact == wanted);
            if holds(Fact::Repeats) {
                (field.repeats, field.repeated_element) = (true, Some(field.xpath.clone()));
            }
            let has_children = self.has_child_elements(&field);
            // An element that is always empty still carries information by its presence.
            let is_bare = field.paths.iter().all(|&path| self.structure.children[path].is_empty());
            let whole = if field.is_top() { "." } else { &field.xpath }.to_owned();
            if holds(Fact::IsMixed) || !has_children && (is_bare || holds(Fact::HasText)) {
                self.add_value(&field, whole);
                if has_children && !field.is_top() {
                    self.add_attributes_below(&field);
                    continue;
                }
            } else if has_children && !field.is_top() && self.is_recursive(&field) {
                self.fold(field);
                continue;
            } else if holds(Fact::HasText) {
                self.add_value(&field, format!("{}[not(*)]", field.itself()));
            }
            let children = self.children(
                &field,
                field.paths.iter().flat_map(|&path| &self.structure.children[path]),
                "/",
            );
            openable.push((field, children));
        }
        let columns = self.found.len() + openable.iter().map(|(_, children)| children.len()).sum::<usize>();
        for (field, children) in openable {
            let is_too_much = columns > AMPLE_COLUMNS || field.rank.len() > MOST_LEVELS;
            if is_too_much && !field.is_top() && self.has_child_elements(&field) {
                self.fold(field);
                continue;
            }
            for child in children {
                if self.structure.is_attribute(child.paths[0]) {
                    self.add_attribute(child);
                } else {
                    self.level.push(child);
                }
            }
        }
        if self.found.len() + self.level.len() > MOST_COLUMNS {
            self.found.extend(self.level.drain(..).map(|field| (field, String::new())));
        }
    }

    fn keep_confirmed(&mut self, occurs: &[bool]) {
        self.must_confirm = false;
        let mut occurs = occurs.iter();
        self.found.retain(|(field, _)| field.is_top() || occurs.next() == Some(&true));
        if self.found.is_empty() {
            self.found.push((Field { naming: Naming::ours("value"), ..Field::default() }, ".".to_owned()));
        }
    }

    pub(super) fn finish(mut self) -> Result<(Table, Vec<Repeated>)> {
        if self.found.len() > MOST_COLUMNS {
            return Err(Error::InvalidOption(format!(
                "the rows would need more than {MOST_COLUMNS} columns; name those that you want, as in title=title"
            )));
        }
        let options = self.options();
        self.found.sort_by(|left, right| left.0.rank.cmp(&right.0.rank));
        let names = distinct_names(
            &self.found.iter().map(|(field, _)| &field.naming).collect::<Vec<_>>(),
            &mut FxHashSet::default(),
        );
        let runs = self.found.chunk_by(|left, right| left.0.repeated_element == right.0.repeated_element);
        let repeated = runs.filter_map(|run| {
            let columns = run.iter().map(|(_, xpath)| xpath.clone()).collect();
            Some(Repeated { element: run[0].0.repeated_element.clone()?, columns })
        });
        let repeated = repeated.collect();
        let columns = self.found.into_iter().zip(names).map(|((field, xpath), name)| {
            let query = Query::with_options(&xpath, &options)?;
            Ok((Column::new(name, xpath).with_array(field.repeats), query))
        });
        let columns = columns.collect::<Result<_>>()?;
        Ok((Table::from_queries(self.rows, columns)?, repeated))
    }

    fn step(&self, path: usize) -> String {
        self.prefixes.step(&self.structure.paths[path])
    }

    fn has_child_elements(&self, field: &Field) -> bool {
        field.paths.iter().any(|&path| self.structure.has_child_elements(path))
    }

    fn is_recursive(&self, field: &Field) -> bool {
        let levels_below_row = field.rank.len() - 1;
        field.paths.iter().map(|&path| self.nesting[path]).any(|nesting| {
            nesting.holds_namesake
                || nesting.levels_to_namesake.is_some_and(|levels| levels <= levels_below_row)
        })
    }

    /// A field for each name among `paths`, which `separator` leads to from `parent`.
    fn children<'p>(
        &self,
        parent: &Field,
        paths: impl Iterator<Item = &'p usize>,
        separator: &str,
    ) -> Vec<Field> {
        let above = if parent.is_top() { Naming::default() } else { parent.naming.clone() };
        let mut paths: Vec<usize> = paths.copied().collect();
        paths.sort_by_key(|&path| !self.structure.is_attribute(path));
        let (mut fields, mut places) = (Vec::<Field>::new(), FxHashMap::default());
        for path in paths {
            let place = *places.entry(self.step(path)).or_insert_with_key(|step| {
                let row = &self.structure.paths[path];
                fields.push(Field {
                    paths: Vec::new(),
                    xpath: if parent.is_top() {
                        step.clone()
                    } else {
                        format!("{}{separator}{step}", parent.xpath)
                    },
                    naming: above.below(self.prefixes.of(row), &row.local, row.kind == NodeKind::Attribute),
                    rank: parent.rank.iter().copied().chain([fields.len()]).collect(),
                    repeats: parent.repeats,
                    repeated_element: parent.repeated_element.clone(),
                });
                fields.len() - 1
            });
            fields[place].paths.push(path);
        }
        fields
    }

    fn add_value(&mut self, field: &Field, xpath: String) {
        // Rows of other kinds already have a column for their whole value.
        if !field.is_top() || self.found.iter().all(|(_, xpath)| xpath != ".") {
            self.found.push((field.clone(), xpath));
        }
    }

    fn add_attribute(&mut self, mut field: Field) {
        // With namespaces ignored, one element can have two attributes of one name.
        let uri = |path: usize| &self.structure.paths[path].uri;
        field.repeats |= field.paths.iter().any(|&path| uri(path) != uri(field.paths[0]));
        let xpath = field.xpath.clone();
        self.found.push((field, xpath));
    }

    /// Takes all that is inside an element without a column for each path.
    fn fold(&mut self, field: Field) {
        self.found.retain(|(found, _)| found.rank != field.rank);
        self.add_attributes_below(&field);
        let texts = format!("{}//text()[normalize-space()]", field.xpath);
        self.found.push((Field { repeats: true, ..field }, texts));
    }

    /// A column for each name of an attribute on or inside the element.
    fn add_attributes_below(&mut self, field: &Field) {
        let (mut unvisited, mut seen) = (field.paths.clone(), FxHashSet::default());
        while let Some(path) = unvisited.pop() {
            unvisited.extend(self.structure.children[path].iter().filter(|&&child| seen.insert(child)));
        }
        let mut attributes: Vec<usize> =
            seen.into_iter().filter(|&path| self.structure.is_attribute(path)).collect();
        attributes.sort_unstable();
        let own: FxHashSet<usize> = field.paths.iter().copied().collect();
        let is_inner = |path: usize| self.structure.ancestors(path).skip(1).any(|above| own.contains(&above));
        let mut fields = self.children(field, attributes.iter(), "//");
        for attribute in &mut fields {
            if attribute.paths.iter().any(|&path| is_inner(path)) {
                attribute.repeats = true;
            } else {
                attribute.xpath = attribute.xpath.replace("//", "/");
            }
        }
        fields.into_iter().for_each(|attribute| self.add_attribute(attribute));
    }
}

impl Field {
    fn is_top(&self) -> bool {
        self.xpath.is_empty()
    }

    /// An XPath to the field that a predicate can follow.
    fn itself(&self) -> &str {
        if self.is_top() { "self::*" } else { &self.xpath }
    }
}
