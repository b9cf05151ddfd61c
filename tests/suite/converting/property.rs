//! Random documents, converted, against what roxmltree finds in them.

use std::collections::{HashMap, HashSet};

use fastrand::Rng;
use roxmltree::{Document, Node};
use twigsql::convert::{ConvertOptions, TableSchema};
use twigsql::rusqlite::types::Value;
use twigsql::testing::{Sizes, reader_with_sizes};
use twigsql::{Column, ColumnType, LoadOptions};

use super::{Converted, inputs};
use crate::support::store_with;

const ROUNDS: u64 = 300;
const NAMES: [&str; 12] = ["a", "b", "c", "d", "e", "f", "g", "h-i", "h_i", "A", "p:a", "_id"];
const ATTRIBUTES: [&str; 5] = ["k", "a", "p:k", "_parent", "xml"];
/// Each value of a round comes from one of these lists, so that whole columns have a type.
const VALUES: [&[&str]; 5] = [
    &["1", "-20", " 3\n", "", "4<!--c-->5"],
    &["1.5", "2", "7.50", "1e-3"],
    &["true", "false"],
    &["2024-02-29", "1999-12-31"],
    &["007", "x &amp; y", " ", "é", "&lt;", "12", "a<?pi d?>b"],
];

fn element(rng: &mut Rng, values: &[&str], depth: usize, out: &mut String) {
    let name = NAMES[rng.usize(..NAMES.len())];
    *out += &format!("<{name}{}", if depth == 0 { " xmlns:p='urn:p'" } else { "" });
    if rng.u8(..10) == 0 {
        *out += " xmlns:unused='urn:u'";
    }
    for attribute in ATTRIBUTES {
        let value = values[rng.usize(..values.len())];
        if rng.u8(..6) == 0 && !value.contains('<') {
            *out += &format!(" {attribute}='{value}'");
        }
    }
    out.push('>');
    let (children, is_mixed) = (rng.usize(..5 - depth.min(4)), rng.u8(..8) == 0);
    for index in 0..=children {
        *out += if children == 0 || is_mixed {
            values[rng.usize(..values.len())]
        } else {
            ["", "\n "][rng.usize(..2)]
        };
        if index < children {
            element(rng, values, depth + 1, out);
        }
    }
    *out += &format!("</{name}>");
}

fn spelled(namespace: Option<&str>, local: &str) -> String {
    format!("{}{local}", if namespace.is_some() { "p:" } else { "" })
}

fn name(element: Node<'_, '_>) -> String {
    spelled(element.tag_name().namespace(), element.tag_name().name())
}

fn text(element: Node<'_, '_>) -> String {
    element.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect()
}

/// All of a subtree that XML text must keep.
fn outline(top: Node<'_, '_>) -> Vec<String> {
    let line = |node: Node<'_, '_>| {
        let depth = node.ancestors().take_while(|&above| above != top).count();
        let attributes: Vec<_> =
            node.attributes().map(|each| (each.namespace(), each.name(), each.value())).collect();
        let mut namespaces: Vec<_> = node.namespaces().map(|each| (each.name(), each.uri())).collect();
        namespaces.sort_unstable();
        format!(
            "{depth} {:?} {:?} {attributes:?} {namespaces:?} {:?} {:?}",
            node.node_type(),
            node.tag_name(),
            node.text(),
            node.pi()
        )
    };
    top.descendants().map(line).collect()
}

fn typed(text: &str, of: ColumnType) -> Value {
    match (of, text.trim()) {
        (ColumnType::Text, _) => Value::Text(text.into()),
        (_, "") => Value::Null,
        (ColumnType::Integer, digits) => Value::Integer(digits.parse().unwrap()),
        (ColumnType::Real, digits) => Value::Real(digits.parse().unwrap()),
        (ColumnType::Boolean, truth) => Value::Integer(truth.parse::<bool>().unwrap().into()),
        (_, day) => Value::Text(day.into()),
    }
}

