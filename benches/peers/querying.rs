//! The sections that time queries. Times are in milliseconds.

use std::fs;
use std::path::Path;
use std::process::Command;

use twigsql::{Engine, Query, RunOptions, Store};

use crate::data::{Bench, Data, XMARK, twigsql};
use crate::measure::{Timed, header, median, output, row, seconds_and_megabytes, summarise, warm};
use crate::queries::{
    CLIFFS, COLLECTION, LOOKUPS, MIXED, RARE_WORDS, SEQUENCES, TEXT, TREEBANK_TWIGS, WHOLE_DOCUMENT,
    XMARK_TWIGS, same,
};

const TWIGS: [(Data, &str, &[&str]); 2] =
    [(XMARK, "QX", &XMARK_TWIGS), (Data::Treebank, "QT", &TREEBANK_TWIGS)];

pub fn twigs(bench: &Bench) {
    header(&[
        "Query",
        "Nodes",
        "merge",
        "sql",
        "pugixml",
        "BaseX",
        "Saxon",
        "merge's lead over the best peer",
    ]);
    let mut leads = Vec::new();
    for (data, prefix, xpaths) in TWIGS {
        let peers =
            [bench.pugixml(data, xpaths), bench.basex(data, xpaths), bench.saxon("nodes", data, xpaths)];
        let store = Store::open(bench.store(data)).unwrap();
        for (index, xpath) in xpaths.iter().enumerate() {
            let [merge, sql] = [Engine::Merge, Engine::Sql].map(|engine| warm(&store, xpath, engine));
            let all = [merge, sql, peers[0][index], peers[1][index], peers[2][index]];
            let [_, _, over_peers @ ..] = all.map(|other| merge.lead_over(other, xpath));
            let lead = over_peers.into_iter().fold(f64::INFINITY, f64::min);
            let times = all.map(|timed| timed.seconds * 1e3);
            row(&format!("{prefix}{}", index + 1), &[&[merge.nodes as f64], &times[..], &[lead]].concat());
            leads.push(lead);
        }
    }
    summarise("Lead over the best peer", &leads);
}

pub fn mixed(bench: &Bench) {
    beside_pugixml(bench, XMARK, &MIXED);
}

pub fn lookups(bench: &Bench) {
    beside_pugixml(bench, XMARK, &LOOKUPS);
}

pub fn text(bench: &Bench) {
    let pairs = [&TEXT.map(same)[..], &RARE_WORDS, &WHOLE_DOCUMENT].concat();
    pairs_beside_pugixml(bench, XMARK, &bench.store(XMARK), &pairs);
}

pub fn text_index(bench: &Bench) {
    let (plain, indexed) = (bench.store(XMARK), bench.folder.join("text-index.db"));
    fs::copy(&plain, &indexed).unwrap();
    let (seconds, megabytes) = seconds_and_megabytes(twigsql().arg("index").arg(&indexed).arg("--text"));
    let [before, after] = [&plain, &indexed].map(|store| store.metadata().unwrap().len() as f64 / 1e6);
    header(&["Command", "Seconds", "MB of memory", "MB of the store before", "After"]);
    row("index --text", &[seconds, megabytes, before, after]);
    pairs_beside_pugixml(bench, XMARK, &indexed, &RARE_WORDS);
    println!("\nCommon words and whole values, with the index:");
    pairs_beside_pugixml(bench, XMARK, &indexed, &[&TEXT.map(same)[..], &WHOLE_DOCUMENT[..2]].concat());
    fs::remove_file(indexed).unwrap();
}

pub fn collection(bench: &Bench) {
    beside_pugixml(bench, Data::Mame, &COLLECTION);
}

/// Growth is from factor 0.1 to factor 1, so 10 is linear and 100 quadratic.
pub fn sequences(bench: &Bench) {
    let stores = [Data::Xmark("0.1"), XMARK].map(|data| Store::open(bench.store(data)).unwrap());
    header(&["Query", "Factor", "Items", "merge", "Growth", "sql", "Growth", "Saxon", "merge's lead"]);
    for (factor, xpath) in SEQUENCES {
        let (saxon, at) =
            (bench.saxon("items", Data::Xmark(factor), &[xpath])[0], usize::from(factor == "1"));
        let both = [Engine::Merge, Engine::Sql]
            .map(|engine| stores.each_ref().map(|store| warm(store, xpath, engine)));
        let cells = both.map(|times| [times[at].seconds * 1e3, times[1].seconds / times[0].seconds]);
        let [lead, _] = both.map(|times| times[at].lead_over(saxon, xpath));
        let size = [factor.parse().unwrap(), saxon.nodes as f64];
        row(xpath, &[&size, cells.as_flattened(), &[saxon.seconds * 1e3, lead]].concat());
    }
}

