//! XML as related tables, in an SQLite file.

use twigsql::Input;
use twigsql::convert::{ConvertOptions, Destination};
use twigsql::streaming::Reader;

fn main() -> twigsql::Result<()> {
    let reader = Reader::new(Input::path(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/books.xml")));
    let conversion = reader.convert(&ConvertOptions::default().rows("//book"))?;

    let folder = tempfile::tempdir()?;
    let destination = Destination::sqlite(folder.path().join("books.db"));
    println!("{}", conversion.schema(&destination)?.to_sql());

    for table in conversion.write(&destination)?.tables {
        println!("{}: {} rows, below {:?}", table.name, table.rows, table.parents);
    }
    Ok(())
}
