//! Edits of XMark factor 1, beside a load of it. Run with `cargo bench --bench edits`.
//!
//! Each edit is a transaction of its own, on disk, and its time includes its XPath and its commit.
//! `TWIGSQL_BENCH_XML` names a copy of the file that is already unpacked, and `TWIGSQL_BENCH_GAP` another gap.

#[expect(dead_code)]
#[path = "peers/data.rs"]
mod data;
#[expect(dead_code)]
#[path = "peers/measure.rs"]
mod measure;

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use twigsql::Position::{After, Before, First, Last};
use twigsql::{Edit, Input, LoadOptions, Query, Store};

const PERSON: &str =
    "<person id='new'><name>A Name</name><emailaddress>mailto:a@example.org</emailaddress></person>";
const SINGLES: usize = 21;
const REPEATS: usize = 1000;
/// How many times faster than a load an edit must be.
const TARGET: f64 = 100.0;

fn xmark() -> PathBuf {
    env::var_os("TWIGSQL_BENCH_XML").map_or_else(|| data::Bench::new().xml(data::XMARK), PathBuf::from)
}

fn timed<T>(work: impl FnOnce() -> T) -> (Duration, T) {
    let started = Instant::now();
    let result = work();
    (started.elapsed(), result)
}

fn load(xml: &Path, path: &Path, gap: u32) -> (Duration, Store) {
    timed(|| {
        let mut store = Store::create(path).unwrap();
        store.load(Input::path(xml), &LoadOptions::default().gap(gap)).unwrap();
        store
    })
}

/// Prints a row, and returns whether it meets the target.
fn report(what: &str, times: &[Duration], renumbered: Option<u64>, load: Duration) -> bool {
    let mean = times.iter().sum::<Duration>() / times.len() as u32;
    let (ratio, milliseconds) = (load.div_duration_f64(mean), |time: Duration| time.as_secs_f64() * 1000.0);
    let slowest = milliseconds(times.iter().copied().max().unwrap());
    let renumbered =
        renumbered.map_or(String::new(), |nodes| format!("{:.1}", nodes as f64 / times.len() as f64));
    println!(
        "| {what} | {} | {:.1} | {slowest:.1} | {renumbered} | {ratio:.0} |",
        times.len(),
        milliseconds(mean)
    );
    ratio >= TARGET
}

fn main() {
    // As the command does. The library leaves the allocator to its host.
    twigsql::cli::keep_freed_memory();
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (xml, path) = (xmark(), folder.path().join("gaps.db"));
    let gap = env::var("TWIGSQL_BENCH_GAP").map_or(1000, |gap| gap.parse().unwrap());
    let (plain_load, mut plain) = load(&xml, &folder.path().join("plain.db"), 1);
    let (gapped_load, mut store) = load(&xml, &path, gap);
    let megabytes = |name| folder.path().join(name).metadata().unwrap().len() / 1_000_000;
    println!("load without gaps: {plain_load:.2?}, {} MB", megabytes("plain.db"));
    println!("load with gap {gap}: {gapped_load:.2?}, {} MB", megabytes("gaps.db"));
    let (time, _) =
        timed(|| plain.edit(&Query::new("/site/people").unwrap(), &Edit::insert(PERSON, Last)).unwrap());
    println!("first insert without gaps, which moves the document: {time:.2?}\n");
    drop(plain);

    println!(
        "| Edit | Runs | Mean, ms | Slowest, ms | Nodes renumbered, each | Times faster than a load without gaps |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let people = store.query("/site/people/person").unwrap().total().unwrap() as usize;
    let person = |run: usize| format!("/site/people/person[@id = 'person{}']", run * people / SINGLES);
    let mut is_met = true;
    let mut measure = |what: &str, runs: usize, xpath: &dyn Fn(usize) -> String, edit: Edit| {
        let edits =
            (0..runs).map(|run| timed(|| store.edit(&Query::new(&xpath(run)).unwrap(), &edit).unwrap()));
        let (times, reports): (Vec<_>, Vec<_>) = edits.unzip();
        assert!(reports.iter().all(|report| report.nodes == 1), "{what}");
        is_met &=
            report(what, &times, Some(reports.iter().map(|report| report.renumbered).sum()), plain_load);
    };
    measure("insert a person after another", SINGLES, &person, Edit::insert(PERSON, After));
    measure("set a name", SINGLES, &|run| person(run) + "/name", Edit::set("Another Name"));
    measure("set a new attribute", SINGLES, &person, Edit::set_attribute("checked", "yes"));
    measure("rename a name", SINGLES, &|run| person(run) + "/name", Edit::rename("called"));
    measure("delete a person", SINGLES, &person, Edit::delete());
    for (what, xpath, position) in [
        ("last in `people`", "/site/people".to_owned(), Last),
        ("first in `people`", "/site/people".to_owned(), First),
        ("after one person", "/site/people/person[@id = 'person9']".to_owned(), After),
        ("between `people` and `open_auctions`", "/site/open_auctions".to_owned(), Before),
        ("first in `site`", "/site".to_owned(), First),
        ("after the last insert", "/site/person[last()]".to_owned(), After),
    ] {
        measure(&format!("insert {what}"), REPEATS, &|_| xpath.clone(), Edit::insert(PERSON, position));
    }
    let run_command = |run| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_twigsql"));
        let xpath = format!("/site/people/person[@id = 'person{}']", run * people / SINGLES + 1);
        let (time, output) = timed(|| {
            command.arg("edit").arg(&path).args(["insert", &xpath, PERSON, "--at", "after"]).output()
        });
        assert_eq!(output.unwrap().stdout, b"1\n");
        time
    };
    is_met &= report(
        "insert, as a whole command",
        &(0..SINGLES).map(run_command).collect::<Vec<_>>(),
        None,
        plain_load,
    );

    let (time, checked) = timed(|| store.check().unwrap());
    assert_eq!(checked.problems, []);
    println!("\ncheck: {time:.2?}");
    assert!(is_met, "an edit was less than {TARGET} times faster than a load");
}
