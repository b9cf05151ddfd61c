//! The axes that are ranges of numbers: down and sideways.

use super::node::{Kinds, Node, Table};
use super::set::Set;
use super::sql::{Column, Compound, Expr, ORDER, Query, Select, SortKey, form, word};
use super::translator::Translator;
use crate::xpath::plan::{Axis, NameTest, NodeTest};

/// Where the nodes of an axis lie.
#[derive(Default)]
struct Range {
    /// Comparisons of their `"order"`.
    bounds: Vec<(&'static str, Expr)>,
    /// Their parent's number and path.
    parent: Option<(Expr, Expr)>,
    /// They end before this number.
    end_before: Option<Expr>,
}

impl Translator<'_> {
    /// The nodes on an axis from distinct context nodes.
    pub(super) fn axis(&mut self, mut set: Set, axis: Axis, test: &NodeTest) -> Set {
        match axis {
            Axis::Itself => {
                self.keep_matching(&mut set, test);
                Set { is_start: set.is_start && *test == NodeTest::Any, ..set }
            }
            Axis::Parent => self.parents(set, test),
            Axis::Ancestor => self.ancestors(set, test),
            Axis::AncestorOrSelf => self.ancestors_or_selves(set, test),
            Axis::Namespace => self.namespaces(set, test),
            Axis::Attribute | Axis::DescendantAttribute => self.attributes(set, axis, test),
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf => {
                let (distinct, flat) = (axis == Axis::Child || set.flat, axis == Axis::Child && set.flat);
                Set { distinct, flat, ..self.in_range(set, axis, test) }
            }
            Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling => {
                let set = self.with_longest_axis(set, axis);
                Set { distinct: true, flat: false, ..self.in_range(set, axis, test) }
            }
        }
    }

    /// Of the nodes in one document, or with one parent, one has a sideways axis that holds those
    /// of all the others. The result has only the columns that the axis needs of it.
    pub(super) fn with_longest_axis(&mut self, mut set: Set, axis: Axis) -> Set {
        if axis.is_sibling() {
            set.keep_kinds(Kinds::CHILDREN);
        }
        if set.single {
            return set;
        }
        let mut set = self.seal(set);
        let node = set.node.clone();
        let edge = if axis.is_reverse() {
            form("max({0})", [node.order])
        } else {
            form("min({0})", [node.maxorder])
        };
        let mut columns = vec![Column::new("docID", node.doc.clone()), Column::new(ORDER, edge)];
        let mut group_by = vec![node.doc];
        if axis.is_sibling() {
            columns.push(Column::new("parentorder", node.parent.clone()));
            group_by.insert(0, node.parent);
        }
        let rows = Select { columns, group_by, ..set.take_rows() };
        // As a leaf, it ends where it starts.
        set.node.kinds = Kinds::TEXT;
        self.resume(set, "edges", rows.into())
    }

    fn in_range(&mut self, mut set: Set, axis: Axis, test: &NodeTest) -> Set {
        if axis == Axis::DescendantOrSelf && *test != NodeTest::Any {
            // A namespace node shares its element's number, and passes none of these tests.
            set.keep_kinds(Kinds::NUMBERED);
        }
        match test {
            NodeTest::Name(_) => self.scan(set, axis, Table::Element, test),
            NodeTest::Any if set.is_start => self.scan_both(set, axis),
            NodeTest::Any => self.for_each(set, |this, context| this.scan_both(context, axis)),
            _ => self.scan(set, axis, Table::Value, test),
        }
    }

    /// `node()`, from a set that costs nothing to repeat.
    fn scan_both(&mut self, set: Set, axis: Axis) -> Set {
        let below = if axis == Axis::DescendantOrSelf { Axis::Descendant } else { axis };
        let mut parts: Vec<_> = [Table::Element, Table::Value]
            .map(|table| self.scan(set.clone(), below, table, &NodeTest::Any))
            .into();
        if axis == Axis::DescendantOrSelf {
            parts.insert(0, set);
        }
        self.union(parts, Compound::UnionAll)
    }

