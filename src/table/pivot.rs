//! A column for each key, where the documents list their fields as pairs: `<tag k="name" v="Oslo"/>`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::naming::unused_name;
use super::source::{Observations, TableSource};
use super::{Cell, Column, MOST_COLUMNS, Table};
use crate::translate::{Cells, ColumnPlan, NodeValue};
use crate::wording::{CONVERT, first_few};
use crate::xpath::leaves::Leaf;
use crate::xpath::plan::{Axis, Bool, Comparison, Expr, NodeTest, Nodes, Number, Predicate, Step, Text};
use crate::{Error, Query, Result};

/// Most inferred columns show within so many rows that the pivot does not cover them.
const FIRST_ROWS: usize = 256;
const KEYS_NAMED: usize = 3;

#[derive(Clone)]
pub(crate) struct Pivot {
    /// From a row.
    pub(super) nodes: Nodes,
    /// From each of the nodes.
    pub(super) key: Text,
    value: Expr,
    /// The three as they were written.
    xpaths: [String; 3],
}

struct Key {
    text: String,
    repeats: bool,
}

impl Pivot {
    pub(crate) fn new([nodes, key, value]: [&Query; 3]) -> Result<Self> {
        let Expr::Nodes(_) = nodes.plan() else {
            return Err(Error::InvalidOption(format!(
                "a pivot's first XPath selects the nodes that have a key and a value, but {nodes} yields a {}",
                nodes.plan().type_name()
            )));
        };
        if let Some(query) = [key, value].into_iter().find(|query| query.plan().needs().is_positional()) {
            return Err(Error::InvalidOption(format!(
                "a pivot's key and value cannot use position() or last(), as {query} does; \
                 count the node's preceding siblings instead"
            )));
        }
        let xpaths = [nodes, key, value].map(Query::to_string);
        Ok(Self {
            nodes: nodes.node_set()?.clone(),
            key: at_most_one(key).into_text(),
            value: at_most_one(value),
            xpaths,
        })
    }

    /// Columns that between them read all that the pivot does.
    pub(crate) fn inputs(&self) -> Vec<ColumnPlan> {
        let values = self.value_nodes().and_then(|values| self.reached(values));
        let computed = [self.key_value(), self.node_value()].map(|value| self.array_of(value));
        computed.into_iter().chain(values.map(|values| ColumnPlan::of_text(Cells::All(values)))).collect()
    }

    fn array_of(&self, node_value: NodeValue) -> ColumnPlan {
        ColumnPlan { node_value, ..ColumnPlan::of_text(Cells::All(self.nodes.clone())) }
    }

    fn key_value(&self) -> NodeValue {
        NodeValue::Computed { text: self.key.clone(), is_null: None }
    }

    /// From a row, what some paths select from all the pivot's nodes. `None` unless they are plain relative paths.
    fn reached(&self, paths: &Nodes) -> Option<Nodes> {
        Some(match paths {
            Nodes::Context => self.nodes.clone(),
            Nodes::Union(operands) => {
                Nodes::Union(operands.iter().map(|paths| self.reached(paths)).collect::<Option<_>>()?)
            }
            _ => Nodes::Path { start: self.nodes.clone().into(), steps: paths.relative_steps()?.to_vec() },
        })
    }

    /// From each of the nodes, those that give its value, unless that is computed.
    pub(super) fn value_nodes(&self) -> Option<&Nodes> {
        if let Expr::Nodes(nodes) = &self.value { Some(nodes) } else { None }
    }

    fn node_value(&self) -> NodeValue {
        let exists = match self.value.clone() {
            nodes @ Expr::Nodes(_) => Some(nodes.into_bool()),
            Expr::Sequence(sequence) => Some(Bool::NonEmpty(sequence)),
            _ => None,
        };
        let is_null = exists.map(|exists| Bool::Not(exists.into()));
        NodeValue::Computed { text: self.value.clone().into_text(), is_null }
    }

    pub(super) fn has_nodes(&self, source: &dyn TableSource, table: &Table) -> Result<bool> {
        let probe = table.probe([ColumnPlan::of_text(Cells::First(self.nodes.clone()))]);
        let seen = source.observe("pivot nodes", &|| {
            let found =
                source.rows(&probe)?.find(|row| !row.as_ref().is_ok_and(|row| row.cells == [Cell::Null]));
            Ok(Observations::of_flags([found.transpose()?.is_some()]))
        })?;
        Ok(seen.is_set(0))
    }

