//! Each prefix is bound to its name's namespace. Where it is not, the name is taken to be right.

use rustc_hash::FxHashMap;

use super::{Audit, Fault};
use crate::backend::sqlite::documents::DECLARE_NAMESPACE;
use crate::backend::sqlite::schema::table_of;
use crate::model::NodeRow;
use crate::xml::{XML_NAMESPACE, can_bind};
use crate::{NodeKind, Order, Result};

const BAD_DECLARATION: Fault = Fault::fatal("namespace declarations that XML does not allow", "order");
const UNBOUND: Fault = Fault::repairable(
    "nodes whose prefix is not bound to their name's namespace",
    "order",
    "given a bound prefix",
);

#[derive(Default)]
pub(super) struct Prefixes {
    /// The innermost binding is the last.
    bound: FxHashMap<String, Vec<String>>,
    /// The prefixes that each open element declares.
    declared: Vec<Vec<String>>,
}

impl Prefixes {
    pub(super) fn open(&mut self) {
        self.declared.push(Vec::new());
    }

    pub(super) fn close(&mut self) {
        for prefix in self.declared.pop().unwrap_or_default() {
            self.bound.get_mut(&prefix).and_then(Vec::pop);
        }
    }

    /// Takes in a declaration of the innermost element.
    pub(super) fn stored(&mut self, audit: &mut Audit<'_>, declaration: &NodeRow<'_>) {
        if !can_bind(declaration.prefix, declaration.value) {
            audit.note(BAD_DECLARATION, declaration.order.0);
        }
        self.bind(declaration.prefix, declaration.value);
    }

    fn bind(&mut self, prefix: &str, uri: &str) {
        self.bound.entry(prefix.to_owned()).or_default().push(uri.to_owned());
        self.declared.last_mut().into_iter().for_each(|own| own.push(prefix.to_owned()));
    }

    /// The namespace of a node of this kind with this prefix.
    fn uri(&self, kind: NodeKind, prefix: &str) -> Option<&str> {
        match (prefix, kind) {
            ("xml", _) => Some(XML_NAMESPACE),
            ("", NodeKind::Attribute) => Some(""),
            _ => self
                .bound
                .get(prefix)
                .and_then(|uris| uris.last())
                .map(String::as_str)
                .or(prefix.is_empty().then_some("")),
        }
    }

    /// The node's new prefix, if its own does not stand for `uri`. `element` is the innermost one.
    pub(super) fn mend(
        &mut self,
        audit: &mut Audit<'_>,
        (kind, node): (NodeKind, Order),
        element: Order,
        prefix: &str,
        uri: &str,
    ) -> Result<Option<String>> {
        if self.uri(kind, prefix) == Some(uri) {
            return Ok(None);
        }
        audit.note(UNBOUND, node.0);
        let in_scope = self.bound.keys().map(String::as_str).chain(["", "xml"]);
        let prefix = match in_scope.filter(|prefix| self.uri(kind, prefix) == Some(uri)).min() {
            Some(bound) => bound.to_owned(),
            None => {
                // To bind a prefix anew on an attribute's element could change the element's own name.
                let wanted =
                    [prefix, ""].map(str::to_owned).into_iter().chain((1..).map(|n| format!("ns{n}")));
                let mut usable = wanted.filter(|prefix| {
                    can_bind(prefix, uri) && (kind == NodeKind::Element || self.uri(kind, prefix).is_none())
                });
                // No prefix can be bound to a reserved namespace, whose names have been noted already.
                let Some(prefix) = can_bind("", uri).then(|| usable.next()).flatten() else {
                    return Ok(None);
                };
                audit.repair(DECLARE_NAMESPACE, (element, &prefix, uri))?;
                self.bind(&prefix, uri);
                prefix
            }
        };
        let sql = format!(r#"UPDATE main.{} SET prefix = nullif(?2, '') WHERE "order" = ?1"#, table_of(kind));
        audit.repair(&sql, (node, &prefix))?;
        Ok(Some(prefix))
    }
}
