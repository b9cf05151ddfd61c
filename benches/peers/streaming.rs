//! The sections that answer straight from XML. Times are those of whole processes, in seconds.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::data::{Bench, Data, XMARK, made, project, twigsql};
use crate::measure::{header, medians_in_turn, middle, output, row, seconds_and_megabytes, summarise};
use crate::queries::{LOOKUPS, MIXED, TEXT, XMARK_TWIGS};

const TABLES: [(Data, &str, [&str; 4]); 2] = [
    (XMARK, "/site/people/person", ["@id", "name", "emailaddress", "profile/@income"]),
    (Data::Mame, "/softwarelist/software", ["@name", "description", "year", "publisher"]),
];

const SMALL_DOCUMENTS: usize = 100_000;

fn command(name: &str, source: &Path, arguments: &[&str]) -> Command {
    let mut command = twigsql();
    command.arg(name).arg(source).args(arguments);
    command
}

fn run(command: &mut Command) {
    output(command.stdout(Stdio::null()));
}

fn first_word(command: &mut Command) -> String {
    output(command).split_whitespace().next().unwrap().to_owned()
}

/// pugixml only counts its nodes, so the lead is that of `--count`.
pub fn queries(bench: &Bench) {
    let xml = bench.xml(XMARK);
    let sets = [
        ("The twigs and the dozen", [&XMARK_TWIGS[..], &MIXED].concat()),
        ("Look-ups and searches", [&LOOKUPS[..], &TEXT].concat()),
    ];
    for (title, xpaths) in sets {
        header(&["Query", "query --count", "printing XML", "pugixml, parse and query", "Lead"]);
        let (mut leads, mut printing_leads) = (Vec::new(), Vec::new());
        for xpath in xpaths {
            let (mut ours, mut theirs) = Default::default();
            let [counting, printing, peer] = medians_in_turn([
                &mut || ours = first_word(&mut command("query", &xml, &[xpath, "--count"])),
                &mut || run(&mut command("query", &xml, &[xpath])),
                &mut || theirs = first_word(bench.pugixml_command("once", XMARK).arg(xpath)),
            ]);
            assert_eq!(ours, theirs, "the answers to {xpath} disagree");
            row(xpath, &[counting, printing, peer, peer / counting]);
            leads.push(peer / counting);
            printing_leads.push(peer / printing);
        }
        summarise(&format!("{title}, lead"), &leads);
        summarise("The same while printing XML", &printing_leads);
    }
}

