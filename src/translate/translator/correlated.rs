//! A step that compares a key with a variable, as a look-up in a table of the candidates by their keys, which
//! the database builds once. `xpath/correlation.rs` has the terms.

use super::Translator;
use crate::model::Kinds;
use crate::translate::relation::items::{Item, SqlItems};
use crate::translate::relation::positions::Numbering;
use crate::translate::relation::{SqlContext, SqlNodes};
use crate::translate::scalar::lookup::{look_up, pair_as_text};
use crate::translate::sql::*;
use crate::xpath::correlation::{CorrelatedStep, Equality};
use crate::xpath::plan::{Axis, Bool, Comparison, ItemType, Nodes, Predicate};

impl Translator<'_> {
    /// The nodes of the whole path. `None` if it is best translated step by step.
    pub(super) fn correlated(&mut self, step: &CorrelatedStep<'_>, cx: &SqlContext) -> Option<SqlNodes> {
        let equality = step.equality.as_ref().filter(|_| step.step.has_fixed_positions());
        let found = match (&step.anchors, step.candidates.relative_steps()) {
            (None, _) => self.keyed(step, equality?, None, cx),
            (Some(anchors), None) => {
                let (equality, anchors) = (equality?, self.nodes(anchors, cx));
                self.keyed(step, equality, Some(anchors), cx)
            }
            (Some(anchors), Some(steps)) => {
                let anchors = self.nodes(anchors, cx);
                // The table lists the candidates of every node that can be an anchor. Sideways they would
                // be too many, and a key that can fail could do so for a node that the XPath never reaches.
                let can_be_listed = |equality: &&Equality| {
                    let can_fail = (step.candidates.needs() | equality.key.needs()).can_fail;
                    anchors.node.domain.is_some()
                        && !anchors.node.kinds.meets(Kinds::NAMESPACE)
                        && steps.iter().all(|step| step.axis.stays_in_subtree())
                        && (!can_fail || anchors.node.kinds == Kinds::DOCUMENT)
                };
                match equality.filter(can_be_listed) {
                    Some(equality) => self.keyed(step, equality, Some(anchors), cx),
                    None => self.steps(
                        anchors,
                        &[&steps[..steps.len() - 1], std::slice::from_ref(step.step)].concat(),
                    ),
                }
            }
        };
        Some(self.steps(found, step.rest))
    }

    fn keyed(
        &mut self,
        step: &CorrelatedStep<'_>,
        equality: &Equality,
        anchors: Option<SqlNodes>,
        cx: &SqlContext,
    ) -> SqlNodes {
        let all = anchors
            .as_ref()
            .and_then(|anchors| anchors.node.domain.clone())
            .map(|domain| self.domain(&domain));
        let (table, like) = self.table_of_keys(&step.candidates, equality, all);
        let anchors = anchors.map(|anchors| SqlItems::of_nodes(self.sql, anchors));
        let anchor = anchors.as_ref().map(|anchors| anchors.item.node().clone());
        let mut probes = self.items(&equality.probe, &anchor.as_ref().map_or(cx.clone(), SqlContext::on));
        if let Some(anchors) = anchors {
            probes = anchors.join(self.sql, probes);
        }
        let id = self.key_as_text(anchor.map(|anchor| anchor.order), probes.item.clone());
        let matches =
            form(self.sql.dialect.parse_packed_nodes, [look_up(self.sql, id, "keyed", table, SqlType::Text)]);
        let matches = SqlItems::unpacked(self.sql, matches, &like);
        let found = probes.join(self.sql, matches).into_nodes(true);
        // Numbers that differ can have the same text.
        let recheck = (equality.key.of == ItemType::Number).then(|| {
            Predicate::Test(Bool::CompareItems(
                Comparison::Equal,
                equality.key.clone(),
                equality.probe.clone(),
            ))
        });
        let numbering = if matches!(step.step.axis, Axis::Itself | Axis::Parent) {
            Numbering::Alone
        } else {
            Numbering::Siblings
        };
        self.predicates(found, &[recheck.as_slice(), &step.predicates].concat(), numbering)
    }

    /// For each of `anchors` and each key, the packed candidates. Also gives one of those, for its type.
    fn table_of_keys(
        &mut self,
        candidates: &Nodes,
        equality: &Equality,
        anchors: Option<SqlNodes>,
    ) -> (Select, Item) {
        let anchor = anchors.as_ref().map(|anchors| anchors.node.order.clone());
        let found = self.nodes(candidates, &anchors.as_ref().map_or(SqlContext::START, SqlNodes::context));
        let mut found = SqlItems::of_nodes(self.sql, found);
        if let Some(anchors) = anchors {
            found = SqlItems::of_nodes(self.sql, anchors).join(self.sql, found);
        }
        let candidate = found.item.clone();
        let keys = self.items(&equality.key, &SqlContext::on(candidate.node()));
        let mut keys = found.join(self.sql, keys);
        let columns = items([
            ("id", self.key_as_text(anchor, keys.item.clone())),
            ("node", candidate.clone().encoded(self.sql)),
        ]);
        let alias = self.sql.alias("keys");
        let from = vec![Join::named(SqlQuery::fenced(Select { columns, ..keys.take_rows() }), &alias)];
        let id = column(&alias, "id");
        let columns =
            items([("id", id.clone()), ("value", form(self.sql.dialect.pack, [column(&alias, "node")]))]);
        (
            Select { group_by: vec![id.clone()], ..Select::new(columns, from) }.filtered(id.not_null()),
            candidate,
        )
    }

    /// Text that is the same for equal keys of one anchor. It is NULL for NaN.
    fn key_as_text(&mut self, anchor: Option<Expr>, key: Item) -> Expr {
        let text = match key {
            // Adding zero turns negative zero into zero.
            Item::Value(number, SqlType::Real) => self.sql.cast(form("({0} + 0.0)", [number]), SqlType::Text),
            text => text.value(),
        };
        pair_as_text(anchor.unwrap_or(word("''")), text)
    }
}
