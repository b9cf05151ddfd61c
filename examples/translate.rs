//! Translates an XPath to SQL, which needs no store.

use twigsql::{Dialect, Query, QueryOptions, SqlOptions};

fn main() -> twigsql::Result<()> {
    println!("{};\n", twigsql::translate("//book[price < 10]/title", Dialect::Sqlite)?);

    let options = QueryOptions::default().variable("who", "Lewis Carroll");
    let query = Query::with_options("//book[author = $who]", &options)?;
    let statement =
        query.to_sql(&SqlOptions::default().dialect(Dialect::Postgres).ids_only(true).bound(true))?;
    println!("{statement};\n-- with the parameters {:?}", statement.parameters());
    Ok(())
}
