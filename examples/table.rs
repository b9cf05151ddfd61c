//! Turns XML into rows: with typed columns, with inferred ones, and as a view.

use twigsql::{Column, ColumnType, Input, LoadOptions, QueryOptions, SaveOptions, Store};

fn main() -> twigsql::Result<()> {
    let mut store = Store::in_memory()?;
    store.load(Input::text("books.xml", include_str!("books.xml")), &LoadOptions::default())?;

    let columns = [
        Column::new("title", "title"),
        Column::new("price", "price").with_type(ColumnType::Real),
        "tags[]=tag".parse()?,
    ];
    let books = store.table("//book", columns, &QueryOptions::default())?;
    for row in store.rows(&books)? {
        let cells = row?.cells;
        println!("{:34}{:>6}  {}", cells[0], cells[1], cells[2]);
    }

    for column in store.table("//book", [], &QueryOptions::default())?.columns() {
        println!("inferred {column}");
    }

    store.save_view("books", &books, &SaveOptions::default())?;
    let total: f64 = store.connection().query_row("SELECT sum(price) FROM books", [], |row| row.get(0))?;
    println!("{total} in all");
    Ok(())
}
