//! What the caller knows of an XPath's prefixes and variables.

use std::collections::BTreeMap;

use super::error::{Span, XPathError, nearest};
use super::lexer::{Token, braced, tokenize};
use super::plan::{Expr, NameTest};
use crate::wording::{BIND_PREFIX, BIND_VARIABLE, IGNORE_NAMESPACES};
use crate::xml::XML_NAMESPACE;

/// The prefix that stands for the documents' default namespace.
pub(crate) const DEFAULT_PREFIX: &str = "_";

#[derive(Clone, Debug, Default)]
pub(crate) struct Bindings {
    /// The URIs that a prefix may stand for. Several make it ambiguous.
    pub namespaces: BTreeMap<String, Vec<String>>,
    /// Each value is a literal.
    pub variables: BTreeMap<String, Expr>,
    pub ignore_namespaces: bool,
    /// The documents are still to be read, so a prefix that is not bound matches any namespace.
    pub is_provisional: bool,
}

impl Bindings {
    /// The prefixes in `xpath` that these bindings leave open.
    pub(crate) fn unbound_prefixes<'a>(&self, xpath: &'a str) -> Vec<&'a str> {
        // Text that cannot be split has no prefixes; compiling it reports why.
        let tokens = tokenize(xpath).unwrap_or_default();
        let mut prefixes: Vec<&str> = tokens
            .windows(2)
            // The prefix of a function is `fn` or `xs`, whatever the documents say.
            .filter(|pair| pair[1].0 != Token::Symbol("("))
            .map(|pair| pair[0].0)
            .filter_map(|token| if let Token::Name(name) = token { Some(name) } else { None })
            .filter_map(|name| name.split_once(':').filter(|_| braced(name).is_none()))
            .map(|(prefix, _)| prefix)
            .filter(|prefix| !matches!(*prefix, "*" | "xml") && !self.namespaces.contains_key(*prefix))
            .filter(|_| !self.ignore_namespaces)
            .collect();
        prefixes.sort_unstable();
        prefixes.dedup();
        prefixes
    }

    pub(super) fn name_test(&self, name: &str, span: &Span) -> Result<NameTest, XPathError> {
        if let Some((uri, local)) = braced(name) {
            let uri = (!self.ignore_namespaces).then_some(uri);
            return Ok(NameTest { uri, local: (local != "*").then(|| local.to_owned()) });
        }
        let (prefix, local) = name.split_once(':').unwrap_or((if name == "*" { "*" } else { "" }, name));
        let uri = match prefix {
            _ if self.ignore_namespaces => None,
            "*" => None,
            "" => Some(""),
            "xml" => Some(XML_NAMESPACE),
            _ if self.is_provisional && !self.namespaces.contains_key(prefix) => None,
            _ => Some(self.uri(prefix, span.start..span.start + prefix.len())?),
        };
        Ok(NameTest { uri: uri.map(str::to_owned), local: (local != "*").then(|| local.to_owned()) })
    }

    fn uri(&self, prefix: &str, span: Span) -> Result<&str, XPathError> {
        let message = match self.namespaces.get(prefix).map(Vec::as_slice) {
            Some([uri]) => return Ok(uri),
            Some([]) if prefix == DEFAULT_PREFIX => "the documents have no default namespace".to_owned(),
            None | Some([]) => format!("unknown prefix '{prefix}'"),
            Some(uris) => format!("'{prefix}' stands for several namespaces in the documents: {uris:?}"),
        };
        let bind = BIND_PREFIX.with(prefix);
        let hint = format!("bind it with {bind}, or match local names with *:name or {IGNORE_NAMESPACES}");
        Err(XPathError::new(span, message).with_hint(hint))
    }

    pub(super) fn variable(&self, name: &str, span: &Span) -> Result<Expr, XPathError> {
        self.variables.get(name).cloned().ok_or_else(|| {
            let hint = match nearest(name, self.variables.keys().map(String::as_str)) {
                Some(near) => format!("did you mean ${near}?"),
                None => format!("give it a value with {}", BIND_VARIABLE.with(name)),
            };
            XPathError::new(span.clone(), format!("unknown variable ${name}")).with_hint(hint)
        })
    }
}
