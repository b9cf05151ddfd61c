//! The F-Index paper's tables of data sets and index sizes.

use super::Finding;
use super::chart::{Panel, Shape};
use super::data_sets::{Data, DataSets, XMARK_FACTORS};
use super::report::{Grid, Outcome, cell, grouped};
use crate::Result;
use crate::backend::sqlite::Census;

/// The paper's elements, 1-index nodes and F-Index links.
type Printed = [u64; 3];

const XMARK: [Printed; 6] = [
    [17_132, 421, 1_039],
    [167_865, 502, 1_118],
    [501_498, 514, 1_130],
    [832_911, 514, 1_130],
    [1_337_383, 514, 1_130],
    [1_666_315, 514, 1_130],
];
const TREEBANK: Printed = [2_437_666, 338_748, 846_228];

struct Counted {
    /// Short enough for an axis.
    label: String,
    name: String,
    census: Census,
    printed: Printed,
}

impl Counted {
    fn new(label: impl Into<String>, data: &Data, printed: Printed) -> Result<Self> {
        let census = data.with_workbench(|workbench| workbench.census())?;
        Ok(Self { label: label.into(), name: data.name.clone(), census, printed })
    }

    fn links_per_node(&self) -> f64 {
        self.census.f_index_links as f64 / self.census.one_index_nodes as f64
    }
}

fn outcome(title: &str, method: &str, findings: Vec<Finding>, sets: &[Counted]) -> Outcome {
    let rows = sets.iter().map(|set| {
        let Census { tags, elements, one_index_nodes, f_index_links } = set.census;
        vec![
            cell("data", &set.name),
            cell("tags", tags),
            cell("elements", elements),
            cell("one_index_nodes", one_index_nodes),
            cell("f_index_links", f_index_links),
            cell("elements_per_node", format_args!("{:.1}", elements as f64 / one_index_nodes as f64)),
            cell("links_per_node", format_args!("{:.2}", set.links_per_node())),
            cell("paper_elements", set.printed[0]),
            cell("paper_one_index_nodes", set.printed[1]),
            cell("paper_f_index_links", set.printed[2]),
        ]
    });
    let series = |name: &str, count: fn(&Census) -> u64| {
        (name.to_owned(), sets.iter().map(|set| count(&set.census) as f64).collect())
    };
    let panel = Panel {
        title: title.to_owned(),
        x_label: "data set",
        y_label: "count",
        shape: Shape::LogBars(sets.iter().map(|set| set.label.clone()).collect()),
        series: vec![
            series("elements", |census| census.elements),
            series("1-index nodes", |census| census.one_index_nodes),
            series("F-Index links", |census| census.f_index_links),
        ],
    };
    Outcome { method: method.to_owned(), findings, panels: vec![panel], table: Grid(rows.collect()) }
}

pub(super) fn table_1(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let sets = [
        Counted::new("XMark", &*data_sets.xmark()?, XMARK[5])?,
        Counted::new("treebank", &*data_sets.treebank()?, TREEBANK)?,
    ];
    let [xmark, treebank] = [&sets[0].census, &sets[1].census];
    let finding = Finding::new(
        "A treebank's 1-index is over a hundred times XMark's (338,748 nodes against 514).",
        treebank.one_index_nodes > 100 * xmark.one_index_nodes,
        format!(
            "{} nodes for {} elements, against {} for {}.",
            grouped(treebank.one_index_nodes),
            grouped(treebank.elements),
            grouped(xmark.one_index_nodes),
            grouped(xmark.elements)
        ),
    );
    let method = format!(
        "Counted on {} and on {}. The generators are calibrated to this table, so only real files \
         put it to the test.",
        sets[0].name, sets[1].name
    );
    Ok(outcome("The two data sets", &method, vec![finding], &sets))
}

pub(super) fn table_3(data_sets: &mut DataSets<'_>) -> Result<Outcome> {
    let mut sets = Vec::new();
    for (factor, printed) in XMARK_FACTORS.into_iter().zip(XMARK) {
        let label = format!("XMark {}", data_sets.scaled(factor) as f32);
        sets.push(Counted::new(label, &*data_sets.generated_xmark(factor)?, printed)?);
    }
    let links = |set: usize| sets[set].census.f_index_links;
    let levels_off = Finding::new(
        "XMark's F-Index stops growing (read as: by under 1% over the four largest sizes).",
        links(5).abs_diff(links(2)) * 100 < links(2),
        format!(
            "From the smallest size up it has {} links.",
            [0, 1, 2, 3, 4, 5].map(|set| grouped(links(set))).join("; ")
        ),
    );
    let xmark = data_sets.xmark()?;
    if sets.iter().all(|set| set.name != xmark.name) {
        sets.push(Counted::new("XMark file", &xmark, XMARK[5])?);
    }
    sets.push(Counted::new("treebank", &*data_sets.treebank()?, TREEBANK)?);
    let ratios: Vec<String> = sets.iter().map(|set| format!("{:.1}", set.links_per_node())).collect();
    let proportion = Finding::of_all(
        "The F-Index has 2.2 to 2.5 links for each 1-index node (read as: 2 to 3).",
        sets.iter().map(|set| (&set.label, (2.0..=3.0).contains(&set.links_per_node()))),
    );
    let findings = vec![proportion.with(format!("The ratios are {}.", ratios.join(", "))), levels_off];
    let method = "The 1-index has a node for each distinct path of elements. The F-Index has a link for each \
                  of those nodes and each tag that occurs below it.";
    Ok(outcome("Elements and index sizes", method, findings, &sets))
}
