//! Twig patterns and their parser.

use std::fmt;
use std::str::FromStr;

use unicode_width::UnicodeWidthStr;

use super::{Axis, JoinError};
use crate::xml::{is_name_char, is_name_start};

/// Sets of pattern nodes are bits of a `u64`, and SQLite joins at most 64 tables.
const MAX_STEPS: usize = 64;

/// A tree of tags, joined by `/` (child) and `//` (descendant).
///
/// The notation is that of the F-Index paper, where `[/x]` and `[//x]` are relative to their step. XPath's
/// `[x]`, `[./x]` and `[.//x]` mean the same as they do there. A step can be `*` or `@name`; a branch can end
/// in `='text'`, a test of its last node's string value; and `and` joins branches. A pattern that starts with
/// a tag matches at any depth.
///
/// ```
/// let pattern: twigsql::join::Pattern = "book[title='XML']//author[fn='jane' and ln='doe']".parse()?;
/// assert_eq!(pattern.node_count(), 5);
/// # Ok::<(), twigsql::join::JoinError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Pattern {
    /// In the order written, which is preorder.
    pub(crate) steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    /// `None` for the wildcard, which matches any element.
    pub name: Option<Name>,
    /// From the parent step, or from the document node.
    pub axis: Axis,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// The node's string value must equal each of these.
    pub values: Vec<String>,
}

/// A tag as written: `local`, `Q{uri}local`, or either after `@`.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub is_attribute: bool,
    pub uri: Option<String>,
    pub local: String,
}

impl Pattern {
    /// The number of nodes in the pattern, and so in each match.
    pub fn node_count(&self) -> usize {
        self.steps.len()
    }
}

impl Step {
    pub fn is_attribute(&self) -> bool {
        self.name.as_ref().is_some_and(|name| name.is_attribute)
    }
}

impl FromStr for Pattern {
    type Err = JoinError;

    fn from_str(text: &str) -> Result<Self, JoinError> {
        let mut parser = Parser::new(text);
        parser.path(None)?;
        parser.end("expected /, // or [; a twig has only tags, *, branches and ='text' tests")?;
        Ok(Self { steps: parser.steps })
    }
}

impl FromStr for Name {
    type Err = JoinError;

    fn from_str(text: &str) -> Result<Self, JoinError> {
        const ONE_TAG: &str = "a structural join takes one tag on each side; use a twig for a path or for *";
        let mut parser = Parser::new(text);
        if parser.rest.starts_with(['*', '/']) {
            return Err(parser.error(ONE_TAG));
        }
        let name = parser.name()?;
        parser.end(ONE_TAG)?;
        Ok(name)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let at = if self.is_attribute { "@" } else { "" };
        match &self.uri {
            Some(uri) => write!(formatter, "{at}Q{{{uri}}}{}", self.local),
            None => write!(formatter, "{at}{}", self.local),
        }
    }
}

