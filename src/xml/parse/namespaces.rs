//! The namespace declarations in scope (Namespaces in XML 1.0).

use rustc_hash::FxHashMap;

use crate::xml::error::brief;
use crate::xml::event::XML_NAMESPACE;
use crate::xml::limits::MAX_NAMESPACE;
use crate::xml::rules::XMLNS_NAMESPACE;

/// Prefixes that go out of scope keep their entries, to be used again, while there are at most this many.
const KEPT_PREFIXES: usize = 1024;

#[derive(Default)]
pub(super) struct Namespaces {
    /// Each binding's prefix and URI, one after the other.
    text: String,
    bindings: Vec<Binding>,
    default: Option<usize>,
    by_prefix: FxHashMap<Box<str>, Option<usize>>,
}

struct Binding {
    start: usize,
    uri_start: usize,
    end: usize,
    shadowed: Option<usize>,
}

impl Namespaces {
    #[inline]
    pub fn len(&self) -> usize {
        self.bindings.len()
    }

    /// Binds a prefix, or the default namespace for an empty one. Fails with the cause.
    pub fn declare(&mut self, prefix: &str, uri: &str) -> Result<(), String> {
        if prefix == "xmlns" || uri == XMLNS_NAMESPACE {
            return Err("the prefix `xmlns` and its namespace cannot be declared".into());
        }
        if (prefix == "xml") != (uri == XML_NAMESPACE) {
            return Err(format!(
                "the prefix `xml` and the namespace {XML_NAMESPACE} belong only to each other"
            ));
        }
        if uri.is_empty() && !prefix.is_empty() {
            return Err(format!(
                "the prefix `{}` cannot be bound to an empty namespace name: only XML 1.1 allows that",
                brief(prefix)
            ));
        }
        if uri.len() > MAX_NAMESPACE {
            return Err(format!("this namespace name is longer than the limit of {MAX_NAMESPACE} bytes"));
        }
        if prefix == "xml" {
            return Ok(());
        }
        let index = self.bindings.len();
        let shadowed = if prefix.is_empty() {
            self.default.replace(index)
        } else if let Some(current) = self.by_prefix.get_mut(prefix) {
            current.replace(index)
        } else {
            self.by_prefix.insert(prefix.into(), Some(index)).flatten()
        };
        let start = self.text.len();
        self.text.extend([prefix, uri]);
        self.bindings.push(Binding {
            start,
            uri_start: start + prefix.len(),
            end: self.text.len(),
            shadowed,
        });
        Ok(())
    }

    /// The prefixes and URIs that were declared since there were `len` bindings.
    pub fn since(&self, len: usize) -> impl Iterator<Item = (&str, &str)> {
        (len..self.len()).map(|index| {
            let binding = &self.bindings[index];
            (&self.text[binding.start..binding.uri_start], self.uri_at(index))
        })
    }

    /// Ends the scope of all but the first `len` bindings.
    #[inline(always)]
    pub fn truncate(&mut self, len: usize) {
        while self.bindings.len() > len
            && let Some(Binding { start, uri_start, shadowed, .. }) = self.bindings.pop()
        {
            let prefix = &self.text[start..uri_start];
            if prefix.is_empty() {
                self.default = shadowed;
            } else if shadowed.is_none() && self.by_prefix.len() > KEPT_PREFIXES {
                self.by_prefix.remove(prefix);
            } else if let Some(current) = self.by_prefix.get_mut(prefix) {
                *current = shadowed;
            }
            self.text.truncate(start);
        }
    }

    /// The namespace of an element with this prefix. `None` if the prefix is not declared.
    #[inline(always)]
    pub fn uri(&self, prefix: &str) -> Option<&str> {
        match prefix {
            "" => Some(self.default.map_or("", |index| self.uri_at(index))),
            "xml" => Some(XML_NAMESPACE),
            _ => Some(self.uri_at((*self.by_prefix.get(prefix)?)?)),
        }
    }

    fn uri_at(&self, index: usize) -> &str {
        let binding = &self.bindings[index];
        &self.text[binding.uri_start..binding.end]
    }
}
