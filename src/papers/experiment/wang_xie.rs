//! The experiments on the extended storage schema and the two parent/child joins.

use std::rc::Rc;
use std::time::Instant;

use super::chart::{Panel, Shape, labels, series};
use super::data_sets::{Data, DataSets};
use super::measure::{Race, race_joins};
use super::report::{Grid, Outcome, cell, grouped};
use super::{Finding, Segments};
use crate::join::JoinAlgorithm::{self, BroadTreeChildren, QueueChildren};
use crate::join::{Axis, Node, SliceCursor, Stats, broad_tree_children, queue_children};
use crate::{Input, Result};

pub(super) const PAPER: &str =
    "Wang and Xie, “Research and Improve for the Parent/Child Structural Join Algorithm”";

const BOOK: &str = "<book><editor>E</editor><title>T</title>\
    <author id='1'><name>A</name></author><author id='2'><name>B</name></author></book>";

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

pub(super) fn table_2(_: &mut DataSets<'_>) -> Result<Outcome> {
    let data = Data::load("book".to_owned(), Input::text("book", BOOK))?;
    let stored: Vec<Encoded<String>> = (data.store.connection())
        .prepare(
            r#"SELECT local, "order", maxorder, depth, gdorder FROM element JOIN name USING (nameID) UNION ALL
               SELECT local, "order", maxorder, depth, gdorder FROM attribute JOIN name USING (nameID)
               ORDER BY 2"#,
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
        method: "A book with an editor, a title and two authors is loaded, and its rows are read back. The \
                 paper's order numbers have arbitrary gaps, so only what they say about containment is \
                 compared."
            .to_owned(),
        findings: vec![
            Finding::of_all(
                "Each node has the printed depth and breadth-first number.",
                both().map(|(ours, (name, printed))| (name, ours.0 == *name && ours.1[2..] == printed[2..])),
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
        table: Grid(rows.collect()),
    })
}

const ALGORITHMS: [JoinAlgorithm; 2] = [BroadTreeChildren, QueueChildren];

/// One join of `m` parents and `n` children.
struct Case {
    m: u64,
    n: u64,
    from_tables: Race<JoinAlgorithm>,
    in_memory: Race<JoinAlgorithm>,
}

impl Case {
    fn run(data: &Data, parent: &str, child: &str, rounds: usize) -> Result<Self> {
        let label = format!("{parent}/{child}");
        let (from_tables, depth_first) = data.with_workbench(|workbench| {
            let race = race_joins(workbench, &label, (parent, Axis::Child, child), &ALGORITHMS, rounds)?;
            Ok((race, [workbench.nodes(parent)?, workbench.nodes(child)?]))
        })?;
        let breadth_first = depth_first.clone().map(|mut nodes: Vec<Node>| {
            nodes.sort_by_key(|node| (node.doc, node.depth));
            nodes
        });
        let in_memory = Race::run(&label, &ALGORITHMS, rounds, |algorithm, answer| {
            let lists = if algorithm == BroadTreeChildren { &breadth_first } else { &depth_first };
            let [parents, children] = lists.each_ref().map(|nodes| SliceCursor::new(nodes));
            let (emit, started) = (|parent, child| answer.add(&[parent, child]), Instant::now());
            let Ok(stats) = match algorithm {
                BroadTreeChildren => broad_tree_children(parents, children, emit),
                _ => queue_children(parents, children, emit),
            };
            Ok(Stats { join_time: started.elapsed(), ..stats })
        })?;
        let [m, n] = depth_first.map(|nodes| nodes.len() as u64);
        Ok(Self { m, n, from_tables, in_memory })
    }

    fn queue(&self, algorithm: JoinAlgorithm) -> u64 {
        self.from_tables.of(algorithm).stats.peak_length
    }
}

pub(super) fn joins(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let (xmark, treebank) = (data_sets.xmark()?, data_sets.treebank()?);
    let branches = data_sets.scaled(50_000.0) as u64;
    let one_bush = Segments::default().nodes(2 * branches).siblings(branches).length(1).share(1.0);
    let worst = Rc::new(Data::generate("one parent around all".to_owned(), |out| one_bush.write_to(out))?);
    let (mut cases, mut table) = (Vec::new(), Grid::default());
    for (data, parent, child) in [
        (&xmark, "person", "name"),
        (&xmark, "parlist", "listitem"),
        (&xmark, "listitem", "text"),
        (&treebank, "S", "VP"),
        (&treebank, "NP", "NN"),
        (&worst, "a", "d"),
    ] {
        data_sets.say(&format!("{parent}/{child}"));
        let case = Case::run(data, parent, child, data_sets.rounds())?;
        for (lists, race) in [("tables", &case.from_tables), ("memory", &case.in_memory)] {
            let setting = [
                cell("data", &data.name),
                cell("join", &race.label),
                cell("parents", case.m),
                cell("children", case.n),
                cell("lists_from", lists),
            ];
            table.add_race(&setting, race, false);
        }
        cases.push(case);
    }
    let method = format!(
        "The paper argues from the algorithms and measures nothing. These joins of m parents and n children \
         are on {}, on {}, and (a/d) on a document in which one parent holds all other nodes. Space is \
         counted as the paper counts it: both lists, and the queue at its longest. Each join is timed on \
         lists in memory, as the paper assumes, and on lists read from the tables, whose rows lie in \
         document order.",
        xmark.name, treebank.name
    );
    let mut findings = space_findings(&cases);
    let in_memory: Vec<_> = cases.iter().map(|case| case.in_memory.clone()).collect();
    let from_tables: Vec<_> = cases.iter().map(|case| case.from_tables.clone()).collect();
    let panel = |title: String, y_label, series| Panel {
        title,
        x_label: "join",
        y_label,
        shape: Shape::Bars(labels(&in_memory)),
        series,
    };
    let space = ALGORITHMS.map(|algorithm| {
        (
            algorithm.to_string(),
            cases.iter().map(|case| (case.m + case.n + case.queue(algorithm)) as f64).collect(),
        )
    });
    let mut panels = vec![panel("Space".to_owned(), "nodes in the lists and the queue", space.into())];
    for (lists, races) in [("in memory", &in_memory), ("read from the tables", &from_tables)] {
        let lead = |race: &Race<_>| race.lead(BroadTreeChildren, &[QueueChildren], |run| run.total_ms);
        findings.push(Finding::of_leads(
            &format!("Broad-Tree-Children is faster than the baseline, on lists {lists}."),
            races.iter().map(|race| (race.label.clone(), lead(race))),
        ));
        let times = series(races, &ALGORITHMS, |run| run.total_ms);
        panels.push(panel(format!("Time on lists {lists}"), "time (ms)", times));
    }
    Ok(Outcome { method, findings, panels, table })
}

/// The first case has no nested parents, and the last is the worst.
fn space_findings(cases: &[Case]) -> Vec<Finding> {
    let (flat, worst) = (&cases[0], &cases[cases.len() - 1]);
    let baseline = Finding::new(
        "The baseline needs no queue where parents do not nest, and at worst space m + 2n.",
        flat.queue(QueueChildren) == 0
            && worst.queue(QueueChildren) == worst.n
            && cases.iter().all(|case| case.queue(QueueChildren) <= case.n),
        format!(
            "Its queue peaks at {} for {}, and at {} for {}, where n is {}.",
            grouped(flat.queue(QueueChildren)),
            flat.from_tables.label,
            grouped(worst.queue(QueueChildren)),
            worst.from_tables.label,
            grouped(worst.n)
        ),
    );
    let one_pass = cases.iter().map(|case| {
        let rows_read = case.from_tables.of(BroadTreeChildren).stats.rows_read;
        (&case.from_tables.label, rows_read + case.queue(BroadTreeChildren) <= case.m + case.n)
    });
    vec![baseline, Finding::of_all("Broad-Tree-Children reads each list once, in space m + n.", one_pass)]
}