struct Parser<'a> {
    text: &'a str,
    /// What is left to read. It never starts with white space.
    rest: &'a str,
    steps: Vec<Step>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        Self { text, rest: text.trim_start(), steps: Vec::new() }
    }

    /// `path ::= ('.'? ('/' | '//'))? step (('/' | '//') step)*`. Returns its last step.
    fn path(&mut self, parent: Option<usize>) -> Result<usize, JoinError> {
        if self.rest.starts_with("./") {
            self.eat(".");
        }
        let implied = if parent.is_some() { Axis::Child } else { Axis::Descendant };
        let axis = self.axis().unwrap_or(implied);
        let mut last = self.step(parent, axis)?;
        while let Some(axis) = self.axis() {
            last = self.step(Some(last), axis)?;
        }
        Ok(last)
    }

    fn axis(&mut self) -> Option<Axis> {
        if self.eat("//") { Some(Axis::Descendant) } else { self.eat("/").then_some(Axis::Child) }
    }

    /// `step ::= ('*' | name) ('[' branch ('and' branch)* ']')*`
    fn step(&mut self, parent: Option<usize>, axis: Axis) -> Result<usize, JoinError> {
        let step = self.steps.len();
        if step == MAX_STEPS {
            return Err(self.error(format!("a pattern can have at most {MAX_STEPS} nodes")));
        }
        let name = if self.eat("*") { None } else { Some(self.name()?) };
        self.steps.push(Step { name, axis, parent, children: Vec::new(), values: Vec::new() });
        if let Some(parent) = parent {
            self.steps[parent].children.push(step);
        }
        while self.eat("[") {
            self.branch(step)?;
            while self.eat_word("and") || self.eat_word("AND") {
                self.branch(step)?;
            }
            if !self.eat("]") {
                return Err(self.error(
                    "expected ], and, or ='text'; a twig has no other operator, but an XPath query does",
                ));
            }
        }
        Ok(step)
    }

    /// `branch ::= path ('=' literal)? | '.' '=' literal`
    fn branch(&mut self, step: usize) -> Result<(), JoinError> {
        let tests_itself = self.rest.strip_prefix('.').is_some_and(|rest| rest.trim_start().starts_with('='));
        let tested = if tests_itself && self.eat(".") { step } else { self.path(Some(step))? };
        if self.eat("=") {
            let value = self.literal()?;
            self.steps[tested].values.push(value);
        }
        Ok(())
    }

    fn literal(&mut self) -> Result<String, JoinError> {
        let Some(quote) = self.rest.chars().next().filter(|first| matches!(first, '\'' | '"')) else {
            return Err(
                self.error("expected text in quotes; a twig compares values as text, as in [year='2007']")
            );
        };
        let Some((value, rest)) = self.rest[1..].split_once(quote) else {
            return Err(self.error(format!("this text has no closing {quote}")));
        };
        self.rest = rest.trim_start();
        Ok(value.to_owned())
    }

    /// `name ::= '@'? ('Q{' uri '}')? NCName`
    fn name(&mut self) -> Result<Name, JoinError> {
        let is_attribute = self.eat("@");
        let mut uri = None;
        if let Some(braced) = self.rest.strip_prefix("Q{") {
            let (inside, rest) =
                braced.split_once('}').ok_or_else(|| self.error("this Q{ has no closing }"))?;
            uri = Some(inside.to_owned());
            self.rest = rest;
        }
        let local = self.word();
        let after = self.rest[local.len()..].trim_start();
        let cause = if local.starts_with(|first: char| first.is_ascii_digit()) {
            "expected a tag; a twig has no positions or numbers, so use an XPath query for them"
        } else if local.starts_with("..") || after.starts_with("::") {
            "a twig has only the axes / and //; use an XPath query for the others"
        } else if !local.starts_with(is_name_start) {
            "expected a tag, as in //book[title]//author"
        } else if after.starts_with(':') {
            "a tag has no prefix here; write its local name, or Q{uri}local to choose a namespace"
        } else if after.starts_with('(') {
            "a twig has no functions or kind tests; test a value as in [title='XML'] or [.='XML']"
        } else {
            self.rest = after;
            return Ok(Name { is_attribute, uri, local: local.to_owned() });
        };
        Err(self.error(cause))
    }

    /// The name characters that come next.
    fn word(&self) -> &'a str {
        &self.rest[..self.rest.find(|c| !is_name_char(c)).unwrap_or(self.rest.len())]
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(word)
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn end(&self, cause: &str) -> Result<(), JoinError> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.error(cause)) }
    }

    fn error(&self, cause: impl Into<String>) -> JoinError {
        let offset = self.text.len() - self.rest.len();
        JoinError::Pattern { cause: cause.into(), text: self.text.to_owned(), offset }
    }
}

/// The text on one line, and a mark under the byte at `offset`.
pub(super) fn underlined(text: &str, offset: usize) -> String {
    let printable = |text: &str| text.replace(char::is_control, " ");
    let column = printable(text.get(..offset).unwrap_or(text)).width();
    format!("  {}\n  {}^", printable(text), " ".repeat(column))
}
