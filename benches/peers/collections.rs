//! The section on a store of very many small documents. Times are in seconds.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::data::{Bench, made, twigsql};
use crate::measure::{header, medians_in_turn, output, row, seconds_and_megabytes, typical};

const FEW: usize = 1000;
const MANY: usize = 100_000;

/// Each finds one node in either store.
const LOOKUPS: [&str; 4] = [
    "//_:order[@id = 'o777']/_:customer",
    "/_:order[_:reference = 'r777']/@id",
    "//_:reference[. = 'r777']/following::_:line[1]",
    "//*[@id = 'o777']/..",
];

/// A folder of orders in a default namespace, each of 33 nodes.
fn orders(bench: &Bench, count: usize) -> PathBuf {
    made(bench.folder.join(format!("orders-{count}")), None, |folder| {
        for number in 0..count {
            let line = |place: usize| {
                let (item, price) = ((number * 7 + place) % 9000, number % 97);
                format!(" <line item='i{item}'><quantity>{place}</quantity><price>{price}.5</price></line>\n")
            };
            let order = format!(
                "<order xmlns='urn:shop' id='o{number}'>\n <reference>r{number}</reference>\n \
                 <customer>c{}</customer>\n <day>{}</day>\n{}</order>\n",
                number % 5000,
                number % 28,
                (1..=3).map(line).collect::<String>()
            );
            let subfolder = folder.join(format!("{:03}", number / 1000));
            fs::create_dir_all(&subfolder).unwrap();
            fs::write(subfolder.join(format!("{number:06}.xml")), order).unwrap();
        }
    })
}

fn load(store: &Path, folder: &Path) -> Command {
    let mut command = twigsql();
    command.arg("load").arg(store).arg(folder);
    command
}

pub fn documents(bench: &Bench) {
    let [few, many] = [FEW, MANY].map(|count| {
        let store = bench.folder.join(format!("orders-{count}.db"));
        let _ = fs::remove_file(&store);
        output(&mut load(&store, &orders(bench, count)));
        store
    });
    header(&["A whole process, ms", "Among 1,000", "Among 100,000", "Growth"]);
    for xpath in LOOKUPS {
        let look_up = |store: &Path| output(twigsql().arg("query").arg(store).arg(xpath));
        let expected = look_up(&few);
        assert!(!expected.is_empty(), "{xpath} finds nothing");
        let [small, large] = medians_in_turn([&mut || assert_eq!(look_up(&few), expected), &mut || {
            assert_eq!(look_up(&many), expected);
        }]);
        row(xpath, &[small * 1e3, large * 1e3, large / small]);
    }

    let (folder, copy) = (orders(bench, MANY), bench.folder.join("timed.db"));
    let works: [(&str, &[&str], usize); 3] = [
        ("under new names", &["--name", "more"], 2 * MANY),
        ("--replace", &["--replace"], MANY),
        ("--update, with none changed", &["--update"], MANY),
    ];
    let times = typical(works, |(label, flags, documents)| {
        fs::copy(&many, &copy).unwrap();
        fs::File::open(&copy).unwrap().sync_all().unwrap();
        let measured = seconds_and_megabytes(load(&copy, &folder).args(flags));
        let stored = output(twigsql().arg("query").arg(&copy).arg("count(/*/@id[. != ''])"));
        assert_eq!(stored.trim(), documents.to_string(), "{label}");
        measured
    });
    header(&["Loading the 100,000 again", "Seconds", "Times the first", "Memory, MB"]);
    for ((label, ..), (seconds, megabytes)) in works.into_iter().zip(times) {
        row(label, &[seconds, seconds / times[0].0, megabytes]);
    }
    [few, many, copy].into_iter().for_each(|store| fs::remove_file(store).unwrap());
}
