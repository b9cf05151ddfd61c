//! The section on `convert`. Times are those of whole processes, in seconds, with the output synced to disk.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::data::{Bench, Data, XMARK, twigsql};
use crate::measure::{header, medians_in_turn, output, row, seconds_and_megabytes};

/// A command that writes `out`, which is first removed.
fn afresh(arguments: [&Path; 3], out: &Path, flags: &[&str]) -> Command {
    let _ = fs::remove_file(out).or_else(|_| fs::remove_dir_all(out));
    let mut command = twigsql();
    command.args(arguments).args(flags);
    command
}

pub fn convert(bench: &Bench) {
    const PARQUET: &[&str] = &["--format", "parquet"];
    let (xml, out) = (bench.xml(XMARK), &bench.folder.join("converted"));
    let convert = |xml: &Path, flags| afresh([Path::new("convert"), xml, out], out, flags);
    let [parquet, parse, sqlite, load] = medians_in_turn([
        &mut || drop(output(&mut convert(&xml, PARQUET))),
        &mut || drop(output(bench.pugixml_command("once", XMARK).arg("/*"))),
        &mut || drop(output(&mut convert(&xml, &[]))),
        &mut || drop(output(&mut afresh([Path::new("load"), out, &xml], out, &[]))),
    ]);
    header(&["To", "convert", "Beside", "Times as long", "MB at factor 1", "At factor 10"]);
    for (label, flags, ours, other) in [
        ("Parquet, beside pugixml's parse", PARQUET, parquet, parse),
        ("SQLite, beside load", &[], sqlite, load),
    ] {
        let [small, large] = [XMARK, Data::GeneratedXmark("10")]
            .map(|data| seconds_and_megabytes(&convert(&bench.xml(data), flags)).1);
        row(label, &[ours, other, ours / other, small, large]);
    }
    let _ = fs::remove_file(out);
}
