//! The ways out that messages name, each as its reader can take it: a flag or a command on the
//! command line, and a method in Rust.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

/// It is the process's, because a process is the command for all its life or never.
static IS_COMMAND: AtomicBool = AtomicBool::new(false);

#[cfg(feature = "cli")]
pub(crate) fn use_the_commands_terms() {
    IS_COMMAND.store(true, Ordering::Relaxed);
}

/// The words for the command line, and those for Rust.
#[derive(Clone, Copy)]
pub(crate) struct Term<'a>(pub &'a str, pub &'a str);

impl<'a> Term<'a> {
    pub(crate) fn as_str(self) -> &'a str {
        if IS_COMMAND.load(Ordering::Relaxed) { self.0 } else { self.1 }
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

pub(crate) const DTD: Term = Term("--dtd", "`ReadOptions::dtd`");
pub(crate) const ENCODING: Term = Term("--encoding", "`ReadOptions::encoding`");
pub(crate) const EXCLUDE: Term = Term("--exclude", "`ReadOptions::exclude`");
pub(crate) const EXTERNAL_ENTITIES: Term = Term("--external-entities", "`ReadOptions::external_entities`");
pub(crate) const INCLUDE: Term = Term("--include", "`ReadOptions::include`");
pub(crate) const MAX_DEPTH: Term = Term("--max-depth", "`ReadOptions::max_depth`");
pub(crate) const RECOVER: Term = Term("--recover", "`ReadOptions::recover`");
pub(crate) const SALVAGE: Term = Term("--salvage", "`ReadOptions::salvage`");
pub(crate) const STRICT: Term = Term("--strict", "`ReadOptions::strict`");

pub(crate) const GAP: Term = Term("--gap", "`LoadOptions::gap`");
pub(crate) const KEEP_GOING: Term = Term("--keep-going", "`LoadOptions::keep_going`");
pub(crate) const NAME: Term = Term("--name", "`Input::named`");
pub(crate) const REPLACE_DOCUMENT: Term = Term("--replace", "`LoadOptions::replace`");
pub(crate) const REPLACE_TABLE: Term = Term("--replace", "`SaveOptions::replace`");

pub(crate) const CHECK: Term = Term("`twigsql check`", "`Store::check`");
pub(crate) const CREATE: Term = Term("`twigsql load`", "`Store::create`");
pub(crate) const DOCUMENTS: Term = Term("`twigsql docs`", "`Store::documents`");
pub(crate) const EXPORT: Term = Term("`twigsql export`", "`postgres::Store::export`");
pub(crate) const LOAD: Term = Term("`twigsql load`", "`Store::load`");
pub(crate) const REINDEX: Term = Term("`twigsql reindex`", "`Store::reindex`");
pub(crate) const REMOVE: Term = Term("`twigsql remove`", "`Store::remove`");
