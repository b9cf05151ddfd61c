//! The sections that time whole documents going in and out. Times are in seconds.

use std::fs;
use std::path::Path;
use std::process::Command;

use twigsql::{Engine, Store};

use crate::data::{Bench, Data, XMARK, twigsql};
use crate::measure::{header, output, row, seconds_and_megabytes, summarise, typical, warm};
use crate::queries::{MIXED, XMARK_TWIGS};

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
    header(&[
        "Data",
        "MB",
        "load",
        "BaseX",
        "Lead",
        "Memory, MB",
        "BaseX's",
        "Store / input",
        "check",
        "check / BaseX",
    ]);
    let store = bench.folder.join("timed.db");
    for data in [XMARK, Data::Treebank, Data::Mame] {
        let xml = bench.xml(data);
        let works: [&dyn Fn() -> (f64, f64); 3] =
            [&|| load_afresh(&xml, &store), &|| seconds_and_megabytes(&bench.basex_create(data)), &|| {
                seconds_and_megabytes(twigsql().arg("check").arg(&store))
            }];
        let [(ours, memory), (theirs, their_memory), (check, _)] = typical(works, |work| work());
        // To plan `//*`, BaseX takes time that is quadratic in the number of paths.
        const NAMED: &str = "//node()[name()]";
        let elements = output(twigsql().arg("query").arg(&store).arg(format!("count({NAMED})")));
        assert_eq!(
            elements.trim(),
            bench.basex(data, &[NAMED])[0].nodes.to_string(),
            "the elements of {data:?}"
        );
        let size = megabytes(&xml);
        row(
            &data.name(),
            &[
                size,
                ours,
                theirs,
                theirs / ours,
                memory,
                their_memory,
                megabytes(&store) / size,
                check,
                check / theirs,
            ],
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
    for (label, command, rows) in
        [("export", "export", None), ("table of all persons", "table", Some("/site/people/person"))]
    {
        let [(ours, _), (peer, _)] = typical(
            [twigsql().arg(command).arg(&store).args(rows), Command::new("xmllint").arg(&xml)]
                .map(|command| &*command),
            seconds_and_megabytes,
        );
        row(label, &[ours, peer, peer / ours]);
    }
}

pub fn scale(bench: &Bench) {
    let xpaths = [&XMARK_TWIGS[..], &MIXED[..]].concat();
    let [small, large] = ["1", "10"].map(|factor| {
        (bench.xml(Data::GeneratedXmark(factor)), bench.folder.join(format!("timed-{factor}.db")))
    });
    let [small_load, large_load] = typical([&small, &large], |(xml, path)| load_afresh(xml, path));
    let stores = [&small, &large].map(|(_, path)| Store::open(path).unwrap());
    header(&["Work", "Factor 1", "Factor 10", "Growth"]);
    row("load, s", &[small_load.0, large_load.0, large_load.0 / small_load.0]);
    row("load, MB of memory", &[small_load.1, large_load.1, large_load.1 / small_load.1]);
    let growth = |xpath: &&str| {
        let [(small, _), (large, _)] =
            typical(stores.each_ref(), |store| (warm(store, xpath, Engine::Merge).seconds, 0.0));
        row(xpath, &[small * 1e3, large * 1e3, large / small]);
        large / small
    };
    summarise("Growth of the queries (ms)", &xpaths.iter().map(growth).collect::<Vec<_>>());
    drop(stores);
    [small, large].into_iter().for_each(|(_, path)| fs::remove_file(path).unwrap());
}