fn beside_pugixml(bench: &Bench, data: Data, xpaths: &[&str]) {
    let pairs: Vec<_> = xpaths.iter().copied().map(same).collect();
    pairs_beside_pugixml(bench, data, &bench.store(data), &pairs);
}

/// Each pair is our XPath and pugixml's.
fn pairs_beside_pugixml(bench: &Bench, data: Data, store: &Path, pairs: &[(&str, &str)]) {
    let (store, (ours, theirs)): (_, (Vec<_>, Vec<_>)) =
        (Store::open(store).unwrap(), pairs.iter().copied().unzip());
    header(&["Query", "Nodes", "merge", "pugixml", "Lead"]);
    let compare =
        |(xpath, peer): (&str, Timed)| compared(xpath, xpath, warm(&store, xpath, Engine::Merge), peer);
    summarise("Lead", &ours.into_iter().zip(bench.pugixml(data, &theirs)).map(compare).collect::<Vec<_>>());
}

/// Prints a row, and returns our lead.
fn compared(label: &str, xpath: &str, ours: Timed, peer: Timed) -> f64 {
    let lead = ours.lead_over(peer, xpath);
    row(label, &[ours.nodes as f64, ours.seconds * 1e3, peer.seconds * 1e3, lead]);
    lead
}

pub fn process(bench: &Bench) {
    let whole = |command: &mut Command| {
        let mut nodes = 0;
        let seconds = median(|| nodes = output(command).split_whitespace().next().unwrap().parse().unwrap());
        Timed { nodes, seconds }
    };
    header(&["Query", "Nodes", "twigsql query --count", "pugixml, parse and query", "Lead"]);
    let mut leads = Vec::new();
    for (data, prefix, xpaths) in TWIGS {
        for (index, xpath) in xpaths.iter().enumerate() {
            let ours = whole(twigsql().arg("query").arg(bench.store(data)).args([xpath, "--count"]));
            let peer = whole(bench.pugixml_command("once", data).arg(xpath));
            leads.push(compared(&format!("{prefix}{}", index + 1), xpath, ours, peer));
        }
    }
    summarise("Lead", &leads);

    header(&["Query", "Nodes read with --limit 10", "Without"]);
    for (data, xpath) in [(XMARK, "//listitem/text"), (Data::Treebank, "//S/VP/NP")] {
        let (store, query) = (Store::open(bench.store(data)).unwrap(), Query::new(xpath).unwrap());
        let read = |options: RunOptions| store.explain(&query, &options).unwrap().stats().nodes_read as f64;
        row(xpath, &[read(RunOptions::default().limit(10)), read(RunOptions::default())]);
    }
}

pub fn stock_sqlite(bench: &Bench) {
    for (data, prefix, xpaths) in TWIGS {
        header(&["Query", "Nodes", "sqlite3", "pugixml", "Lead"]);
        let compare = |(index, peer): (usize, Timed)| {
            compared(
                &format!("{prefix}{}", index + 1),
                xpaths[index],
                bench.stock_sqlite(data, xpaths[index]),
                peer,
            )
        };
        summarise(
            "Lead",
            &bench.pugixml(data, xpaths).into_iter().enumerate().map(compare).collect::<Vec<_>>(),
        );
    }
}

/// Factor 1 has ten times the data of factor 0.1, so linear is 10 and quadratic 100.
pub fn cliffs(bench: &Bench) {
    let open = |data| Store::open(bench.store(data)).unwrap();
    let analyzed = |data| {
        let store = open(data);
        // Never committed, so the store stays as it is for the other sections.
        store.connection().execute_batch("BEGIN; ANALYZE").unwrap();
        store
    };
    let time_all = |store: Store, engine| CLIFFS.map(|xpath| warm(&store, xpath, engine));
    let [small, large] = [Data::Xmark("0.1"), XMARK].map(|data| {
        [
            time_all(open(data), Engine::Merge),
            time_all(open(data), Engine::Sql),
            time_all(analyzed(data), Engine::Sql),
        ]
    });
    header(&["Query", "merge", "Growth", "sql", "Growth", "sql after ANALYZE", "Growth"]);
    for (index, xpath) in CLIFFS.iter().enumerate() {
        let cells = small.iter().zip(&large).flat_map(|(small, timed)| {
            assert_eq!(timed[index].nodes, large[0][index].nodes, "the answers to {xpath} disagree");
            [timed[index].seconds * 1e3, timed[index].seconds / small[index].seconds]
        });
        row(xpath, &cells.collect::<Vec<_>>());
    }
}
