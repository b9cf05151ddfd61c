//! A compiled XPath, and what its prefixes and variables stand for.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::plan::{Bool, Expr, Nodes, Number, Text};
use super::{Bindings, DEFAULT_PREFIX, compile};
use crate::{Error, Result};

/// A compiled XPath. It belongs to no store, is cheap to clone, and can be shared between threads.
#[derive(Clone)]
pub struct Query {
    xpath: Arc<str>,
    plan: Arc<Expr>,
    options: QueryOptions,
}

/// What an XPath's prefixes and variables stand for, and where it starts.
#[derive(Clone, Debug, Default)]
pub struct QueryOptions {
    bindings: Bindings,
    document: Option<String>,
}

/// A value for a variable. Make one from a `&str`, `String`, `f64`, `i32` or `bool`.
#[derive(Clone, Debug)]
pub struct Variable(Expr);

impl Query {
    /// Compiles an XPath that has no variables, and no prefixes but `xml`.
    pub fn new(xpath: &str) -> Result<Self> {
        Self::with_options(xpath, &QueryOptions::default())
    }

    /// Compiles an XPath. [`Store::compile`](crate::Store::compile) also knows the prefixes that
    /// the stored documents declare.
    pub fn with_options(xpath: &str, options: &QueryOptions) -> Result<Self> {
        let plan = compile(xpath, &options.bindings)?.into();
        Ok(Self { xpath: xpath.into(), plan, options: options.clone() })
    }

    /// The XPath as it was given.
    pub fn as_str(&self) -> &str {
        &self.xpath
    }

    /// Whether its nodes, if it has any, come in document order. Those of `(b, a)` and `reverse(a)` do not.
    pub fn is_in_document_order(&self) -> bool {
        !matches!(self.plan(), Expr::Nodes(Nodes::Listed(_)))
    }

    pub(crate) fn options(&self) -> &QueryOptions {
        &self.options
    }

    /// The one document that the query starts from, if it names one.
    pub(crate) fn document(&self) -> Option<&str> {
        self.options.document.as_deref()
    }

    pub(crate) fn bindings(&self) -> &Bindings {
        &self.options.bindings
    }

    pub(crate) fn plan(&self) -> &Expr {
        &self.plan
    }

    /// The plan, for a caller that takes each node once and in document order.
    pub(crate) fn node_set(&self) -> Result<&Nodes> {
        match self.plan() {
            Expr::Nodes(Nodes::Listed(_)) => Err(Error::InvalidOption(format!(
                "{self} yields nodes in an order of its own, perhaps with repeats, and here they must be in \
                 document order; write ({self})/. for that"
            ))),
            Expr::Nodes(nodes) => Ok(nodes),
            other => Err(Error::NotANodeSet(other.type_name())),
        }
    }
}

impl FromStr for Query {
    type Err = Error;

    fn from_str(xpath: &str) -> Result<Self> {
        Self::new(xpath)
    }
}

impl fmt::Display for Query {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.xpath)
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Query").field(&self.xpath).finish()
    }
}

impl QueryOptions {
    /// Binds a prefix to a namespace.
    #[must_use]
    pub fn namespace(mut self, prefix: impl Into<String>, uri: impl Into<String>) -> Self {
        self.bindings.namespaces.insert(prefix.into(), vec![uri.into()]);
        self
    }

    /// Gives `$name` a value. It is only ever data, never part of the XPath or of the SQL.
    #[must_use]
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<Variable>) -> Self {
        self.bindings.variables.insert(name.into(), value.into().0);
        self
    }

    /// Matches names by their local part alone.
    #[must_use]
    pub fn ignore_namespaces(mut self, ignore: bool) -> Self {
        self.bindings.ignore_namespaces = ignore;
        self
    }

    /// Starts from the document of this name, instead of from all.
    #[must_use]
    pub fn document(mut self, name: impl Into<String>) -> Self {
        self.document = Some(name.into());
        self
    }

    pub(crate) fn bindings(&self) -> &Bindings {
        &self.bindings
    }

    pub(crate) fn document_name(&self) -> Option<&str> {
        self.document.as_deref()
    }

    pub(crate) fn binds_all_prefixes(&self, xpath: &str) -> bool {
        self.bindings.unbound_prefixes(xpath).is_empty()
    }

    /// For a plan that stands in until the open prefixes can be [completed](Self::completed).
    pub(crate) fn provisional(&self) -> Self {
        let mut options = self.clone();
        options.bindings.is_provisional = true;
        options
    }

    pub(crate) fn unbind(&mut self, prefix: &str) {
        self.bindings.namespaces.remove(prefix);
    }

    /// Binds each prefix of `xpath` that is still open to the URIs that `declared` gives for it,
    /// where the default namespace has the empty prefix.
    pub(crate) fn completed(
        &self,
        xpath: &str,
        mut declared: impl FnMut(&str) -> Result<Vec<String>>,
    ) -> Result<Self> {
        let mut options = self.clone();
        options.bindings.is_provisional = false;
        for prefix in self.bindings.unbound_prefixes(xpath) {
            let uris = declared(if prefix == DEFAULT_PREFIX { "" } else { prefix })?;
            options.bindings.namespaces.insert(prefix.to_owned(), uris);
        }
        Ok(options)
    }
}

impl From<String> for Variable {
    fn from(text: String) -> Self {
        Self(Expr::Text(Text::Literal(text)))
    }
}

impl From<&str> for Variable {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<&String> for Variable {
    fn from(text: &String) -> Self {
        text.clone().into()
    }
}

impl From<f64> for Variable {
    fn from(number: f64) -> Self {
        Self(Expr::Number(Number::Literal(number)))
    }
}

impl From<i32> for Variable {
    fn from(number: i32) -> Self {
        f64::from(number).into()
    }
}

impl From<bool> for Variable {
    fn from(truth: bool) -> Self {
        Self(Expr::Bool(Bool::Literal(truth)))
    }
}
