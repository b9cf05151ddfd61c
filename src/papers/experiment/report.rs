//! An experiment's outcome, and the page that shows them all.

use std::fmt::{self, Display, Write};
use std::io;

use quick_xml::escape::escape;

use super::chart::Panel;
use super::finding::MARGIN;
use super::measure::{Measurement, Race, milliseconds};
use super::{Experiment, Finding, Reproduction};

pub(super) struct Outcome {
    /// What was run, in a few sentences.
    pub method: String,
    pub findings: Vec<Finding>,
    pub panels: Vec<Panel>,
    pub table: Grid,
}

/// A column's name and a row's value in it.
pub(super) type Cell = (&'static str, String);

pub(super) fn cell(column: &'static str, value: impl Display) -> Cell {
    (column, value.to_string())
}

/// Rows that all have the same columns.
#[derive(Default)]
pub(super) struct Grid(pub Vec<Vec<Cell>>);

impl Grid {
    /// Adds a row for each algorithm in the race: `setting`, then the times, then the counters.
    pub fn add_race<A: Display>(&mut self, setting: &[Cell], race: &Race<A>, is_twig: bool) {
        let time = |column, ms: f64| cell(column, format_args!("{ms:.3}"));
        for Measurement { algorithm, stats, filter_ms, join_ms, total_ms, runs } in &race.measurements {
            let mut row = setting.to_vec();
            row.extend([cell("algorithm", algorithm), time("total_ms", *total_ms)]);
            if is_twig {
                row.extend([
                    time("filter_ms", *filter_ms),
                    time("match_ms", *join_ms),
                    cell("elements_before", stats.elements_before),
                    cell("elements_after", stats.elements_after),
                    cell("index_nodes_visited", stats.index_nodes_visited),
                ]);
            }
            row.extend([
                cell("results", stats.results),
                cell("rows_read", stats.rows_read),
                cell("seeks", stats.seeks),
                cell("comparisons", stats.comparisons),
                cell("peak_length", stats.peak_length),
                time("build_ms", milliseconds(stats.build_time)),
                cell("runs", runs),
            ]);
            self.0.push(row);
        }
    }

    fn columns(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().take(1).flatten().map(|cell| cell.0)
    }

    pub fn to_csv(&self) -> io::Result<Vec<u8>> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        csv.write_record(self.columns())?;
        self.0.iter().try_for_each(|row| csv.write_record(row.iter().map(|cell| &cell.1)))?;
        csv.into_inner().map_err(csv::IntoInnerError::into_error)
    }
}

/// With commas between the thousands.
pub(super) fn grouped(number: u64) -> String {
    if number < 1_000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1_000), number % 1_000)
    }
}

pub(super) struct Section {
    pub experiment: Experiment,
    pub outcome: Outcome,
    pub svg: String,
}

/// A page that needs no other file.
pub(super) fn page(options: &Reproduction, sections: &[Section]) -> String {
    let mut html = String::new();
    write_page(&mut html, options, sections).expect("a string takes any text");
    html
}

fn write_page(html: &mut String, options: &Reproduction, sections: &[Section]) -> fmt::Result {
    let findings = || sections.iter().flat_map(|section| &section.outcome.findings);
    writeln!(
        html,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head><meta charset=\"utf-8\"/>\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\"/>\
         <title>The papers' experiments, rerun</title><style>\n{style}</style></head>\n<body>\n\
         <h1>The papers' experiments, rerun</h1>\n\
         <p><strong>{held} of {claims} claims hold</strong> with twigsql {version} on SQLite {sqlite} \
         ({os}, {arch}).</p>\n\
         <p>Node lists come out of the tables through cursors, and the joins run in process. A time is the \
         median of several runs with warm caches, in which the algorithms take turns; building indexes is \
         timed apart, in the first row that needs them. All algorithms gave the same answer in every run. An \
         algorithm's <em>lead</em> is its best rival's time divided by its own, and it counts as faster from \
         {MARGIN}×. Each verdict is computed from the measurement.</p>",
        style = include_str!("report.css"),
        held = findings().filter(|finding| finding.holds).count(),
        claims = findings().count(),
        version = env!("CARGO_PKG_VERSION"),
        sqlite = rusqlite::version(),
        os = std::env::consts::OS,
        arch = std::env::consts::ARCH,
    )?;
    if options.is_quick {
        html.push_str(
            "<p class=\"note\">This was a quick run: generated data is a tenth of the papers' size.</p>\n",
        );
    }
    if cfg!(debug_assertions) {
        html.push_str("<p class=\"note\">This was a debug build, whose times say little.</p>\n");
    }
    html.push_str("<ul>\n");
    for Section { experiment, outcome, .. } in sections {
        let held = outcome.findings.iter().filter(|finding| finding.holds).count();
        let (name, title, claims) = (experiment.name, experiment.title, outcome.findings.len());
        writeln!(html, "<li><a href=\"#{name}\">{title}</a> ({held} of {claims})</li>")?;
    }
    html.push_str("</ul>\n");
    for of_paper in sections.chunk_by(|left, right| left.experiment.paper == right.experiment.paper) {
        writeln!(html, "<h2>{}</h2>", escape(of_paper[0].experiment.paper))?;
        of_paper.iter().try_for_each(|section| write_section(html, section))?;
    }
    writeln!(html, "</body>\n</html>")
}

fn write_section(html: &mut String, Section { experiment, outcome, svg }: &Section) -> fmt::Result {
    let Experiment { name, title, .. } = experiment;
    writeln!(html, "<h3 id=\"{name}\">{title}</h3>\n<p>{}</p>", escape(&outcome.method))?;
    html.push_str(
        "<table class=\"claims\"><tr><th>The paper's claim</th><th>Measured</th><th>Verdict</th></tr>\n",
    );
    for finding in &outcome.findings {
        let (claim, measured) = (escape(&finding.claim), escape(&finding.measured));
        let (class, verdict) = (if finding.holds { "holds" } else { "fails" }, finding.verdict());
        writeln!(html, "<tr><td>{claim}</td><td>{measured}</td><td class=\"{class}\">{verdict}</td></tr>")?;
    }
    write!(html, "</table>\n{svg}<details><summary>All figures, as in {name}.csv</summary>\n<table><tr>")?;
    outcome.table.columns().try_for_each(|column| write!(html, "<th>{}</th>", column.replace('_', " ")))?;
    for row in &outcome.table.0 {
        html.push_str("</tr>\n<tr>");
        for (_, value) in row {
            let class = if value.parse::<f64>().is_ok() { " class=\"number\"" } else { "" };
            write!(
                html,
                "<td{class}>{}</td>",
                value.parse().map_or_else(|_| escape(value), |n| grouped(n).into())
            )?;
        }
    }
    writeln!(html, "</tr></table></details>")
}
