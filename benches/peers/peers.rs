//! Running the other engines.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use crate::data::{Bench, Data, made, project, twigsql};
use crate::measure::{Timed, medians_in_turn, output};

/// BaseX's first runs are its compiler's warm-up, and are not counted.
const BASEX_WARM_UP_RUNS: u32 = 10;
const BASEX_RUNS: u32 = 5;

/// Reads a count and the seconds from each line that a peer prints.
fn timings(peer: &mut Command) -> Vec<Timed> {
    let timed = |(nodes, seconds): (&str, &str)| Timed {
        nodes: nodes.parse().unwrap(),
        seconds: seconds.parse().unwrap(),
    };
    output(peer).lines().map(|line| timed(line.split_once(' ').unwrap())).collect()
}

impl Bench {
    /// `mode` is `once` or `warm`.
    pub fn pugixml_command(&self, mode: &str, data: Data) -> Command {
        let source = project("benches/peers/pugixml.cpp");
        let driver = made(self.folder.join("pugixml"), Some(&source), |path| {
            output(
                Command::new("c++")
                    .args(["-O2", "-std=c++17"])
                    .arg(&source)
                    .arg("-o")
                    .arg(path)
                    .arg("-lpugixml"),
            );
        });
        let mut command = Command::new(driver);
        command.arg(mode).arg(self.xml(data));
        command
    }

    pub fn pugixml(&self, data: Data, xpaths: &[&str]) -> Vec<Timed> {
        timings(self.pugixml_command("warm", data).args(xpaths))
    }

    /// `mode` is `nodes` or `items`. `saxonche` must be in `target/python`, where `.ci/run` puts it.
    pub fn saxon(&self, mode: &str, data: Data, xpaths: &[&str]) -> Vec<Timed> {
        let mut python = Command::new(project("target/python/bin/python"));
        timings(python.arg(project("benches/peers/saxon_peer.py")).arg(mode).arg(self.xml(data)).args(xpaths))
    }

    /// BaseX, with its databases in our folder, running a script of commands.
    pub fn basex_command(&self, script: &str) -> Command {
        let path = self.folder.join("script.bxs");
        fs::write(&path, script).unwrap();
        let mut command = Command::new("basex");
        command
            .env("JAVA_ARGS", format!("-Dorg.basex.path={}/basex/", self.folder.display()))
            .arg("-V")
            .arg(path);
        command
    }

    pub fn basex_create(&self, data: Data) -> Command {
        self.basex_command(&format!(
            "SET CHOP false\nCREATE DB {} {}\n",
            database(data),
            self.xml(data).display()
        ))
    }

    pub fn basex(&self, data: Data, xpaths: &[&str]) -> Vec<Timed> {
        if !self.folder.join("basex/data").join(database(data)).exists() {
            output(&mut self.basex_create(data));
        }
        let mut script = format!("OPEN {}\n", database(data));
        for runs in [BASEX_WARM_UP_RUNS, BASEX_RUNS] {
            for xpath in xpaths {
                writeln!(script, "SET RUNS {runs}\nXQUERY 'nodes ' || count({xpath})").unwrap();
            }
        }
        let report = output(&mut self.basex_command(&script));
        let after = |label: &'static str| {
            let words = report.lines().filter_map(move |line| line.strip_prefix(label)?.split(' ').next());
            words.map(|word| word.parse::<f64>().unwrap()).skip(xpaths.len())
        };
        let timed =
            |(nodes, milliseconds): (f64, f64)| Timed { nodes: nodes as u64, seconds: milliseconds / 1e3 };
        let all: Vec<Timed> = after("nodes ").zip(after("Total Time: ")).map(timed).collect();
        assert_eq!(all.len(), xpaths.len(), "{report}");
        all
    }

    /// The whole `sqlite3` process, printing every node's number, less the time it takes to start.
    pub fn stock_sqlite(&self, data: Data, xpath: &str) -> Timed {
        let store = self.store(data);
        let run = |sql: &str| output(Command::new("sqlite3").arg(&store).arg(sql));
        let (sql, mut printed) = (output(twigsql().args(["sql", "--ids", xpath])), String::new());
        let [query, start] =
            medians_in_turn([&mut || printed = run(&sql), &mut || drop(run("SELECT 1 FROM document"))]);
        assert!(query > start, "{xpath} took no longer than starting sqlite3");
        Timed { nodes: printed.lines().count() as u64, seconds: query - start }
    }
}

fn database(data: Data) -> String {
    data.name().replace('.', "_")
}