    /// Adds the columns to a table.
    pub(super) fn extend(self, source: &dyn TableSource, table: &mut Table) -> Result<()> {
        let keys = self.keys(source, table)?;
        let mut taken: FxHashSet<_> =
            table.columns.iter().map(|column| column.name().to_lowercase()).collect();
        let wanted = |key: &Key| {
            if key.text.is_empty() { "no_key".into() } else { key.text.replace(char::is_control, "_") }
        };
        // A key that can have its own name gets it before any other is numbered.
        let is_free: Vec<bool> = keys.iter().map(|key| taken.insert(wanted(key).to_lowercase())).collect();
        let (mut renamed, mut arrays) = (Vec::new(), Vec::new());
        for (key, is_free) in keys.into_iter().zip(is_free) {
            let name = if is_free { wanted(&key) } else { unused_name(&wanted(&key), &mut taken) };
            renamed.extend((name != key.text).then(|| format!("{:?} as {name:?}", key.text)));
            arrays.extend(key.repeats.then(|| format!("{name:?}")));
            let (column, plan) = self.column(name, key);
            table.columns.push(column);
            table.plans.push(plan);
        }
        if !arrays.is_empty() {
            table.notes.push(format!(
                "some keys repeat in a row, so their columns are arrays: {}",
                first_few(&arrays, KEYS_NAMED)
            ));
        }
        if !renamed.is_empty() {
            table.notes.push(format!(
                "some keys cannot name their columns, and appear under other names: {}",
                first_few(&renamed, KEYS_NAMED)
            ));
        }
        table.pivot = Some(self);
        Ok(())
    }

    /// The keys, up to the first that the table has no room for. The flag tells that some node has several values.
    fn observe_keys(&self, source: &dyn TableSource, table: &Table) -> Result<Observations> {
        let key_arrays = self.array_of(self.key_value());
        let second_values = self.value_nodes().map(|values| {
            let count = Number::Count(values.clone().into());
            self.nodes_where(Bool::CompareNumbers(
                Comparison::Greater,
                count.into(),
                Number::Literal(1.0).into(),
            ))
        });
        let probe = table.probe(
            [key_arrays]
                .into_iter()
                .chain(second_values.map(|nodes| ColumnPlan::of_text(Cells::First(nodes)))),
        );
        let mut seen = Observations::of_flags([false]);
        // For each key, its index and the last row that has it.
        let mut places = FxHashMap::<String, (usize, usize)>::default();
        for (row, found) in source.rows(&probe)?.enumerate() {
            let cells = found?.cells;
            seen.flags[0] |= u8::from(cells.get(1).is_some_and(|cell| *cell != Cell::Null));
            for text in cells[0].as_array().unwrap_or_default().iter().filter_map(Cell::as_str) {
                if let Some((index, last_row)) = places.get_mut(text) {
                    seen.keys[*index].1 |= std::mem::replace(last_row, row) == row;
                    continue;
                }
                places.insert(text.to_owned(), (seen.keys.len(), row));
                seen.keys.push((text.to_owned(), false));
                if table.columns.len() + seen.keys.len() > MOST_COLUMNS {
                    return Ok(seen);
                }
            }
        }
        Ok(seen)
    }

    /// In the order of their first appearance.
    fn keys(&self, source: &dyn TableSource, table: &mut Table) -> Result<Vec<Key>> {
        let seen = source.observe("pivot keys", &|| self.observe_keys(source, table))?;
        let has_second_values = seen.is_set(0);
        let keys: Vec<_> = seen.keys.into_iter().map(|(text, repeats)| Key { text, repeats }).collect();
        if !keys.is_empty() && table.columns.len() + keys.len() > MOST_COLUMNS {
            return Err(self.too_many_keys(&keys));
        }
        let [nodes, key, value] = &self.xpaths;
        if matches!(keys.as_slice(), [only] if only.text.is_empty()) {
            table
                .notes
                .push(format!("the key {key} is empty on all of {nodes}; an attribute's name starts with @"));
        }
        if has_second_values {
            table.notes.push(format!(
                "from some of {nodes}, the value {value} matches several nodes, and only the first is taken"
            ));
        }
        if keys.is_empty() {
            table
                .notes
                .push(format!("the pivot adds no column, because {nodes} selects no node from any row"));
        }
        Ok(keys)
    }

