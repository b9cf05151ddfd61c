//! `matches()`, `replace()` and `tokenize()`: by the database's own patterns, or by functions of ours.

use super::Translator;
use crate::translate::relation::SqlContext;
use crate::translate::sql::{Expr, Template, form, word};
use crate::xpath::plan::{Pattern, Text};
use crate::xpath::regex::{Regex, postgres};

const COMPUTED: &str = "PostgreSQL's patterns differ from XPath's, so there a pattern, its flags and a \
    replacement must each be written in the XPath, or be a variable that the caller binds";

impl Translator<'_> {
    pub(super) fn matches(&mut self, text: &Text, pattern: &Pattern, cx: &SqlContext) -> Expr {
        let own = |regex: &Regex| Ok([postgres::for_testing(regex)?, String::new()]);
        self.with_pattern(self.sql.dialect.matches, (text, pattern, None), own, cx)
    }

    pub(super) fn replace(
        &mut self,
        text: &Text,
        pattern: &Pattern,
        replacement: &Text,
        cx: &SqlContext,
    ) -> Expr {
        let own = |regex: &Regex| {
            let pieces = replacement.literal().and_then(|literal| regex.replacement(literal).ok());
            postgres::for_cutting(regex, &pieces.ok_or(COMPUTED)?)
        };
        self.with_pattern(self.sql.dialect.replace, (text, pattern, Some(replacement)), own, cx)
    }

    /// An array of the tokens.
    pub(super) fn tokenize(&mut self, text: &Text, pattern: &Pattern, cx: &SqlContext) -> Expr {
        self.with_pattern(
            self.sql.dialect.tokenize,
            (text, pattern, None),
            |regex| postgres::for_cutting(regex, &[]),
            cx,
        )
    }

    /// Fills a template with the text, the pattern, the replacement and the flags. `own` writes the second and
    /// the third for a database that has patterns of its own.
    fn with_pattern(
        &mut self,
        template: Template,
        (text, pattern, replacement): (&Text, &Pattern, Option<&Text>),
        own: impl FnOnce(&Regex) -> Result<[String; 2], &'static str>,
        cx: &SqlContext,
    ) -> Expr {
        let text = self.text(text, cx);
        if !self.sql.dialect.has_patterns {
            self.sql.calls_functions = true;
            let (source, flags) = (self.text(&pattern.source, cx), self.text(&pattern.flags, cx));
            let replacement = replacement.map_or(word("''"), |replacement| self.text(replacement, cx));
            return form(template, [text, source, replacement, flags]);
        }
        let written = pattern.compiled.as_ref().ok_or(COMPUTED).and_then(own);
        let [source, replacement] =
            written.inspect_err(|why| self.sql.refusal = Some(why)).unwrap_or_default();
        form(template, [text, self.sql.data(&source), self.sql.data(&replacement)])
    }
}
