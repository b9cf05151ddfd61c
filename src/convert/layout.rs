//! From a survey to tables and columns, and to what each path gives them.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ConvertOptions;
use super::survey::{Content, Step, Survey};
use crate::table::naming::{Naming, distinct_names, numbered};
use crate::table::structure::{Prefixes, Structure};
use crate::wording::{CONVERT_ROWS, first_few};
use crate::xpath::DEFAULT_PREFIX;
use crate::{Column, ColumnType, Error, Result};

pub(super) const ID: &str = "_id";
pub(super) const PARENT: &str = "_parent";
const DOCUMENT: &str = "_doc";
const PATH: &str = "_path";

/// A larger mixed element is likely a whole dump with some stray text, and is not copied into a cell.
const LARGEST_MIXED_BYTES: u64 = 16 << 20;
/// Mixed elements inside one another repeat their text. Together they may be this many times the input.
const MOST_REPETITION: u64 = 32;
/// Tables with more cells than this are refused if hardly any of those have a value.
const MOST_SPARSE_CELLS: u64 = 1 << 27;
const MOST_CELLS_PER_NODE: u64 = 1000;
const COLUMNS_NAMED: usize = 8;

pub(super) struct Layout {
    /// In the order in which their elements first occur.
    pub tables: Vec<TableLayout>,
    /// For each path of the survey.
    pub roles: Vec<Role>,
    /// For each name, how it is spelled in `_path`.
    pub steps: Vec<String>,
    /// For each anchor, the start of `_path`.
    pub anchors: FxHashMap<u32, String>,
    pub trims: bool,
    pub notes: Vec<String>,
}

#[derive(Default)]
pub(super) struct TableLayout {
    pub name: String,
    pub rows: u64,
    /// The tables that `_parent` can refer to.
    pub parents: BTreeSet<usize>,
    pub has_document: bool,
    pub has_path: bool,
    /// Those of ours come first, in the order `_id`, `_parent`, `_doc`, `_path`.
    pub columns: Vec<Column>,
    /// For each column, a bound on the length of its text.
    pub longest_values: Vec<usize>,
}

/// What the nodes on a path give.
#[derive(Clone, Copy, Default)]
pub(super) struct Role {
    /// The table in which each starts a row.
    pub table: Option<u32>,
    pub text: Extent,
    /// The column of the innermost row that gets the text. With [`Extent::All`], the next gets the markup.
    pub column: u32,
    pub of: ColumnType,
    /// The same for all of a column's timestamps, so that they sort as text.
    pub fraction_digits: u8,
}

/// Which of a node's text is a value.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Extent {
    #[default]
    Nothing,
    /// That of an attribute, or of an element with no child element.
    Leaf,
    All,
    /// The element's own text nodes that are not blank.
    Own,
}

#[derive(Default)]
struct Field {
    table: usize,
    name: u32,
    is_attribute: bool,
    children: Vec<usize>,
    content: Content,
    role: Role,
}

struct Planner<'a> {
    survey: &'a Survey,
    options: &'a ConvertOptions,
    prefixes: Prefixes,
    fields: Vec<Field>,
    tables: Vec<TableLayout>,
    /// For each table, the field of its own element.
    roots: Vec<usize>,
    /// Such columns, each with a value that keeps it text.
    nearly_numeric: Vec<String>,
}

impl Layout {
    pub(super) fn new(survey: &Survey, structure: &Structure, options: &ConvertOptions) -> Result<Self> {
        let mut planner = Planner {
            survey,
            options,
            prefixes: structure.prefixes(options.query.bindings()),
            fields: Vec::new(),
            tables: Vec::new(),
            roots: Vec::new(),
            nearly_numeric: Vec::new(),
        };
        let fields_of_paths = planner.merge_paths();
        if planner.tables.is_empty() {
            return Err(Error::InvalidOption(match &options.rows {
                Some(rows) => format!("there is nothing to convert, because {rows} selects no element"),
                None => "there is nothing to convert, because there is no document".to_owned(),
            }));
        }
        planner.choose_extents();
        planner.name_tables();
        let mut notes: Vec<_> =
            (0..planner.tables.len()).flat_map(|table| planner.add_columns(table)).collect();
        if !planner.nearly_numeric.is_empty() {
            notes.push(format!(
                "a few values keep these columns of numbers text, so cast them before you compare or sort: {}",
                first_few(&planner.nearly_numeric, COLUMNS_NAMED)
            ));
        }
        planner.refuse_sparse_tables()?;

        let roles = fields_of_paths
            .iter()
            .map(|field| field.map(|field| planner.fields[field].role).unwrap_or_default());
        let roles = roles.collect();
        if options.query.bindings().ignore_namespaces {
            planner.prefixes.by_uri.clear();
        }
        let mut anchors = FxHashMap::default();
        for (index, path) in (0..).zip(&survey.paths) {
            if let Step::Anchor(Some(top)) = path.step {
                anchors.insert(
                    index,
                    structure.xpath(structure.parents[structure.index_of(top)?], &planner.prefixes),
                );
            }
        }
        let steps = (0..survey.names.len() as u32).map(|name| planner.step(name, false)).collect();
        Ok(Self { tables: planner.tables, roles, steps, anchors, trims: options.trims, notes })
    }
}