/// The documents as brute force sees them.
struct Model<'a> {
    tops: Vec<Node<'a, 'a>>,
    /// Each node's number, and its document's index.
    places: HashMap<Node<'a, 'a>, (i64, usize)>,
    table_names: HashSet<String>,
    /// The text nodes, and the attributes by their elements and names, that some cell holds.
    held: HashSet<(i64, String)>,
}

impl<'a> Model<'a> {
    fn new(documents: &'a [Document<'a>], is_selected: impl Fn(&Node<'_, '_>) -> bool) -> Self {
        let (mut places, mut next) = (HashMap::new(), 0);
        for (index, document) in documents.iter().enumerate() {
            for node in document.descendants() {
                places.insert(node, (next, index));
                next += 1 + node.attributes().len() as i64;
            }
        }
        let all = documents.iter().flat_map(Document::descendants);
        let tops = all
            .filter(|node| is_selected(node) && !node.ancestors().skip(1).any(|above| is_selected(&above)))
            .collect();
        let mut model = Self { tops, places, table_names: HashSet::new(), held: HashSet::new() };
        let has_table = |&node: &Node<'_, '_>| {
            let mut namesakes =
                node.next_siblings().skip(1).chain(node.descendants().skip(1)).filter(Node::is_element);
            model.tops.contains(&node) || namesakes.any(|other| name(other) == name(node))
        };
        model.table_names = model.nodes().filter(Node::is_element).filter(has_table).map(name).collect();
        model
    }

    fn nodes(&self) -> impl Iterator<Item = Node<'a, 'a>> + use<'a> {
        self.tops.clone().into_iter().flat_map(|top| top.descendants())
    }

    fn has_row(&self, node: Node<'_, '_>) -> bool {
        node.is_element() && self.table_names.contains(&name(node))
    }

    fn holder(&self, element: Node<'a, 'a>) -> Option<Node<'a, 'a>> {
        element
            .ancestors()
            .skip(1)
            .find(|&above| self.has_row(above))
            .filter(|_| !self.tops.contains(&element))
    }

    fn check_cell(&mut self, table: &TableSchema, column: &Column, element: Node<'a, 'a>, cell: Value) {
        let path: Vec<_> =
            element.ancestors().filter(Node::is_element).map(|each| format!("/{}", name(each))).collect();
        let expected = match column.name() {
            "_id" => Value::Integer(self.places[&element].0),
            "_parent" => {
                self.holder(element).map_or(Value::Null, |holder| Value::Integer(self.places[&holder].0))
            }
            "_doc" => Value::Text(format!("{}.xml", self.places[&element].1)),
            "_path" => Value::Text(path.into_iter().rev().collect()),
            _ => match (self.value(table, column, element), &cell) {
                (Ok(value), _) => value,
                (Err(marked_up), Value::Text(xml)) => {
                    return assert_eq!(
                        outline(Document::parse(xml).unwrap().root_element()),
                        outline(marked_up)
                    );
                }
                (Err(_), other) => panic!("{other:?} is no markup"),
            },
        };
        assert_eq!(cell, expected, "{}.{column}", table.name);
    }

    /// The cell, or the element whose markup it is.
    fn value(
        &mut self,
        table: &TableSchema,
        column: &Column,
        mut element: Node<'a, 'a>,
    ) -> Result<Value, Node<'a, 'a>> {
        for step in column.xpath().split('/').filter(|&step| step != ".") {
            if let Some(wanted) = step.strip_prefix('@') {
                self.held.insert((self.places[&element].0, wanted.to_owned()));
                let found =
                    element.attributes().find(|each| spelled(each.namespace(), each.name()) == wanted);
                return Ok(
                    found.map_or(Value::Null, |attribute| typed(attribute.value(), column.column_type()))
                );
            }
            let Some(child) = element.children().find(|&child| child.is_element() && name(child) == step)
            else {
                return Ok(Value::Null);
            };
            assert!(!self.has_row(child), "{column} reaches into another table");
            element = child;
        }
        let is_mixed = table
            .columns
            .iter()
            .any(|other| other.xpath() == column.xpath() && other.column_type() == ColumnType::Xml);
        if column.column_type() == ColumnType::Xml {
            assert!(column.name().ends_with("_xml"));
            return Err(element);
        } else if !is_mixed && element.children().any(|child| child.is_element()) {
            return Ok(Value::Null);
        }
        self.held.extend(
            element.children().filter(Node::is_text).map(|node| (self.places[&node].0, String::new())),
        );
        Ok(typed(&text(element), column.column_type()))
    }

    fn check(&mut self, converted: &Converted) {
        self.held.clear();
        let elements: HashMap<i64, Node<'_, '_>> = self
            .nodes()
            .filter(|&node| self.has_row(node))
            .map(|node| (self.places[&node].0, node))
            .collect();
        let mut tables_of_rows = HashMap::new();
        for table in &converted.schema.tables {
            let mut statement =
                converted.connection.prepare(&format!("SELECT * FROM \"{}\"", table.name)).unwrap();
            let (mut rows, mut names, mut paths) = (statement.query([]).unwrap(), Vec::new(), HashSet::new());
            while let Some(row) = rows.next().unwrap() {
                let element = elements[&row.get_unwrap::<_, i64>("_id")];
                assert!(tables_of_rows.insert(element, table).is_none());
                names.push(name(element));
                paths.insert(element.ancestors().map(name).collect::<Vec<_>>());
                table.columns.iter().for_each(|column| {
                    self.check_cell(table, column, element, row.get_unwrap(column.name()))
                });
            }
            assert_eq!(names, vec![names[0].clone(); table.rows as usize]);
            assert!(paths.len() == 1 || table.columns.iter().any(|column| column.name() == "_path"));
        }
        assert_eq!(
            (tables_of_rows.len(), converted.schema.tables.len()),
            (elements.len(), self.table_names.len())
        );
        for (&element, table) in &tables_of_rows {
            match self.holder(element) {
                Some(holder) => assert!(table.parents.contains(&tables_of_rows[&holder].name)),
                None => assert!(table.columns.iter().any(|column| column.name() == "_doc")),
            }
        }
        for node in self.nodes() {
            let attributes = node.attributes().map(|each| spelled(each.namespace(), each.name()));
            let words =
                node.text().filter(|text| node.is_text() && !text.trim().is_empty()).map(|_| String::new());
            attributes.chain(words).for_each(|value| {
                assert!(self.held.contains(&(self.places[&node].0, value)), "{node:?} is lost")
            });
        }
        assert_eq!(converted.rows("PRAGMA foreign_key_check"), [""; 0]);
    }
}

