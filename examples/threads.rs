//! Compiles a query once, and runs it on several threads, each with a connection of its own.

use std::thread;

use twigsql::{Input, LoadOptions, Query, Store};

fn main() -> twigsql::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("books.db");
    Store::create(&path)?
        .load(Input::text("books.xml", include_str!("books.xml")), &LoadOptions::default())?;

    let query = Query::new("count(//book)")?;
    let count = || Store::open_read_only(&path)?.evaluate(&query)?.into_number();
    thread::scope(|scope| {
        for reader in [scope.spawn(count), scope.spawn(count)] {
            println!("{} books", reader.join().expect("a reader panicked")?);
        }
        Ok(())
    })
}
