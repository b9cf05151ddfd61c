//! XPath to SQL, with no store.

use crate::{Dialect, Query, Result, SqlOptions};

/// Translates an XPath to one SQL statement over a store's tables. No store is needed.
///
/// ```
/// let sql = twigsql::translate("//book[price < 10]/title", twigsql::Dialect::Sqlite)?;
/// assert!(sql.contains("SELECT"));
/// # Ok::<(), twigsql::Error>(())
/// ```
pub fn translate(xpath: &str, dialect: Dialect) -> Result<String> {
    Ok(Query::new(xpath)?.to_sql(&SqlOptions::default().dialect(dialect))?.to_string())
}
