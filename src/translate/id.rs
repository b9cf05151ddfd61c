//! `id()`. No index leads to IDs, so they are gathered once for the statement.

use super::domain::Domain;
use super::node::{Kinds, Node, Table};
use super::set::Set;
use super::sql::{Column, Expr, Join, ORDER, Placement, Query, Select, Source, form, word};
use super::translator::{Focus, Translator, Type};
use crate::xpath::plan::{Axis, NameTest, NodeTest, Step, Strings};

impl Translator<'_> {
    pub(super) fn id(&mut self, strings: &Strings, focus: &Focus) -> Set {
        let tokens = self.tokens(strings, focus);
        let mut set = self.root(focus);
        let token = Expr::column(&tokens.alias, "value");
        set.from.insert(0, tokens);
        let roots = Domain::roots(set.node.domain.as_ref());
        let (wanted, ids) = (self.pair_as_text([set.node.doc.clone(), token], Type::Text), self.ids(&roots));
        let owner = self.look_up(wanted, "ids", ids, Type::Integer);
        let mut set = self.open(set, owner, None, Kinds::ELEMENT);
        let any = Step::new(Axis::Descendant, NodeTest::Name(NameTest::default()));
        set.node.domain = Domain::after(Some(&roots), &any, Kinds::ELEMENT);
        Set { distinct: false, single: false, flat: false, ..set }
    }

    /// A table of the words in the strings, and perhaps the empty string.
    fn tokens(&mut self, strings: &Strings, focus: &Focus) -> Join {
        let (source, text) = match strings {
            Strings::One(text) => {
                let text = self.text(text, focus);
                self.given(text)
            }
            Strings::Each(nodes) => {
                let (set, alias) = (self.nodes(nodes, focus), self.names.fresh("strings"));
                let texts = vec![Column::new("value", self.string_value(&set.node))];
                (
                    Join::derived(Placement::Named, Query::fenced(set.select(texts)), &alias),
                    Expr::column(&alias, "value"),
                )
            }
        };
        let split = self.pick(
            r#"json_each('[' || replace(json_quote({0}), ' ', '","') || ']')"#,
            "unnest(string_to_array({0}, ' '))",
        );
        let (each, alias) = (self.names.fresh("word"), self.names.fresh("tokens"));
        let from =
            vec![source, Join::new(Source::Function(form(split, [self.blanks_as_spaces(text)])), &each)];
        let words = Select::new(vec![Column::new("value", Expr::column(&each, "value"))], from, Vec::new());
        Join::derived(Placement::Named, Query::fenced(words), &alias)
    }

    /// For each document and ID, the first element that has it.
    fn ids(&mut self, documents: &Domain) -> Select {
        let start = self.domain(documents);
        let mut set = self.axis(start, Axis::DescendantAttribute, &NodeTest::Any);
        let Node { doc, order, parent, .. } = set.node.clone();
        let is_id = set.from.last().map(|attribute| self.unindexed(Expr::column(&attribute.alias, "isid")));
        set.filter.extend(is_id.map(|is_id| is_id.equals(Expr::Integer(1))));
        let (alias, row) = self.table_node(Table::Value, Kinds::ATTRIBUTE);
        let text = Expr::column(&alias, "value");
        let mut on = self.in_document(&alias, &doc);
        on.extend([Expr::column(&alias, ORDER).equals(order), text.clone().compare("<>", word("''"))]);
        set.join(Table::Value.join(&alias, on), row);
        let id = self.pair_as_text([doc, text], Type::Text);
        let columns = vec![Column::new("id", id.clone()), Column::new("value", form("min({0})", [parent]))];
        Select { group_by: vec![id], ..set.select(columns) }
    }
}
