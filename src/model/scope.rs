//! The namespaces in scope on an element.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::entry::Entry;
use crate::xml::XML_NAMESPACE;
use crate::{Order, Result};

/// (prefix, URI) pairs, sorted by prefix. The default namespace has the empty prefix.
pub(crate) type InScope = Arc<[(String, String)]>;

/// Stored nodes that can be looked up by number, with their namespace declarations.
pub(crate) trait Ancestry {
    fn entry(&self, order: Order) -> Result<Entry>;

    /// The (prefix, URI) pairs that an element itself declares. `xmlns=""` has an empty URI.
    fn declarations(&self, element: Order) -> Result<Vec<(String, String)>>;

    /// Whether any element declares a namespace.
    fn has_declarations(&self) -> Result<bool>;
}

/// The scopes of some elements that lie one inside another.
pub(crate) struct ScopeStack {
    outermost: InScope,
    /// Each element's range and scope, outermost first.
    open: Vec<(RangeInclusive<Order>, InScope)>,
}

impl Default for ScopeStack {
    fn default() -> Self {
        Self { outermost: [("xml".to_owned(), XML_NAMESPACE.to_owned())].into(), open: Vec::new() }
    }
}

impl ScopeStack {
    /// Closes the elements that do not hold this node.
    pub(crate) fn move_to(&mut self, node: Order) {
        while self.open.pop_if(|(range, _)| !range.contains(&node)).is_some() {}
    }

    /// Opens an element inside the innermost one.
    pub(crate) fn open(&mut self, range: RangeInclusive<Order>, declared: Vec<(String, String)>) {
        let mut scope = self.in_scope();
        if !declared.is_empty() {
            let merged: BTreeMap<_, _> = scope.iter().cloned().chain(declared).collect();
            scope = merged.into_iter().filter(|(_, uri)| !uri.is_empty()).collect();
        }
        self.open.push((range, scope));
    }

    pub(crate) fn in_scope(&self) -> InScope {
        self.open.last().map_or(&self.outermost, |(_, scope)| scope).clone()
    }
}

/// Finds the scope of stored elements. It remembers the last one's ancestors, so that elements in document
/// order cost one look-up each.
#[derive(Default)]
pub(crate) struct Scopes {
    ancestors: ScopeStack,
    has_declarations: Option<bool>,
}

impl Scopes {
    pub(crate) fn of(&mut self, nodes: &dyn Ancestry, element: Order) -> Result<InScope> {
        let has_declarations = self.has_declarations.map_or_else(|| nodes.has_declarations(), Ok)?;
        if *self.has_declarations.insert(has_declarations) {
            self.ancestors.move_to(element);
            let known = self.ancestors.open.last().map(|(range, _)| *range.start());
            let (mut unknown, mut next) = (Vec::new(), Some(element));
            while let Some(order) = next.filter(|&order| Some(order) > known) {
                let entry = nodes.entry(order)?;
                next = entry.parent_order();
                unknown.push(entry);
            }
            for entry in unknown.into_iter().rev() {
                self.ancestors.open(entry.order..=entry.max, nodes.declarations(entry.order)?);
            }
        }
        Ok(self.ancestors.in_scope())
    }
}
