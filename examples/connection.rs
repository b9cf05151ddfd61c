//! Keeps XML beside an application's own tables, in its own connection and transaction.

use twigsql::rusqlite::Connection;
use twigsql::{Input, LoadOptions, Order, Store};

fn main() -> twigsql::Result<()> {
    let mut connection = Connection::open_in_memory()?;
    connection.execute_batch("CREATE TABLE to_read (book INTEGER)")?;

    let transaction = connection.transaction()?;
    let mut store = Store::create_in(&*transaction)?;
    store.load(Input::text("books.xml", include_str!("books.xml")), &LoadOptions::default())?;
    for book in store.query("//book[tag = 'gothic']")? {
        transaction.execute("INSERT INTO to_read VALUES (?1)", [book?.order()])?;
    }
    transaction.commit()?;

    let book: Order = connection.query_row("SELECT book FROM to_read", [], |row| row.get(0))?;
    let store = Store::from_connection(&connection)?;
    for title in store.node(book)?.query("title")? {
        println!("{}", title?.value()?);
    }
    Ok(())
}
