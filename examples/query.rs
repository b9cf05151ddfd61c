//! Loads a file, asks with a variable, and walks from node to node.

use twigsql::{Input, LoadOptions, Query, QueryOptions, Store};

fn main() -> twigsql::Result<()> {
    let mut store = Store::in_memory()?;
    store.load(Input::text("books.xml", include_str!("books.xml")), &LoadOptions::default())?;

    let cheap = Query::with_options("//book[price < $most]", &QueryOptions::default().variable("most", 10))?;
    let byline = Query::new("concat(title, ', by ', author)")?;
    for book in store.evaluate(&cheap)?.into_nodes()? {
        let book = book?;
        println!("{}", book.evaluate(&byline)?.into_string()?);
        for attribute in book.attributes()? {
            let attribute = attribute?;
            println!("  {} is {}", attribute.name()?, attribute.value()?);
        }
    }

    for emphasis in store.query("//em")? {
        if let Some(parent) = emphasis?.parent()? {
            println!("{}", parent.xml()?);
        }
    }
    println!("{} in all", store.evaluate(&"sum(//price)".parse()?)?.into_number()?);
    Ok(())
}
