//! The sections that time whole documents going in and out. Times are in seconds.

use std::fs;
use std::path::Path;
use std::process::Command;

use twigsql::{Engine, Store};

use crate::data::{Bench, Data, XMARK, twigsql};
use crate::measure::{header, middle, output, row, seconds_and_megabytes, summarise, warm};
use crate::queries::{MIXED, XMARK_TWIGS};

const RUNS: usize = 3;

/// The median seconds and megabytes of several runs.
fn typical(mut run: impl FnMut() -> (f64, f64)) -> (f64, f64) {
    let (seconds, megabytes) = (0..RUNS).map(|_| run()).unzip();
    (middle(seconds), middle(megabytes))
}

fn load_afresh(xml: &Path, store: &Path) -> (f64, f64) {
    let _ = fs::remove_file(store);
    seconds_and_megabytes(twigsql().arg("load").arg(store).arg(xml))
}

fn megabytes(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.extension() == Some("xml".as_ref()))
            .map(|path| megabytes(&path))
            .sum(),
        Err(_) => path.metadata().unwrap().len() as f64 / 1e6,
    }
}

pub fn load(bench: &Bench) {
    header(&["Data", "MB", "load", "BaseX", "Lead", "Memory, MB", "BaseX's", "Store / input"]);
    let store = bench.folder.join("timed.db");
    for data in [XMARK, Data::Treebank, Data::Mame] {
        let xml = bench.xml(data);
        let (ours, memory) = typical(|| load_afresh(&xml, &store));
        let (theirs, their_memory) = typical(|| seconds_and_megabytes(&bench.basex_create(data)));
        let elements = output(twigsql().arg("query").arg(&store).arg("count(//*)"));
        assert_eq!(
            elements.trim(),
            bench.basex(data, &["//*"])[0].nodes.to_string(),
            "the elements of {data:?}"
        );
        let size = megabytes(&xml);
        row(
            &data.name(),
            &[size, ours, theirs, theirs / ours, memory, their_memory, megabytes(&store) / size],
        );
    }
    fs::remove_file(store).unwrap();
}

pub fn export(bench: &Bench) {
    let (xml, store) = (bench.xml(XMARK), bench.store(XMARK));
    let exported = bench.folder.join("exported.xml");
    output(twigsql().arg("export").arg(&store).stdout(fs::File::create(&exported).unwrap()));
    let canonical = |path: &Path| output(Command::new("xmllint").arg("--c14n").arg(path));
    assert!(canonical(&exported) == canonical(&xml), "the export differs from the input");
    fs::remove_file(exported).unwrap();

    header(&["Work", "twigsql", "xmllint reads and rewrites", "Lead"]);
    let (peer, _) = typical(|| seconds_and_megabytes(Command::new("xmllint").arg(&xml)));
    for (label, command, rows) in
        [("export", "export", None), ("table of all persons", "table", Some("/site/people/person"))]
    {
        let (ours, _) = typical(|| seconds_and_megabytes(twigsql().arg(command).arg(&store).args(rows)));
        row(label, &[ours, peer, peer / ours]);
    }
}

pub fn scale(bench: &Bench) {
    let xpaths = [&XMARK_TWIGS[..], &MIXED[..]].concat();
    let path = bench.folder.join("timed.db");
    let [(small_load, small_times), (large_load, large_times)] = ["1", "10"].map(|factor| {
        let xml = bench.xml(Data::GeneratedXmark(factor));
        let load =
            if factor == "1" { typical(|| load_afresh(&xml, &path)) } else { load_afresh(&xml, &path) };
        let store = Store::open(&path).unwrap();
        (load, xpaths.iter().map(|xpath| warm(&store, xpath, Engine::Merge).seconds).collect::<Vec<_>>())
    });
    fs::remove_file(path).unwrap();
    header(&["Work", "Factor 1", "Factor 10", "Growth"]);
    row("load, s", &[small_load.0, large_load.0, large_load.0 / small_load.0]);
    row("load, MB of memory", &[small_load.1, large_load.1, large_load.1 / small_load.1]);
    let growth = |((xpath, small), large): ((&&str, f64), f64)| {
        row(xpath, &[small * 1e3, large * 1e3, large / small]);
        large / small
    };
    summarise(
        "Growth of the queries (ms)",
        &xpaths.iter().zip(small_times).zip(large_times).map(growth).collect::<Vec<_>>(),
    );
}