    fn too_many_keys(&self, keys: &[Key]) -> Error {
        let [nodes, key, _] = &self.xpaths;
        let tests: Vec<_> =
            keys.iter().take(2).map(|each| format!("string({key}) = {}", literal(&each.text))).collect();
        Error::InvalidOption(format!(
            "too many keys: the pivot would take the table past {MOST_COLUMNS} columns; choose some, as in \
             ({nodes})[{}], or keep the pairs as rows with {CONVERT}",
            tests.join(" or ")
        ))
    }

    fn nodes_where(&self, test: Bool) -> Nodes {
        Nodes::Filter { input: self.nodes.clone().into(), predicates: vec![Predicate::Test(test)] }
    }

    fn column(&self, name: String, key: Key) -> (Column, ColumnPlan) {
        let [nodes, key_xpath, value] = &self.xpaths;
        let xpath = format!("({nodes})[string({key_xpath}) = {}]/({value})", literal(&key.text));
        let wanted = Text::Literal(key.text.clone());
        let nodes =
            self.nodes_where(Bool::CompareTexts(Comparison::Equal, self.key.clone().into(), wanted.into()));
        let cells = if key.repeats { Cells::All(nodes) } else { Cells::First(nodes) };
        let plan = ColumnPlan {
            name: name.clone(),
            node_value: self.node_value(),
            pivot_key: Some(key.text),
            ..ColumnPlan::of_text(cells)
        };
        (Column::new(name, xpath).with_array(key.repeats), plan)
    }

    /// Drops the columns that hold nothing but what the keys and the values are made of.
    pub(super) fn drop_covered_columns(&self, source: &dyn TableSource, table: &mut Table) -> Result<()> {
        let needed = source.observe("uncovered columns", &|| self.observe_uncovered(source, table))?;
        for at in (0..table.plans.len()).rev().filter(|&at| !needed.is_set(at)) {
            table.columns.remove(at);
            table.plans.remove(at);
        }
        Ok(())
    }

    /// A flag for each column, which is set if it holds anything else.
    fn observe_uncovered(&self, source: &dyn TableSource, table: &Table) -> Result<Observations> {
        let used = self.used_nodes();
        let count = |extra: Option<&Nodes>| {
            let operands = used.iter().chain(extra).cloned().collect();
            Box::new(Number::Count(Nodes::Union(operands).into()))
        };
        let mut covered: Vec<usize> =
            (0..table.plans.len()).filter(|&at| table.plans[at].nodes().is_some()).collect();
        for rows in [FIRST_ROWS, usize::MAX] {
            if covered.is_empty() {
                break;
            }
            let sizes = [None].into_iter().chain(covered.iter().map(|&at| table.plans[at].nodes()));
            let probe = table
                .probe(sizes.map(|extra| ColumnPlan::of_text(Cells::Text(Text::FromNumber(count(extra))))));
            let mut adds_nodes = vec![false; covered.len()];
            for row in source.rows(&probe)?.take(rows) {
                let sizes = row?.cells;
                adds_nodes.iter_mut().zip(&sizes[1..]).for_each(|(adds, size)| *adds |= *size != sizes[0]);
            }
            covered =
                covered.into_iter().zip(adds_nodes).filter_map(|(at, adds)| (!adds).then_some(at)).collect();
        }
        Ok(Observations::of_flags((0..table.plans.len()).map(|at| covered.binary_search(&at).is_err())))
    }

    /// From a row, the nodes whose text the keys and the values read, and all that is inside those.
    fn used_nodes(&self) -> Vec<Nodes> {
        // A union needs two operands, and this one selects nothing.
        let mut used = vec![self.nodes_where(Bool::Literal(false)); 2];
        let mut visit = |leaf: Leaf<'_>| {
            let Leaf::Values(nodes) = leaf else { return };
            let steps = vec![Step::new(Axis::DescendantOrSelf, NodeTest::Any)];
            used.extend(self.reached(nodes).map(|start| Nodes::Path { start: start.into(), steps }));
        };
        self.key.visit_leaves(&mut visit);
        self.value.clone().into_text().visit_leaves(&mut visit);
        used
    }
}

/// The plan of a key or a value. A sequence fails if it has several items.
fn at_most_one(query: &Query) -> Expr {
    match query.plan().clone() {
        Expr::Sequence(sequence) | Expr::Nodes(Nodes::Listed(sequence)) => {
            Expr::Sequence(sequence.at_most_one("a pivot's key or value"))
        }
        other => other,
    }
}

/// As an XPath spells a string.
fn literal(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}