    fn range(&mut self, node: &Node, axis: Axis) -> Range {
        let of_document =
            |column| form("(SELECT {0} FROM document WHERE docID = {1})", [word(column), node.doc.clone()]);
        let (start, end) = (node.order.clone(), node.maxorder.clone());
        let bounds = match axis {
            Axis::DescendantOrSelf => vec![(">=", start), ("<=", end)],
            Axis::Following => vec![(">", end), ("<=", of_document("maxorder"))],
            Axis::Preceding => vec![(">", of_document(ORDER)), ("<", start)],
            Axis::FollowingSibling => {
                let fetched = || {
                    self.fetch("maxorder", "element", &node.doc, &node.parent)
                        .or_else(of_document("maxorder"))
                };
                vec![(">", end), ("<=", node.parentmax.clone().unwrap_or_else(fetched))]
            }
            Axis::PrecedingSibling => vec![(">", node.parent.clone()), ("<", start)],
            _ => vec![(">", start), ("<=", end)],
        };
        let parent = match axis {
            Axis::Child => Some((node.order.clone(), node.path.clone())),
            _ if !axis.is_sibling() => None,
            _ if node.kinds == Kinds::ELEMENT => Some((
                node.parent.clone(),
                form("(SELECT parentID FROM path WHERE pathID = {0})", [node.path.clone()]),
            )),
            _ => {
                let path = self.fetch("pathID", "element", &node.doc, &node.parent).or_else(Expr::Integer(0));
                Some((node.parent.clone(), path))
            }
        };
        Range { bounds, parent, end_before: (axis == Axis::Preceding).then(|| node.order.clone()) }
    }

    /// Joins the rows of one table that lie on the axis and pass the test.
    fn scan(&mut self, mut set: Set, axis: Axis, table: Table, test: &NodeTest) -> Set {
        let context = set.node.clone();
        let mut range = self.range(&context, axis);
        let is_everywhere = set.is_start && !set.single && axis != Axis::Child;
        if is_everywhere {
            (set.from, range) = (Vec::new(), Range::default());
        }
        let kinds = test.kinds(Kinds::ELEMENT) & Kinds::LEAVES;
        let (alias, node) = self.table_node(table, kinds);
        let mut on = if is_everywhere {
            self.in_any_document(&node.order)
        } else {
            self.in_document(&alias, &context.doc)
        };
        let mut name = test.name();
        if table != Table::Value
            && let Some(test) = name.take_if(|test| test.local.is_some())
        {
            on.extend(match range.parent.take() {
                Some((_, path)) => {
                    Some(node.path.clone().equals(self.path_below(&mut set.from, path, &[&test])))
                }
                None => self.searchable_name(&mut set.from, &test).map(|name| node.name.clone().equals(name)),
            });
        }
        on.extend(range.bounds.into_iter().map(|(symbol, bound)| node.order.clone().compare(symbol, bound)));
        on.extend(range.parent.map(|(parent, _)| self.unindexed(node.parent.clone()).equals(parent)));
        if table == Table::Value {
            on.extend(Kinds::VALUES.test(&self.unindexed(Expr::column(&alias, "kind")), kinds));
        } else {
            on.extend(range.end_before.map(|end| node.maxorder.clone().compare("<", end)));
        }
        on.extend(name.and_then(|test| self.has_name(&node.name, &test)));
        set.join(table.join(&alias, on), node);
        Set { single: false, ..set }
    }

    fn attributes(&mut self, mut set: Set, axis: Axis, test: &NodeTest) -> Set {
        let name = match test {
            NodeTest::Name(name) => name.clone(),
            NodeTest::Any => NameTest::default(),
            _ => {
                set.keep(word("FALSE"));
                NameTest::default()
            }
        };
        let test = NodeTest::Name(name.clone());
        if axis == Axis::DescendantAttribute {
            return Set { distinct: set.flat, flat: true, ..self.scan(set, axis, Table::Attribute, &test) };
        }
        let owner = set.node.clone();
        if name.local.is_some() && name.uri.is_some() {
            // The first attribute of this name inside the element is its own, if it has one.
            let first = self.first_inside(&owner, Table::Attribute, &test);
            let mut set = self.open(set, first, None, Kinds::ATTRIBUTE);
            let is_own = self.unindexed(set.node.parent.clone()).equals(owner.order);
            set.from.last_mut().into_iter().for_each(|join| join.on.push(is_own.clone()));
            return Set { flat: true, ..set };
        }
        // An element's attributes lie between it and the next element.
        let next = self.first_inside(&owner, Table::Element, &NodeTest::Any);
        set.node.maxorder = next.or_else(owner.maxorder);
        Set { flat: true, ..self.scan(Set { is_start: false, ..set }, axis, Table::Attribute, &test) }
    }

    /// The number of the first row of a table inside a node.
    fn first_inside(&mut self, node: &Node, table: Table, test: &NodeTest) -> Expr {
        let inside = self.scan(Set::outer(node), Axis::Descendant, table, test);
        let order = inside.node.order.clone();
        let order_by = vec![SortKey { expr: order.clone(), descending: false }];
        Expr::subquery(Query { order_by, limit: Some(1), ..inside.select_one(order).into() })
    }
}
