//! The experiments on the extended storage schema and the two parent/child joins.

use std::rc::Rc;

use super::chart::{Panel, Shape, labels, series};
use super::lab::{Data, Lab};
use super::measure::race_joins;
use super::report::{Outcome, Table, cell, grouped};
use super::{Finding, Segments};
use crate::join::Axis;
use crate::join::JoinAlgorithm::{BroadTreeChildren, QueueChildren};
use crate::{Input, Result};

pub(super) const PAPER: &str =
    "Wang and Xie, “Research and Improve for the Parent/Child Structural Join Algorithm”";

const BOOK: &str = r#"<book><editor>E</editor><title>T</title><author id="1"><name>A</name></author><author id="2"><name>B</name></author></book>"#;

/// A node's name, and its `order`, `maxorder`, `depth` and `gdorder`.
type Encoded<Name> = (Name, [i64; 4]);

const PRINTED: [Encoded<&str>; 9] = [
    ("book", [1, 150, 0, 1]),
    ("editor", [2, 6, 1, 2]),
    ("title", [7, 27, 1, 3]),
    ("author", [39, 66, 1, 4]),
    ("id", [40, 40, 2, 6]),
    ("name", [41, 45, 2, 7]),
    ("author", [67, 94, 1, 5]),
    ("id", [68, 68, 2, 8]),
    ("name", [69, 73, 2, 9]),
];

pub(super) fn table_2(_: &mut Lab<'_>) -> Result<Outcome> {
    let data = Data::load("book".to_owned(), Input::text("book", BOOK))?;
    let stored: Vec<Encoded<String>> = (data.store.connection())
        .prepare(
            r#"SELECT local, "order", maxorder, depth, gdorder FROM element JOIN name USING (nameID) UNION ALL
               SELECT local, "order", maxorder, depth, gdorder FROM attribute JOIN name USING (nameID) ORDER BY 2"#,
        )?
        .query_map([], |row| Ok((row.get(0)?, [row.get(1)?, row.get(2)?, row.get(3)?, row.get(4)?])))?
        .collect::<rusqlite::Result<_>>()?;
    let both = || stored.iter().zip(&PRINTED);
    let contains = |upper: &[i64; 4], lower: &[i64; 4]| upper[0] < lower[0] && lower[0] <= upper[1];
    let rows = both().map(|((name, ours), (_, printed))| {
        let columns = [
            "order",
            "maxorder",
            "depth",
            "gdorder",
            "paper_order",
            "paper_maxorder",
            "paper_depth",
            "paper_gdorder",
        ];
        let numbers =
            columns.into_iter().zip(ours.iter().chain(printed)).map(|(column, number)| cell(column, number));
        [cell("node", name)].into_iter().chain(numbers).collect()
    });
    Ok(Outcome {
        method: "A book with an editor, a title and two authors is loaded, and its rows are read back. The paper's \
                 order numbers have arbitrary gaps, so only what they say about containment is compared."
            .to_owned(),
        findings: vec![
            Finding::of_all(
                "Each node has the printed depth and breadth-first number.",
                both().map(|(ours, printed)| (printed.0, ours.0 == printed.0 && ours.1[2..] == printed.1[2..])),
            ),
            Finding::of_all(
                "Each node's order and maxorder enclose the same nodes as the printed ones.",
                both().map(|(ours, printed)| {
                    let agrees = |(our, its): (&Encoded<String>, &Encoded<&str>)| {
                        contains(&ours.1, &our.1) == contains(&printed.1, &its.1)
                    };
                    (printed.0, both().all(agrees))
                }),
            ),
        ],
        panels: vec![Panel {
            title: "Breadth-first numbers".to_owned(),
            x_label: "node, in document order",
            y_label: "gdorder",
            shape: Shape::Bars(stored.iter().map(|node| node.0.clone()).collect()),
            series: vec![
                ("twigsql".to_owned(), both().map(|(ours, _)| ours.1[3] as f64).collect()),
                ("the paper".to_owned(), both().map(|(_, printed)| printed.1[3] as f64).collect()),
            ],
        }],
        table: Table(rows.collect()),
    })
}

