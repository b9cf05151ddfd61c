//! The SQL functions for XPath's regular expressions, which stock SQLite lacks.

use std::cell::RefCell;

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::Value;

use crate::Result;
use crate::xpath::failure::MARK;
use crate::xpath::regex::Regex;

/// What a function makes of its regex, its text and its replacement.
type Function = fn(&Regex, &str, &str) -> Result<Value, String>;

/// Each function takes the text and the pattern first, and the flags last.
const FUNCTIONS: [(&str, i32, Function); 3] = [
    ("twigsql_matches", 3, |regex, text, _| Ok(regex.is_match(text).into())),
    ("twigsql_replace", 4, |regex, text, replacement| {
        let mut replaced = String::new();
        regex.replace(text, replacement, &mut replaced).map(|()| replaced.into())
    }),
    ("twigsql_tokenize", 3, |regex, text, _| {
        Ok(serde_json::Value::from_iter(regex.tokenize(text)?).to_string().into())
    }),
];

/// Adds `twigsql_matches`, `twigsql_replace` and `twigsql_tokenize` to a connection, unless it has them.
///
/// A statement for SQLite calls them if its XPath has a regular expression, as
/// [`Statement::needs_functions`](crate::Statement::needs_functions) tells.
pub fn register_functions(connection: &Connection) -> Result<()> {
    // To replace a function fails while any statement runs.
    if connection.prepare("SELECT twigsql_tokenize('', '', '')").is_ok() {
        return Ok(());
    }
    let flags =
        FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC | FunctionFlags::SQLITE_INNOCUOUS;
    for (name, arguments, function) in FUNCTIONS {
        let recent = RefCell::new(Vec::new());
        connection.create_scalar_function(name, arguments, flags, move |context| {
            call(function, context, &mut recent.borrow_mut())
        })?;
    }
    Ok(())
}

/// A NULL argument gives NULL.
fn call(function: Function, context: &Context<'_>, recent: &mut Vec<Regex>) -> rusqlite::Result<Value> {
    let arguments = (0..context.len()).map(|index| context.get_raw(index).as_str_or_null());
    let Some(arguments) = arguments.collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(Value::Null) };
    let (source, flags) = (arguments[1], arguments[arguments.len() - 1]);
    let outcome =
        Regex::reusing(recent, source, flags).and_then(|regex| function(regex, arguments[0], arguments[2]));
    // The message is quoted, as those are that plain SQL raises.
    outcome.map_err(|message| rusqlite::Error::UserFunctionError(format!("\"{MARK}{message}\"").into()))
}