#[test]
fn every_value_is_in_its_row_and_column_and_the_keys_rebuild_the_nesting() {
    let mut types = HashSet::new();
    for seed in 0..ROUNDS {
        let mut rng = Rng::with_seed(seed);
        let (values, mut texts) = (VALUES[rng.usize(..VALUES.len())], vec![String::new(); rng.usize(1..4)]);
        texts.iter_mut().for_each(|xml| element(&mut rng, values, 0, xml));
        println!("seed {seed}: {texts:?}");
        let documents: Vec<_> = texts.iter().map(|xml| Document::parse(xml).unwrap()).collect();
        let (mut model, options) = match seed % 3 {
            0 => (
                Model::new(&documents, |node| node.has_attribute("a")),
                ConvertOptions::default().rows("//*[@a]"),
            ),
            _ => (Model::new(&documents, |node| node.is_element()), ConvertOptions::default()),
        };
        let loading = LoadOptions::default().keep_going(rng.bool());
        let from_xml = reader_with_sizes(inputs(&texts), &loading, Sizes::TINY).convert(&options);
        let from_store =
            store_with(&texts.iter().map(String::as_str).collect::<Vec<_>>(), &loading).convert(&options);
        for conversion in [from_xml, from_store] {
            if model.tops.is_empty() {
                assert!(conversion.unwrap_err().to_string().contains("selects no element"));
                continue;
            }
            let converted = Converted::new(&conversion.unwrap());
            model.check(&converted);
            types.extend(
                converted.schema.tables.iter().flat_map(|table| &table.columns).map(Column::column_type),
            );
        }
    }
    assert_eq!(types.len(), 6, "{types:?}");
}
