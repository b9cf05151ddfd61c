//! The experiments on containment segments.

use super::chart::{Panel, Shape, series};
use super::data_sets::{Data, DataSets};
use super::finding::MARGIN;
use super::measure::{Race, race_joins};
use super::report::{Grid, Outcome, cell};
use super::{Finding, Segments};
use crate::Result;
use crate::join::Axis;
use crate::join::JoinAlgorithm::{self, AncDesBplus, CsBpSj, StackTreeDesc};

pub(super) const PAPER: &str =
    "Fan et al., “A Structural Join Based on Containment Segment Indexed by B+-Tree”";

const ALGORITHMS: [JoinAlgorithm; 3] = [CsBpSj, AncDesBplus, StackTreeDesc];
const STEPS: [u64; 5] = [10, 20, 30, 40, 50];
/// The paper does not say what share joins in Figures 4 and 5, only that its join is for small shares.
const SMALL_PERCENT: u64 = 10;

#[derive(Clone, Copy)]
struct Setting {
    nodes: u64,
    siblings: u64,
    length: u64,
    percent: u64,
}

/// The races of one figure, in the order of its x axis.
struct Sweep {
    races: Vec<Race<JoinAlgorithm>>,
    xs: Vec<f64>,
    x_label: &'static str,
    table: Grid,
}

impl Sweep {
    /// `unit` names a value of x in a sentence.
    fn run(
        data_sets: &mut DataSets<'_>,
        (x_label, unit): (&'static str, &str),
        settings: impl IntoIterator<Item = (u64, Setting)>,
    ) -> Result<Self> {
        let mut sweep = Self { races: Vec::new(), xs: Vec::new(), x_label, table: Grid::default() };
        for (x, Setting { nodes, siblings, length, percent }) in settings {
            let (label, nodes) = (format!("{x}{unit}"), data_sets.scaled(nodes as f64) as u64);
            data_sets.say(&label);
            let shape = Segments::default()
                .nodes(nodes)
                .siblings(siblings)
                .length(length)
                .share(percent as f64 / 100.0);
            let race =
                Data::generate(label.clone(), |out| shape.write_to(out))?.with_workbench(|workbench| {
                    race_joins(
                        workbench,
                        &label,
                        ("a", Axis::Descendant, "d"),
                        &ALGORITHMS,
                        data_sets.rounds(),
                    )
                })?;
            let setting = [
                cell("nodes", nodes),
                cell("siblings", siblings),
                cell("segment_length", length),
                cell("percent_joining", percent),
            ];
            sweep.table.add_race(&setting, &race, false);
            sweep.races.push(race);
            sweep.xs.push(x as f64);
        }
        Ok(sweep)
    }

    /// Judges `algorithm`'s lead over `rival` at the two ends of the sweep.
    fn trend(
        &self,
        claim: &str,
        algorithm: JoinAlgorithm,
        rival: JoinAlgorithm,
        holds: fn(f64, f64) -> bool,
    ) -> Finding {
        let [first, last] = [&self.races[0], &self.races[self.races.len() - 1]];
        let [from, to] = [first, last].map(|race| race.lead(algorithm, &[rival], |run| run.total_ms));
        let measured = format!("Its lead is {from:.2}× at {} and {to:.2}× at {}.", first.label, last.label);
        Finding::new(claim, holds(from, to), measured)
    }

    fn outcome(self, method: &str, findings: Vec<Finding>) -> Outcome {
        let panel = |title: &str, y_label, series| Panel {
            title: title.to_owned(),
            x_label: self.x_label,
            y_label,
            shape: Shape::Lines(self.xs.clone()),
            series,
        };
        let panels = vec![
            panel("Time of a//d", "time (ms)", series(&self.races, &ALGORITHMS, |run| run.total_ms)),
            panel("Rows read", "rows", series(&self.races, &ALGORITHMS, |run| run.stats.rows_read as f64)),
        ];
        Outcome { method: method.to_owned(), findings, panels, table: self.table }
    }
}

fn grows(from: f64, to: f64) -> bool {
    to >= MARGIN && to >= from * MARGIN
}

fn falls_behind(from: f64, to: f64) -> bool {
    to < from && to * MARGIN <= 1.0
}

pub(super) fn figure_4(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let settings = STEPS.into_iter().zip([80_500, 161_000, 241_000, 321_000, 402_000]);
    let settings = settings
        .map(|(siblings, nodes)| (siblings, Setting { nodes, siblings, length: 10, percent: SMALL_PERCENT }));
    let sweep = Sweep::run(data_sets, ("siblings", " siblings"), settings)?;
    let findings = vec![
        sweep.trend(
            "CS-BP-SJ's lead over Stack-Tree-Desc grows with the siblings.",
            CsBpSj,
            StackTreeDesc,
            grows,
        ),
        sweep.trend("CS-BP-SJ's lead over Anc_Des_B+ grows with the siblings.", CsBpSj, AncDesBplus, grows),
    ];
    let method = "The join a//d on generated segments of length 10. The document grows with the siblings, as \
                  in the paper. A tenth of the nodes join; the paper does not give that share.";
    Ok(sweep.outcome(method, findings))
}

pub(super) fn figure_5(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let settings = STEPS.into_iter().zip([21_500, 72_700, 153_000, 263_000, 402_000]);
    let settings = settings
        .map(|(length, nodes)| (length, Setting { nodes, siblings: 10, length, percent: SMALL_PERCENT }));
    let sweep = Sweep::run(data_sets, ("segment length (nodes)", " nodes a segment"), settings)?;
    let claim = "CS-BP-SJ's lead over Anc_Des_B+ grows with the length of a segment.";
    let findings = vec![sweep.trend(claim, CsBpSj, AncDesBplus, grows)];
    let method = "The join a//d on generated segments with 10 siblings. The document grows with the length, \
                  as in the paper. A tenth of the nodes join; the paper does not give that share.";
    Ok(sweep.outcome(method, findings))
}

pub(super) fn figure_6(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let settings = [10, 25, 40, 55, 70, 85, 100]
        .map(|percent| (percent, Setting { nodes: 31_700, siblings: 10, length: 10, percent }));
    let sweep = Sweep::run(data_sets, ("nodes that join (%)", "%"), settings)?;
    let mut findings = Vec::new();
    for (algorithm, name) in [(CsBpSj, "CS-BP-SJ"), (AncDesBplus, "Anc_Des_B+")] {
        let shrinks = format!(
            "{name} beats Stack-Tree-Desc at a small share, and its lead shrinks as the share rises."
        );
        findings.push(sweep.trend(&shrinks, algorithm, StackTreeDesc, |from, to| grows(to, from)));
        let behind = format!("{name} ends up behind Stack-Tree-Desc.");
        findings.push(sweep.trend(&behind, algorithm, StackTreeDesc, falls_behind));
    }
    let method = "The join a//d on generated segments of length 10 with 10 siblings. Both skipping joins \
                  seek only when that moves a cursor, so they make few seeks when every node joins.";
    Ok(sweep.outcome(method, findings))
}
