//! The F-Index paper's figures.

use super::Finding;
use super::chart::{Panel, Shape, labels, series};
use super::data_sets::{DataSets, XMARK_FACTORS};
use super::finding::MARGIN;
use super::measure::{Measurement, Race, race_twigs};
use super::report::{Grid, Outcome, cell, grouped};
use crate::Result;
use crate::join::TwigAlgorithm::{self, Binary, FIndex, ITwigStack, SegSj, Sql, TwigStack};

pub(super) const PAPER: &str =
    "Zhou et al., “F-Index: A Flattened Structural Index for Speeding up Twig Query Processing”";

const XMARK_QUERIES: [(&str, &str); 8] = [
    ("QX1", "/site/regions/africa/item/description/parlist/listitem/text/keyword"),
    (
        "QX2",
        "/site/closed_auctions/closed_auction\
         [annotation/description[parlist/listitem/text[keyword[bold]]]]/price",
    ),
    ("QX3", "/site/closed_auctions//emph"),
    ("QX4", "/site/people/person[//age]//education"),
    ("QX5", "//site/people/person/name"),
    ("QX6", "//text[/bold]/emph/keyword"),
    ("QX7", "//listitem[//bold]/text//emph"),
    ("QX8", "//listitem[//bold]/text[//emph]/keyword"),
];
const TREEBANK_QUERIES: [(&str, &str); 4] = [
    ("QT1", "//S//ADJP[//MD]"),
    ("QT2", "//S[/JJ]/NP"),
    ("QT3", "//S/VP/PP[/NP/VBN]/IN"),
    ("QT4", "//S/VP//PP[//NP/VBN]/IN"),
];

/// The first three algorithms filter on a structural index, and the paper compares the first four. The order
/// is fixed so that an algorithm has the same colour in every chart.
const ALGORITHMS: [TwigAlgorithm; 6] = [FIndex, ITwigStack, SegSj, TwigStack, Binary, Sql];
const FILTERING: &[TwigAlgorithm] = ALGORITHMS.split_at(3).0;
const IN_THE_PAPER: &[TwigAlgorithm] = ALGORITHMS.split_at(4).0;

type Twigs = Race<TwigAlgorithm>;
type Figure = fn(&Measurement<TwigAlgorithm>) -> f64;

/// The twelve queries under every algorithm.
struct Twelve {
    races: Vec<Twigs>,
    data: String,
}

impl Twelve {
    fn run(data_sets: &mut DataSets<'_>) -> Result<Self> {
        let (xmark, treebank) = (data_sets.xmark()?, data_sets.treebank()?);
        if data_sets.twig_races.is_empty() {
            for (data, queries) in [(&xmark, &XMARK_QUERIES[..]), (&treebank, &TREEBANK_QUERIES[..])] {
                data.with_workbench(|workbench| {
                    queries.iter().try_for_each(|&query| {
                        data_sets.say(query.0);
                        let race = race_twigs(workbench, query, &ALGORITHMS, data_sets.rounds())?;
                        data_sets.twig_races.push(race);
                        Ok(())
                    })
                })?;
            }
        }
        let data = format!("QX1 to QX8 run on {}, and QT1 to QT4 on {}.", xmark.name, treebank.name);
        Ok(Self { races: data_sets.twig_races.clone(), data })
    }

    fn xmark(&self) -> &[Twigs] {
        &self.races[..XMARK_QUERIES.len()]
    }

    fn treebank(&self) -> &[Twigs] {
        &self.races[XMARK_QUERIES.len()..]
    }

