//! The scalar functions. A NULL argument gives NULL.

use library::{Query, Result, RunOptions, SqlOptions, Value};
use rusqlite::functions::Context;
use rusqlite::types::Value as Sql;

use crate::guard::{order_argument, xpath_argument};
use crate::session::Session;

pub(crate) type Function = fn(&Session, &Context<'_>) -> Result<Sql>;

/// Each function's name and number of arguments.
pub(crate) const FUNCTIONS: [(&str, i32, Function); 4] =
    [("xpath_value", 1, value), ("xpath_value", 2, value), ("xpath_xml", 1, xml), ("xpath_sql", 1, sql)];

fn value(session: &Session, arguments: &Context<'_>) -> Result<Sql> {
    let Some(xpath) = xpath_argument(arguments.get_raw(0))? else { return Ok(Sql::Null) };
    let mut options = RunOptions::default().limit(1);
    if arguments.len() > 1 {
        let Some(order) = order_argument(arguments.get_raw(1))? else { return Ok(Sql::Null) };
        options = options.context(order);
    }
    session.read(|store| as_sql(store.evaluate_with(&session.compile(store, xpath)?, &options)?))
}

/// Of nodes or a sequence, the first, or NULL.
fn as_sql(value: Value<'_>) -> Result<Sql> {
    Ok(match value {
        Value::Nodes(mut nodes) => nodes.next().map(|node| node?.value()).transpose()?.into(),
        Value::Sequence(items) => items.into_iter().next().map_or(Ok(Sql::Null), as_sql)?,
        // SQLite takes NaN as NULL.
        Value::Number(number) => number.into(),
        Value::Boolean(truth) => truth.into(),
        text => text.into_string()?.into(),
    })
}

fn xml(session: &Session, arguments: &Context<'_>) -> Result<Sql> {
    let Some(order) = order_argument(arguments.get_raw(0))? else { return Ok(Sql::Null) };
    session.read(|store| Ok(store.node(order)?.xml()?.into()))
}

fn sql(session: &Session, arguments: &Context<'_>) -> Result<Sql> {
    let Some(xpath) = xpath_argument(arguments.get_raw(0))? else { return Ok(Sql::Null) };
    // Only a prefix needs a store.
    let query = match Query::new(xpath) {
        Ok(query) => query,
        Err(error) => match session.read(|store| session.compile(store, xpath)) {
            Err(library::Error::NotAStore { .. }) => return Err(error),
            compiled => compiled?,
        },
    };
    Ok(query.to_sql(&SqlOptions::default())?.to_string().into())
}