pub(super) fn joins(lab: &mut Lab<'_>) -> Result<Outcome> {
    let algorithms = [BroadTreeChildren, QueueChildren];
    let (xmark, treebank) = (lab.xmark()?, lab.treebank()?);
    let branches = lab.scaled(50_000.0) as u64;
    let one_bush = Segments::default().nodes(2 * branches).siblings(branches).length(1).share(1.0);
    let worst = Rc::new(Data::generate("one parent around all".to_owned(), |out| one_bush.write_to(out))?);
    let cases = [
        (&xmark, "person", "name"),
        (&xmark, "parlist", "listitem"),
        (&xmark, "listitem", "text"),
        (&treebank, "S", "VP"),
        (&treebank, "NP", "NN"),
        (&worst, "a", "d"),
    ];
    let (mut races, mut lengths, mut table) = (Vec::new(), Vec::new(), Table::default());
    for (data, parent, child) in cases {
        let label = format!("{parent}/{child}");
        lab.say(&label);
        let (race, m, n) = data.with_workbench(|workbench| {
            let race =
                race_joins(workbench, &label, (parent, Axis::Child, child), &algorithms, lab.rounds())?;
            Ok((race, workbench.count(parent)?, workbench.count(child)?))
        })?;
        let setting =
            [cell("data", &data.name), cell("join", &label), cell("parents", m), cell("children", n)];
        table.add_race(&setting, &race, false);
        races.push(race);
        lengths.push((m, n));
    }
    let sized = || races.iter().zip(&lengths).map(|(race, &(m, n))| (race, m, n));
    let space = |algorithm| sized().map(move |(race, m, n)| m + n + race.of(algorithm).stats.peak_length);
    let queue = |case: usize| races[case].of(QueueChildren).stats.peak_length;
    let (flat_queue, worst_queue, worst_children) = (queue(0), queue(5), lengths[5].1);
    Ok(Outcome {
        method: format!(
            "The paper argues from the algorithms and measures nothing. These joins of m parents and n children are on \
             {}, on {}, and (a/d) on a document in which one parent holds all other nodes. Space is counted as the \
             paper counts it: both lists, and the queue at its longest.",
            xmark.name, treebank.name
        ),
        findings: vec![
            Finding::new(
                "The baseline needs no queue where parents do not nest, and at worst space m + 2n.",
                flat_queue == 0
                    && worst_queue == worst_children
                    && sized().all(|(race, _, n)| race.of(QueueChildren).stats.peak_length <= n),
                format!(
                    "Its queue peaks at {} for person/name, and at {} for a/d, where n is {}.",
                    grouped(flat_queue),
                    grouped(worst_queue),
                    grouped(worst_children)
                ),
            ),
            Finding::of_all(
                "Broad-Tree-Children reads each list once, in space m + n.",
                sized().map(|(race, m, n)| {
                    let stats = &race.of(BroadTreeChildren).stats;
                    (&race.label, stats.rows_read + stats.peak_length <= m + n)
                }),
            ),
            Finding::of_leads(
                "Broad-Tree-Children is faster than the baseline.",
                races.iter().map(|race| {
                    (race.label.clone(), race.lead(BroadTreeChildren, &[QueueChildren], |run| run.total_ms))
                }),
            ),
        ],
        panels: vec![
            Panel {
                title: "Space".to_owned(),
                x_label: "join",
                y_label: "nodes in the lists and the queue",
                shape: Shape::Bars(labels(&races)),
                series: Vec::from(
                    algorithms.map(|algorithm| {
                        (algorithm.to_string(), space(algorithm).map(|n| n as f64).collect())
                    }),
                ),
            },
            Panel {
                title: "Time".to_owned(),
                x_label: "join",
                y_label: "time (ms)",
                shape: Shape::Bars(labels(&races)),
                series: series(&races, &algorithms, |run| run.total_ms),
            },
        ],
        table,
    })
}
