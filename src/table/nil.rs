//! XML Schema's way to say NULL: `xsi:nil="true"` on an element with nothing in it.

use crate::xpath::plan::Bool;
use crate::xpath::strings::is_blank;
use crate::{Query, QueryOptions, Result};

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

pub(crate) fn is_attribute(uri: &str, local: &str) -> bool {
    local == "nil" && uri == SCHEMA_INSTANCE
}

/// What the attribute's value says, if it is a boolean.
pub(crate) fn truth(value: &str) -> Option<bool> {
    match value.trim_matches(is_blank) {
        "true" | "1" => Some(true),
        "false" | "0" => Some(false),
        _ => None,
    }
}

/// Whether the context node is nil. One that has text all the same keeps it.
pub(crate) fn test() -> Result<Bool> {
    let xpath = "@xsi:nil[normalize-space() = 'true' or normalize-space() = '1'] and not(normalize-space())";
    let query = Query::with_options(xpath, &QueryOptions::default().namespace("xsi", SCHEMA_INSTANCE))?;
    Ok(query.plan().clone().into_bool())
}
