//! twigsql beside pugixml, BaseX, libxml2, Saxon, xml2arrow and the `sqlite3` shell, in one run.
//!
//! `cargo bench --bench peers [-- SECTION...]` prints Markdown tables, and fails if any answers
//! disagree. docs/performance.md has the method.

mod collections;
mod converting;
mod data;
mod loading;
mod measure;
mod peers;
mod queries;
mod querying;
mod streaming;
mod unions;

use data::Bench;

type Section = (&'static str, fn(&Bench));

const SECTIONS: [Section; 19] = [
    ("file-queries", streaming::queries),
    ("file-tables", streaming::tables),
    ("file-memory", streaming::memory),
    ("convert", converting::convert),
    ("twigs", querying::twigs),
    ("mixed", querying::mixed),
    ("lookups", querying::lookups),
    ("text", querying::text),
    ("text-index", querying::text_index),
    ("collection", querying::collection),
    ("sequences", querying::sequences),
    ("process", querying::process),
    ("sql", querying::stock_sqlite),
    ("cliffs", querying::cliffs),
    ("unions", unions::ancestors),
    ("load", loading::load),
    ("documents", collections::documents),
    ("export", loading::export),
    ("scale", loading::scale),
];

fn main() {
    // As the command does. The library leaves the allocator to its host.
    twigsql::cli::keep_freed_memory();
    let names = SECTIONS.map(|(name, _)| name);
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    assert!(wanted.iter().all(|name| names.contains(&name.as_str())), "the sections are {names:?}");
    let bench = Bench::new();
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n### {name}");
            run(&bench);
        }
    }
}