    fn outcome(
        &self,
        method: &str,
        findings: Vec<Finding>,
        (title, y_label): (&str, &'static str),
        series: Vec<(String, Vec<f64>)>,
    ) -> Outcome {
        let mut table = Grid::default();
        for (race, (_, pattern)) in self.races.iter().zip(XMARK_QUERIES.iter().chain(&TREEBANK_QUERIES)) {
            let first = table.0.len();
            table.add_race(&[cell("query", &race.label)], race, true);
            table.0[first..].iter_mut().for_each(|row| row.push(cell("pattern", pattern)));
        }
        let shape = Shape::LogBars(labels(&self.races));
        let panel = Panel { title: title.to_owned(), x_label: "query", y_label, shape, series };
        Outcome { method: format!("{} {method}", self.data), findings, panels: vec![panel], table }
    }
}

/// The F-Index's lead over the other `algorithms` in each race.
fn leads(races: &[Twigs], algorithms: &[TwigAlgorithm], figure: Figure) -> Vec<(String, f64)> {
    races.iter().map(|race| (race.label.clone(), race.lead(FIndex, &algorithms[1..], figure))).collect()
}

pub(super) fn figure_8(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twelve = Twelve::run(data_sets)?;
    let after: Figure = |run| run.stats.elements_after as f64;
    let share = |race: &Twigs| after(race.of(FIndex)) / race.of(FIndex).stats.elements_before.max(1) as f64;
    let fall = |race: &Twigs| {
        let stats = &race.of(FIndex).stats;
        format!("From {} elements to {}.", grouped(stats.elements_before), grouped(stats.elements_after))
    };
    let (qx1, qx4) = (&twelve.races[0], &twelve.races[3]);
    let shares: Vec<String> =
        twelve.treebank().iter().map(|race| format!("{:.0}%", 100.0 * share(race))).collect();
    let findings = vec![
        Finding::of_all(
            "No filter leaves fewer elements than SegSJ's.",
            twelve
                .races
                .iter()
                .map(|race| (&race.label, race.lead(SegSj, &[FIndex, ITwigStack], after) >= 1.0)),
        ),
        Finding::new(
            "The F-Index cuts QX1 from 322,630 elements to 2,632 (read as: to under 1%).",
            share(qx1) > 0.0 && share(qx1) < 0.01,
            fall(qx1),
        ),
        Finding::new("The F-Index removes nothing on QX4.", share(qx4) == 1.0, fall(qx4)),
        Finding::of_all(
            "On the treebank the F-Index leaves a sixth to a third of the elements.",
            twelve
                .treebank()
                .iter()
                .map(|race| (&race.label, (1.0 / 6.0..=1.0 / 3.0).contains(&share(race)))),
        )
        .with(format!("It leaves {}.", shares.join(", "))),
    ];
    let mut series = series(&twelve.races, IN_THE_PAPER, after);
    series[3].0 = "before filtering".to_owned();
    let method = "Elements are counted for each node of the pattern, and added up.";
    Ok(twelve.outcome(method, findings, ("Elements before and after filtering", "elements"), series))
}

pub(super) fn figure_9(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twelve = Twelve::run(data_sets)?;
    let visited: Figure = |run| run.stats.index_nodes_visited as f64;
    let fewer = |claim, races: &[Twigs], algorithm, rivals: &[TwigAlgorithm]| {
        Finding::of_all(
            claim,
            races.iter().map(|race| (&race.label, race.lead(algorithm, rivals, visited) > 1.0)),
        )
    };
    let (rooted, others) = twelve.races.split_at(2);
    let findings = vec![
        fewer(
            "The F-Index visits the fewest index nodes on all but QX1 and QX2.",
            others,
            FIndex,
            &FILTERING[1..],
        ),
        fewer("On QX1 and QX2 iTwigStack visits fewer than the F-Index.", rooted, ITwigStack, &[FIndex]),
        fewer("On the treebank SegSJ visits fewer than iTwigStack.", twelve.treebank(), SegSj, &[ITwigStack]),
    ];
    let method = "A visit is one look at a link of the F-Index, or at a node of the 1-index or the F&B \
                  index. iTwigStack navigates the 1-index once for the whole twig.";
    let series = series(&twelve.races, FILTERING, visited);
    Ok(twelve.outcome(method, findings, ("Index nodes visited while filtering", "visits"), series))
}

pub(super) fn figure_10(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twelve = Twelve::run(data_sets)?;
    let filter: Figure = |run| run.filter_ms;
    let on_xmark = |figure: Figure| twelve.xmark().iter().map(|race| figure(race.of(FIndex))).sum::<f64>();
    let (filtering, total) = (on_xmark(filter), on_xmark(|run| run.total_ms));
    let findings = vec![
        Finding::new(
            "On XMark the F-Index's filter takes negligible time (read as: under 1% of the total).",
            filtering < total / 100.0,
            format!("{filtering:.3} ms of {total:.1} ms over the eight queries."),
        ),
        Finding::of_leads(
            "On the treebank the F-Index filters fastest.",
            leads(twelve.treebank(), FILTERING, filter),
        ),
    ];
    let method =
        "The indexes are in memory. The F-Index lists its tuples of paths lazily, which counts as matching.";
    Ok(twelve.outcome(
        method,
        findings,
        ("Time to filter", "time (ms)"),
        series(&twelve.races, FILTERING, filter),
    ))
}

pub(super) fn figure_11(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twelve = Twelve::run(data_sets)?;
    let matching: Figure = |run| run.join_ms;
    let claim = "After filtering, CHTwigQuery matches faster than iTwigStack and SegSJ.";
    let findings = vec![Finding::of_leads(claim, leads(&twelve.races, FILTERING, matching))];
    let method = "Matching includes reading the remaining elements from the tables.";
    let series = series(&twelve.races, FILTERING, matching);
    Ok(twelve.outcome(method, findings, ("Time to match after filtering", "time (ms)"), series))
}

pub(super) fn figure_12(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twelve = Twelve::run(data_sets)?;
    let total: Figure = |run| run.total_ms;
    let mean_lead = |races: &[Twigs]| {
        (leads(races, IN_THE_PAPER, total).iter().map(|lead| lead.1.ln()).sum::<f64>() / races.len() as f64)
            .exp()
    };
    let (on_xmark, on_treebank) = (mean_lead(twelve.xmark()), mean_lead(twelve.treebank()));
    let findings = vec![
        Finding::of_leads(
            "The F-Index is faster than TwigStack.",
            leads(&twelve.races, &[FIndex, TwigStack], total),
        ),
        Finding::of_leads(
            "The F-Index is faster than iTwigStack and SegSJ.",
            leads(&twelve.races, FILTERING, total),
        ),
        Finding::new(
            "The F-Index leads all three most clearly on the treebank.",
            on_treebank >= MARGIN * on_xmark.max(1.0),
            format!("Its lead, as a geometric mean, is {on_treebank:.2}× there and {on_xmark:.2}× on XMark."),
        ),
    ];
    let method = "The paper does not measure binary and sql, so they have no part in the verdicts.";
    let series = series(&twelve.races, &ALGORITHMS, total);
    Ok(twelve.outcome(method, findings, ("Time to filter and match", "time (ms)"), series))
}

pub(super) fn figure_13(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let twigs = [("/", XMARK_QUERIES[5].1), ("//", "//listitem[//bold]//text//emph")];
    let (mut races, mut sizes, mut table) = ([Vec::new(), Vec::new()], Vec::new(), Grid::default());
    for factor in XMARK_FACTORS {
        let data = data_sets.generated_xmark(factor)?;
        data_sets.say(&data.name);
        let label = format!("factor {}", data_sets.scaled(factor) as f32);
        data.with_workbench(|workbench| {
            for ((_, pattern), races) in twigs.iter().zip(&mut races) {
                races.push(race_twigs(workbench, (&label, pattern), IN_THE_PAPER, data_sets.rounds())?);
            }
            sizes.push(workbench.census()?.elements as f64);
            Ok(())
        })?;
    }
    let (mut findings, mut panels) = (Vec::new(), Vec::new());
    for ((edge, pattern), races) in twigs.iter().zip(&races) {
        for (race, elements) in races.iter().zip(&sizes) {
            table.add_race(&[cell("pattern", pattern), cell("elements", elements)], race, true);
        }
        let claim = format!("On a twig of {edge} edges the F-Index is fastest at every size.");
        findings.push(Finding::of_leads(&claim, leads(races, IN_THE_PAPER, |run| run.total_ms)));
        panels.push(Panel {
            title: format!("Total time of {pattern}"),
            x_label: "elements in the document",
            y_label: "time (ms)",
            shape: Shape::Lines(sizes.clone()),
            series: series(races, IN_THE_PAPER, |run| run.total_ms),
        });
    }
    let method = "Generated XMark at Table 3's six sizes. The paper does not name its two twigs; these are \
                  QX6, and QX7 with every edge a //.";
    Ok(Outcome { method: method.to_owned(), findings, panels, table })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Input;
    use crate::experiment::data_sets::Data;
    use crate::join::Stats;

    /// Checks a file's elements, 1-index nodes and links, and each query's matches under every algorithm.
    /// Returns the F-Index's counters for each query.
    fn check(file: &str, sizes: [u64; 3], queries: &[(&str, &str)], matches: &[u64]) -> Vec<Stats> {
        let path = format!("{}/../shared/data/{file}.xml.xz", env!("CARGO_MANIFEST_DIR"));
        let outcome = Data::load(file.to_owned(), Input::path(path)).unwrap().with_workbench(|workbench| {
            let census = workbench.census()?;
            assert_eq!([census.elements, census.one_index_nodes, census.f_index_links], sizes);
            let mut counters = Vec::new();
            for ((name, pattern), &expected) in queries.iter().zip(matches) {
                for algorithm in ALGORITHMS {
                    let stats = workbench.twig(&pattern.parse()?, algorithm, &mut |_| Ok(()))?;
                    assert_eq!(stats.results, expected, "{name} by {algorithm}");
                    counters.extend((algorithm == FIndex).then_some(stats));
                }
            }
            Ok(counters)
        });
        outcome.unwrap()
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn the_small_xmark_files_have_table_3s_sizes() {
        check("xmark-0.01", [17_132, 421, 1_039], &[], &[]);
        check("xmark-0.1", [167_865, 502, 1_118], &[], &[]);
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn xmark_1_has_the_papers_sizes_and_brute_forces_counts() {
        let matches = [245, 303, 12_206, 3_274, 25_500, 4_436, 46_148, 74_318];
        let qx1 = &check("xmark-1", [1_666_315, 514, 1_130], &XMARK_QUERIES, &matches)[0];
        assert_eq!((qx1.elements_before, qx1.elements_after), (322_630, 2_434));
    }

    #[test]
    #[ignore = "needs ../shared"]
    fn gum_has_brute_forces_sizes_and_counts() {
        check("gum-treebank", [118_612, 34_916, 95_516], &TREEBANK_QUERIES, &[26, 1, 3, 137]);
    }
}
