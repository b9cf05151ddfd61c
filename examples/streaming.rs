//! Nodes, a total and rows straight from a file, with no store.

use twigsql::streaming::Reader;
use twigsql::{Column, Input, QueryOptions};

fn main() -> twigsql::Result<()> {
    // A reader answers one question.
    let books = || Reader::new(Input::path(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/books.xml")));
    let options = QueryOptions::default().variable("most", 10);

    for title in books().query("//book[price < $most]/title", &options)? {
        println!("{}", title?.value()?);
    }
    println!("{} in all", books().evaluate("sum(//price)", &options)?.into_number()?);

    let reader = books();
    for row in reader.table("//book", [Column::new("year", "@year"), "tags[]=tag".parse()?], &options)? {
        println!("{:?}", row?.cells);
    }
    for warning in reader.take_report().warnings {
        eprintln!("warning: {warning}");
    }
    Ok(())
}
