//! Node-set expressions.

use super::Translator;
use crate::translate::optimize::rewrite::with_ancestors_merged;
use crate::translate::relation::positions::Numbering;
use crate::translate::relation::properties::string_value;
use crate::translate::relation::{Domain, SqlContext, SqlNodes, id, start};
use crate::translate::sql::*;
use crate::xpath::correlation::CorrelatedStep;
use crate::xpath::plan::{Nodes, Strings, Text};
use crate::xpath::with_stack;

impl Translator<'_> {
    /// The nodes, in no order and perhaps with duplicates.
    pub(super) fn nodes(&mut self, nodes: &Nodes, cx: &SqlContext) -> SqlNodes {
        with_stack(|| match nodes {
            Nodes::Context => match &cx.node {
                Some(node) => SqlNodes::outer(node),
                None if self.options.context.is_some() => start::callers_node(self.sql),
                None => start::documents(self.sql, self.document),
            },
            Nodes::Root => {
                let set = self.nodes(&Nodes::Context, cx);
                start::root(self.sql, set)
            }
            Nodes::Document(name) => {
                if let Text::Literal(name) = &**name {
                    return start::documents(self.sql, Some(name));
                }
                let correlated = (cx.node.is_some() || cx.is_repeated) && !name.needs().is_constant();
                let name = self.text(name, cx);
                SqlNodes { correlated, ..start::document_named(self.sql, name) }
            }
            Nodes::Id(strings) => self.id(strings, cx),
            Nodes::Path { start, steps } => {
                let correlated = CorrelatedStep::of(nodes, cx.node.is_none());
                correlated.and_then(|step| self.correlated(&step, cx)).unwrap_or_else(|| {
                    let start = self.nodes(start, cx);
                    self.steps(start, steps)
                })
            }
            Nodes::At(variable, nodes) => self.nodes(nodes, &self.at(*variable)),
            Nodes::Sequence(sequence) | Nodes::Listed(sequence) => {
                self.items(sequence, cx).into_nodes(cx.node.is_some() || cx.is_repeated)
            }
            Nodes::Intersect(left, right) | Nodes::Except(left, right) => {
                let sets = vec![self.nodes(left, cx), self.nodes(right, cx)];
                let (domain, kinds) = (sets[0].node.domain.clone(), sets[0].node.kinds);
                let compound =
                    if let Nodes::Except(..) = nodes { Compound::Except } else { Compound::Intersect };
                let mut set = SqlNodes::union(self.sql, sets, compound);
                set.node.narrow(kinds);
                set.node.domain = domain;
                set
            }
            Nodes::Filter { input, predicates } => {
                let input = self.nodes(input, cx);
                self.predicates(input, predicates, Numbering::Whole { reverse: false })
            }
            Nodes::Union(operands) => {
                if let Some(merged) = with_ancestors_merged(nodes) {
                    return self.nodes(&merged, cx);
                }
                let sets: Vec<_> = operands.iter().map(|operand| self.nodes(operand, cx)).collect();
                let domain =
                    Domain::either(sets.iter().map(|set| (set.node.domain.as_ref(), set.node.kinds)));
                let mut union = SqlNodes::union(self.sql, sets, Compound::Union);
                union.node.domain = domain;
                union
            }
        })
    }

    pub(super) fn distinct_nodes(&mut self, nodes: &Nodes, cx: &SqlContext) -> SqlNodes {
        self.nodes(nodes, cx).deduplicated(self.sql)
    }

    /// All the nodes of a domain, as an uncorrelated set.
    pub(super) fn domain(&mut self, domain: &Domain) -> SqlNodes {
        let start = start::documents(self.sql, domain.document.as_deref());
        self.steps(start, &domain.steps).deduplicated(self.sql)
    }

    /// Joins each row of the set with the string values of `nodes` from that row's node.
    pub(super) fn join_values(&mut self, set: &mut SqlNodes, nodes: &Nodes) -> Expr {
        let found = self.distinct_nodes(nodes, &set.context());
        let value = string_value(self.sql, &found.node);
        if found.from.iter().all(|join| matches!(join.source, FromItem::Table(_))) {
            set.from.extend(found.from);
            set.filter.extend(found.filter);
            return value;
        }
        // A derived table cannot read the tables before it in a plain join.
        self.sql.join_each(&mut set.from, found.select_one(value).into())
    }

    fn id(&mut self, strings: &Strings, cx: &SqlContext) -> SqlNodes {
        let (source, text) = match strings {
            Strings::One(text) => {
                let text = self.text(text, cx);
                self.sql.given(text)
            }
            Strings::Each(nodes) => {
                let (set, alias) = (self.nodes(nodes, cx), self.sql.alias("strings"));
                let texts = items([("value", string_value(self.sql, &set.node))]);
                (Join::named(SqlQuery::fenced(set.select(texts)), &alias), column(&alias, "value"))
            }
        };
        let (tokens, documents) = (id::tokens(self.sql, source, text), self.nodes(&Nodes::Root, cx));
        id::elements(self.sql, documents, tokens)
    }
}