impl Planner<'_> {
    /// Makes the tables and their fields, and returns each path's field.
    fn merge_paths(&mut self) -> Vec<Option<usize>> {
        let Survey { names, paths, .. } = self.survey;
        let mut fields_of_paths: Vec<Option<usize>> = Vec::with_capacity(paths.len());
        let mut indexes = FxHashMap::default();
        for path in paths {
            let (parent, name, is_attribute) = match path.step {
                Step::Anchor(_) => {
                    fields_of_paths.push(None);
                    continue;
                }
                Step::Element { parent, name } => (parent, names[name as usize].counts_as, false),
                // Even where namespaces are ignored, an element's two attributes need two columns.
                Step::Attribute { parent, name } => (parent, name, true),
            };
            let parent = fields_of_paths[parent as usize];
            let holder = parent.filter(|_| is_attribute || !names[name as usize].has_table);
            let field = *indexes
                .entry((holder, name, is_attribute))
                .or_insert_with(|| self.add_field(holder, name, is_attribute));
            if holder.is_none() {
                let table = &mut self.tables[self.fields[field].table];
                table.has_path |= table.rows > 0;
                table.has_document |= parent.is_none();
                table.parents.extend(parent.map(|parent| self.fields[parent].table));
                table.rows += path.content.nodes;
            }
            self.fields[field].content.merge(&path.content);
            fields_of_paths.push(Some(field));
        }
        fields_of_paths
    }

    /// A field with no holder is a new table's own.
    fn add_field(&mut self, holder: Option<usize>, name: u32, is_attribute: bool) -> usize {
        let (index, table) =
            (self.fields.len(), holder.map_or(self.tables.len(), |holder| self.fields[holder].table));
        let mut field = Field { table, name, is_attribute, ..Field::default() };
        if let Some(holder) = holder {
            self.fields[holder].children.push(index);
        } else {
            field.role.table = Some(table as u32);
            self.tables.push(TableLayout::default());
            self.roots.push(index);
        }
        self.fields.push(field);
        index
    }

    fn choose_extents(&mut self) {
        for index in 0..self.fields.len() {
            self.fields[index].role.text = self.extent(&self.fields[index]);
        }
        let mut mixed: Vec<_> =
            self.fields.iter_mut().filter(|field| field.role.text == Extent::All).collect();
        mixed.sort_by_key(|field| field.content.total_bytes);
        let mut budget = (MOST_REPETITION * self.survey.bytes).max(LARGEST_MIXED_BYTES);
        for field in mixed {
            match budget.checked_sub(field.content.total_bytes) {
                Some(rest) if field.content.largest_bytes <= LARGEST_MIXED_BYTES => budget = rest,
                _ => field.role.text = Extent::Own,
            }
        }
    }

    fn extent(&self, field: &Field) -> Extent {
        let content = &field.content;
        let has_value = if field.is_attribute {
            !self.survey.names[field.name as usize].is_nil_attribute || content.has_leaf_text
        } else if content.is_mixed {
            return Extent::All;
        } else if content.has_children {
            content.has_leaf_words
        } else {
            // An empty element still says something by being there, unless a row or an attribute says that.
            let is_bare = field.role.table.is_none() && content.is_ever_bare;
            is_bare || if self.options.trims { content.has_leaf_words } else { content.has_leaf_text }
        };
        if has_value { Extent::Leaf } else { Extent::Nothing }
    }

    fn prefix(&self, name: u32, is_attribute: bool) -> Option<&str> {
        if !is_attribute && self.options.query.bindings().ignore_namespaces {
            return None;
        }
        self.prefixes
            .by_uri
            .get(&self.survey.names[name as usize].name.uri)
            .map(|prefix| prefix.name.as_str())
    }

    fn local(&self, name: u32) -> &str {
        &self.survey.names[name as usize].name.local
    }

    fn step(&self, name: u32, is_attribute: bool) -> String {
        self.prefix(name, is_attribute).map_or(String::new(), |prefix| format!("{prefix}:"))
            + self.local(name)
    }

    /// Of elements with one local name, one without a prefix keeps it, and the others take theirs or a number.
    fn name_tables(&mut self) {
        let elements: Vec<u32> = self.roots.iter().map(|&root| self.fields[root].name).collect();
        let prefix =
            |table: usize| self.prefix(elements[table], false).filter(|&prefix| prefix != DEFAULT_PREFIX);
        let mut by_claim: Vec<usize> = (0..elements.len()).collect();
        by_claim.sort_by_key(|&table| prefix(table).is_some());
        let mut names: Vec<String> = elements.iter().map(|&name| self.local(name).to_owned()).collect();
        let mut taken = FxHashSet::default();
        by_claim.retain(|&table| !taken.insert(names[table].clone()));
        for table in by_claim {
            let stem = prefix(table).map_or(String::new(), |prefix| format!("{prefix}_")) + &names[table];
            names[table] = numbered(&stem).find(|name| taken.insert(name.clone())).unwrap_or_default();
        }
        self.tables.iter_mut().zip(names).for_each(|(table, name)| table.name = name);
    }

    /// The fields that have a value, in the order of their columns, each with its XPath from the row.
    fn valued_fields(&self, table: usize) -> Vec<(usize, String, Naming)> {
        let (root, mut found) = (self.roots[table], Vec::new());
        let mut unvisited = vec![(root, ".".to_owned(), Naming::default())];
        while let Some((index, xpath, naming)) = unvisited.pop() {
            let field = &self.fields[index];
            let mut children = field.children.clone();
            children.sort_by_key(|&child| !self.fields[child].is_attribute);
            for child in children.into_iter().rev() {
                let Field { name, is_attribute, .. } = self.fields[child];
                let above = if index == root { String::new() } else { format!("{xpath}/") };
                let xpath = format!(
                    "{above}{}{}",
                    if is_attribute { "@" } else { "" },
                    self.step(name, is_attribute)
                );
                unvisited.push((
                    child,
                    xpath,
                    naming.below(self.prefix(name, is_attribute), self.local(name), is_attribute),
                ));
            }
            if field.role.text != Extent::Nothing {
                found.push((
                    index,
                    xpath,
                    if index == root { Naming::ours(self.local(field.name)) } else { naming },
                ));
            }
        }
        found
    }

    /// Returns notes on them.
    fn add_columns(&mut self, index: usize) -> Vec<String> {
        let found = self.valued_fields(index);
        let mut taken: FxHashSet<String> =
            [ID, PARENT, DOCUMENT, PATH].map(String::from).into_iter().collect();
        let names = distinct_names(&found.iter().map(|(.., naming)| naming).collect::<Vec<_>>(), &mut taken);
        let (table, mut notes) = (&mut self.tables[index], Vec::new());
        let ours = [
            (ID, ColumnType::Integer, true),
            (PARENT, ColumnType::Integer, !table.parents.is_empty()),
            (DOCUMENT, ColumnType::Text, table.has_document),
            (PATH, ColumnType::Text, table.has_path),
        ];
        ours.into_iter()
            .filter(|&(.., is_there)| is_there)
            .for_each(|(name, of, _)| table.push(name, "", of, usize::MAX));
        for ((field, xpath, _), name) in found.into_iter().zip(names) {
            let Field { role, content, .. } = &mut self.fields[field];
            role.column = table.columns.len() as u32;
            if role.text == Extent::Leaf && !self.options.keeps_text {
                role.of = content.values.evidence.column_type();
                role.fraction_digits = content.values.evidence.fraction_digits;
                self.nearly_numeric.extend(
                    content.values.spoiler().map(|value| format!("{}.{name} ({value:?})", table.name)),
                );
            }
            table.push(
                &name,
                &xpath,
                role.of,
                if role.text == Extent::Leaf { content.longest_value } else { usize::MAX },
            );
            if role.text == Extent::All {
                let markup =
                    numbered(&name).map(|stem| stem + "_xml").find(|name| taken.insert(name.to_lowercase()));
                table.push(&markup.unwrap_or_default(), &xpath, ColumnType::Xml, usize::MAX);
            } else if role.text == Extent::Own {
                notes.push(format!(
                    "the column {name:?} of {:?} has only the text between the child elements, and no column has the \
                     markup, because that mixed content is too large for cells; the children have their own columns and rows",
                    table.name
                ));
            }
        }
        notes
    }

    /// Where names are data, as in `<item><p123/></item>`, each row can bring a column of its own.
    fn refuse_sparse_tables(&self) -> Result<()> {
        let cells = |table: &&TableLayout| table.rows * table.columns.len() as u64;
        let nodes: u64 = self.fields.iter().map(|field| field.content.nodes).sum();
        match self.tables.iter().max_by_key(cells) {
            Some(table) if cells(&table) > MOST_SPARSE_CELLS.max(MOST_CELLS_PER_NODE * nodes) => {
                Err(Error::InvalidOption(format!(
                    "the table {:?} would have {} rows of {} columns, nearly all empty, so its elements' names seem to be data; \
                 convert other parts with {CONVERT_ROWS}, or make a table of those elements with the column name=name()",
                    table.name,
                    table.rows,
                    table.columns.len()
                )))
            }
            _ => Ok(()),
        }
    }
}

impl TableLayout {
    fn push(&mut self, name: &str, xpath: &str, of: ColumnType, longest_value: usize) {
        self.columns.push(Column::new(name, xpath).with_type(of));
        self.longest_values.push(longest_value);
    }
}