pub fn tables(bench: &Bench) {
    header(&[
        "Rows",
        "table",
        "xml2arrow",
        "Lead",
        "Inferred columns",
        "Times xml2arrow's",
        "Their memory, MB",
    ]);
    for (data, rows, columns) in TABLES {
        let xml = bench.xml(data);
        let given = || command("table", &xml, &[&[rows][..], &columns].concat());
        let our_rows = output(given().args(["--format", "jsonl"])).lines().count();
        let mut peer_times = Vec::new();
        let mut run_peer = || {
            let printed = output(
                Command::new(project("target/python/bin/python"))
                    .arg(project("benches/peers/xml2arrow_peer.py"))
                    .arg(&xml)
                    .arg(rows)
                    .args(columns),
            );
            let (count, seconds) = printed.trim().split_once(' ').unwrap();
            assert_eq!(count.parse(), Ok(our_rows), "the rows of {rows}");
            peer_times.push(seconds.parse().unwrap());
        };
        let inferred = || command("table", &xml, &[rows]);
        let [ours, inferring, _] =
            medians_in_turn([&mut || run(&mut given()), &mut || run(&mut inferred()), &mut run_peer]);
        let peer = middle(peer_times);
        row(
            rows,
            &[ours, peer, peer / ours, inferring, inferring / peer, seconds_and_megabytes(&inferred()).1],
        );
    }

    header(&["Work", "twigsql", "Beside", "Lead"]);
    let (xml, small) = (bench.xml(XMARK), small_documents(bench));
    let compare = |label: &str, mut ours: Command, mut other: Command| {
        let [ours, other] = medians_in_turn([&mut || run(&mut ours), &mut || run(&mut other)]);
        row(label, &[ours, other, other / ours]);
    };
    let mut parse = bench.pugixml_command("once", XMARK);
    parse.arg("/*");
    compare("paths, beside pugixml's parse", command("paths", &xml, &[]), parse);
    for (name, arguments) in
        [("query", &["//item/name"][..]), ("table", &["//item", "@id", "name"]), ("table", &["//item"])]
    {
        let limited = command(name, &xml, &[arguments, &["--limit", "10"]].concat());
        compare(
            &format!("{name} {} --limit 10, beside no limit", arguments.join(" ")),
            limited,
            command(name, &xml, arguments),
        );
    }
    let packed = made(bench.folder.join(XMARK.name() + ".xml.gz"), None, |path| {
        output(Command::new("gzip").arg("-c").arg(&xml).stdout(File::create(path).unwrap()));
    });
    for (label, source) in [("100,000 small documents", &small), ("XMark in gzip", &packed)] {
        let [two, one] = ["0,1", "0"].map(|cores| {
            let mut pinned = Command::new("taskset");
            pinned.args(["-c", cores]).arg(twigsql().get_program()).arg("query").arg(source).arg("//name");
            pinned
        });
        compare(&format!("{label}: two cores, beside one"), two, one);
    }
}

/// XMark's items and persons, each in a file of its own, as often as it takes.
fn small_documents(bench: &Bench) -> PathBuf {
    made(bench.folder.join("small-documents"), None, |folder| {
        let records = output(&mut command("query", &bench.xml(XMARK), &["//item | //person"]));
        let records = records.split_inclusive("</item>\n").flat_map(|run| run.split_inclusive("</person>\n"));
        for (number, record) in records.cycle().take(SMALL_DOCUMENTS).enumerate() {
            let subfolder = folder.join(format!("{:03}", number / 1000));
            fs::create_dir_all(&subfolder).unwrap();
            fs::write(subfolder.join(format!("{number}.xml")), record).unwrap();
        }
    })
}

/// Peak megabytes while the nodes are printed as XML. A query counts as local if `explain` says that it runs
/// a batch at a time, and it then gets no folder for temporary files.
pub fn memory(bench: &Bench) {
    let [small, large] = ["1", "10"].map(|factor| bench.xml(Data::GeneratedXmark(factor)));
    header(&["Work", "Is local", "MB at factor 1", "At factor 10", "From a pipe", "Seconds at factor 10"]);
    let measure = |name: &str, arguments: &[&str], is_local: bool, may_spill: bool| {
        let mut piped = Command::new("sh");
        piped
            .args(["-c", r#"cat "$0" | "$@""#])
            .arg(&large)
            .arg(twigsql().get_program())
            .args([name, "-"])
            .args(arguments);
        let runs =
            [command(name, &small, arguments), command(name, &large, arguments), piped].map(|mut command| {
                command.envs((!may_spill).then(|| ("TMPDIR", bench.folder.join("no-such-folder"))));
                seconds_and_megabytes(&command)
            });
        row(
            &format!("{name} {}", arguments.join(" ")),
            &[is_local.into(), runs[0].1, runs[1].1, runs[2].1, runs[1].0],
        );
    };
    for xpath in [&XMARK_TWIGS[..], &MIXED].concat() {
        let notes = command("explain", &small, &[xpath]).output().unwrap().stderr;
        let is_local = String::from_utf8_lossy(&notes).contains("a batch at a time");
        measure("query", &[xpath], is_local, !is_local);
    }
    let (_, rows, columns) = TABLES[0];
    measure("table", &[&[rows][..], &columns].concat(), true, false);
    measure("table", &[rows], true, true);
    measure("paths", &[], true, false);
}
