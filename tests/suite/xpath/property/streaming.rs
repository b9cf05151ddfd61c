//! Answers straight from XML are those of a store, with batches so small that every possible cut is made, and
//! a memory budget so small that pages spill.

use std::io::{Cursor, Read};

use fastrand::Rng;
use twigsql::streaming::Reader;
use twigsql::testing::{Sizes, batches_and_spill, reader_with_sizes};
use twigsql::{Column, Input, LoadOptions, LoadReport, QueryOptions, ReadOptions, Result, Row, Store, Value};

use super::expressions::Expressions;
use super::sequences::Sequences;
use super::{documents, pick, seeds};

const ROUNDS: u64 = 30;

/// Dates of which some are equal and are spelled differently.
const DAY: &str = "xs:date(concat('2024-01-0', count(*) mod 2 + 1, if (@x) then 'Z' else ''))";

/// Random documents, and a store of them.
struct Dump {
    documents: Vec<(String, String)>,
    options: LoadOptions,
    store: Store,
    report: LoadReport,
}

/// How often the interesting ways were taken.
#[derive(Default)]
struct Coverage {
    cut_inside_document: u64,
    spilled: u64,
}

impl Dump {
    fn new(rng: &mut Rng) -> Self {
        let (keep_going, salvage) = (rng.u8(..5) == 0, rng.u8(..8) == 0);
        let mut documents = Vec::new();
        for index in 0..pick(rng, &[1, 1, 2, 3]) + 2 * usize::from(keep_going) {
            let mut xml = documents::document(rng, false);
            if rng.bool() {
                // Under a root that no query names, the trees are records.
                let tree =
                    |rng: &mut Rng| documents::document(rng, false).split_once("]>").unwrap().1.to_owned();
                let (first, second) = (tree(rng), tree(rng));
                xml = format!(
                    "<!--2--><r x='1' xml:lang='en'><s y='2'>{first}</s>ab{second}{first}</r><?a 1?>"
                );
            }
            if (keep_going || salvage) && rng.bool() {
                xml.truncate(xml.floor_char_boundary(rng.usize(xml.len() / 2..xml.len())));
            }
            let index = if keep_going && rng.u8(..6) == 0 { 0 } else { index };
            documents.push((format!("{index}.xml"), xml));
        }
        let read = ReadOptions::default().salvage(salvage).strip_whitespace(rng.u8(..8) == 0);
        let options = LoadOptions::default().read(read).keep_going(keep_going).gap(pick(rng, &[1, 1, 1, 3]));
        let mut store = Store::in_memory().unwrap();
        match store.load_all(inputs(&documents, u64::MAX), &options) {
            Ok(report) => Self { documents, options, store, report },
            // Salvage has nothing to keep of a document that is cut off before its root.
            Err(_) => Self::new(rng),
        }
    }

    fn reader(&self, rng: &mut Rng) -> Reader {
        let sizes = if rng.u8(..10) == 0 { Sizes::DEFAULT } else { Sizes::TINY };
        reader_with_sizes(inputs(&self.documents, pick(rng, &[5, 40, u64::MAX])), &self.options, sizes)
    }

    fn tally(&self, reader: &Reader, coverage: &mut Coverage) {
        let (batches, has_spilled) = batches_and_spill(reader);
        coverage.cut_inside_document += u64::from(batches > self.documents.len() as u64);
        coverage.spilled += u64::from(has_spilled);
    }
}

/// Gives a few bytes at a time, as a slow pipe does, so that batches also end inside records.
struct Pipe(Cursor<String>, u64);

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.by_ref().take(self.1).read(buffer)
    }
}

/// The first 512 bytes are read at once, to tell the format, so here those are blank.
fn inputs(documents: &[(String, String)], bytes_at_a_time: u64) -> Vec<Input<'static>> {
    let pipe = |xml: &String| Pipe(Cursor::new(" ".repeat(512) + xml), bytes_at_a_time);
    documents.iter().map(|(name, xml)| Input::reader(name, pipe(xml))).collect()
}

/// In some, `p` is left for the documents to bind.
fn bindings(rng: &mut Rng) -> QueryOptions {
    let options = if rng.bool() { super::options() } else { QueryOptions::default() };
    let options = options.ignore_namespaces(rng.u8(..10) == 0);
    if rng.u8(..8) == 0 { options.document(pick(rng, &["0.xml", "1.xml"])) } else { options }
}

/// Most random expressions reach all over a document, so this draws again until one is likely not to.
fn likely_local(rng: &mut Rng, draw: impl Fn(&mut Expressions<'_>) -> String) -> String {
    let far = ["following::", "preceding::", "id(", "doc(", "(/", " /"];
    let mut drawn = std::iter::repeat_with(|| draw(&mut Expressions { rng, for_libxml2: false }));
    drawn.find(|xpath| xpath.len() < 60 && !far.iter().any(|part| xpath.contains(part))).unwrap()
}

fn selection(rng: &mut Rng) -> String {
    let start =
        pick(rng, &["//a/", "//b/", "/*/*/", "/*/s/*/", "//c[@x]/", "//*[@x]/", "//*[@y > 1]/", "//@k/"]);
    let path = match rng.u8(..4) {
        0 => Expressions { rng, for_libxml2: false }.any_nodes(),
        1 => likely_local(rng, |each| each.path_from_records()),
        2 => format!("{start}."),
        _ => format!("{start}{}", likely_local(rng, |each| each.relative_path())),
    };
    match rng.u8(..10) {
        0 => format!(
            "({path})[{}]",
            pick(rng, &["1", "3", "position() > 2", "position() < 4][position() > 1"])
        ),
        1 => format!("{path} | {}", likely_local(rng, |each| each.path_from_records())),
        _ => path,
    }
}

/// A sequence of values that may be put together from batches, or a total of one.
fn loop_over_records(rng: &mut Rng) -> String {
    let body = match rng.u8(..3) {
        0 => Sequences::new(rng, false).column(),
        _ => pick(
            rng,
            &["name()", "string()", "count(*) div 3", "@x > 1", "number(@y)", "tokenize(.)", "@*", DAY],
        )
        .into(),
    };
    let items = format!("({}) ! ({body})", selection(rng));
    let around = [
        "{}",
        "{}",
        "distinct-values({})",
        "count({})",
        "count(distinct-values({}))",
        "string-join(distinct-values({}), '/')",
        "min({})",
        "max({})",
        "(count(//b), sum({} ! string-length()))",
        "round(avg({} ! string-length()), 2)",
        "reverse(distinct-values({})) ! concat(., position())",
    ];
    pick(rng, &around).replace("{}", &items)
}

fn shown(outcome: Result<Vec<String>>) -> String {
    outcome.map_or_else(|error| error.to_string(), |lines| lines.join("\n"))
}

#[test]
fn queries_give_what_a_store_gives() {
    let mut coverage = Coverage::default();
    for seed in seeds(ROUNDS) {
        let rng = &mut Rng::with_seed(seed);
        let dump = Dump::new(rng);
        for _ in 0..96 {
            let xpath = match rng.u8(..14) {
                12 | 13 => loop_over_records(rng),
                10 => Sequences::new(rng, true).any(),
                11 => format!(
                    "//{}[exists({})]",
                    pick(rng, &["a", "b", "s/*"]),
                    Sequences::new(rng, false).column()
                ),
                0 | 1 => Expressions { rng, for_libxml2: false }.any(),
                2 | 3 => format!(
                    "{}({})",
                    pick(rng, &["count", "sum", "min", "max", "avg", "string", "name", "not"]),
                    selection(rng)
                ),
                4 => format!("concat(count({}), '/', {})", selection(rng), selection(rng)),
                _ => selection(rng),
            };
            let (options, reader) = (bindings(rng), dump.reader(rng));
            let stored = dump.store.compile(&xpath, &options).and_then(|query| dump.store.evaluate(&query));
            let is_nodes = match &stored {
                Ok(value) => matches!(value, Value::Nodes(_)),
                Err(_) => twigsql::Query::with_options(&xpath, &super::options()).is_ok_and(|query| {
                    matches!(Store::in_memory().unwrap().evaluate(&query), Ok(Value::Nodes(_)))
                }),
            };
            let (stored, streamed) = if is_nodes {
                // The two types of node have the same methods, and no trait for them.
                macro_rules! lines {
                    ($nodes:expr) => {
                        $nodes.and_then(|nodes| {
                            nodes
                                .map(|node| {
                                    let node = node?;
                                    let parts = [
                                        node.document_name()?,
                                        node.name()?,
                                        node.namespace_uri()?,
                                        node.value()?,
                                        node.xml()?,
                                    ];
                                    Ok(format!("{node:?} {parts:?}"))
                                })
                                .collect()
                        })
                    };
                }
                (lines!(stored.and_then(Value::into_nodes)), lines!(reader.query(&xpath, &options)))
            } else {
                let line = |value: Value<'_>| Ok(vec![format!("{value:?}")]);
                (stored.and_then(line), reader.evaluate(&xpath, &options).and_then(line))
            };
            let is_answered = stored.is_ok();
            assert_eq!(
                shown(streamed),
                shown(stored),
                "seed {seed}: {xpath} {options:?} on {:?}",
                dump.documents
            );
            if is_answered {
                assert_eq!(
                    format!("{:?}", reader.take_report()),
                    format!("{:?}", dump.report),
                    "seed {seed}"
                );
            }
            dump.tally(&reader, &mut coverage);
        }
    }
    let Coverage { cut_inside_document, spilled } = coverage;
    let rounds = seeds(ROUNDS).count() as u64;
    assert!(
        cut_inside_document > rounds * 15 && spilled > rounds * 15,
        "{cut_inside_document} cut, {spilled} spilled"
    );
}

/// A document whose name is taken is left out only at its end, so a batch can have both.
#[test]
fn a_later_document_of_the_same_name_does_not_hide_the_start() {
    let documents =
        ["<a><b/><b/></a>", "<a><b/><b/><b/></a>"].map(|xml| ("0.xml".to_owned(), xml.to_owned()));
    let (load, options) =
        (LoadOptions::default().keep_going(true), QueryOptions::default().document("0.xml"));
    for sizes in [Sizes::DEFAULT, Sizes::TINY] {
        let reader = reader_with_sizes(inputs(&documents, 5), &load, sizes);
        assert_eq!(reader.evaluate("count(//b)", &options).unwrap().into_number().unwrap(), 2.0);
    }
}

fn column(rng: &mut Rng, index: usize) -> Column {
    let xpath = match rng.u8(..9) {
        8 => Sequences::new(rng, true).column(),
        0 => Expressions { rng, for_libxml2: false }.any(),
        1 | 2 => pick(
            rng,
            &["@x", ".", "position()", "last()", "../@y", "/*/@x", "lang('en')", "count(ancestor::*)"],
        )
        .to_owned(),
        _ => likely_local(rng, |each| each.relative_path()),
    };
    let column = Column::new(format!("c{index}"), xpath).with_array(rng.u8(..8) == 0);
    if rng.u8(..20) == 0 { column.with_type(twigsql::ColumnType::Real) } else { column }
}

#[test]
fn tables_give_what_a_store_gives() {
    let mut coverage = Coverage::default();
    for seed in seeds(ROUNDS) {
        let rng = &mut Rng::with_seed(seed);
        let dump = Dump::new(rng);
        for _ in 0..30 {
            let (xpath, options, reader) = (selection(rng), bindings(rng), dump.reader(rng));
            let columns: Vec<_> = (0..rng.usize(..4)).map(|index| column(rng, index)).collect();
            let lines = |columns: &[Column], rows: &mut dyn Iterator<Item = Result<Row>>| -> Result<Vec<_>> {
                [Ok(format!("{columns:?}"))]
                    .into_iter()
                    .chain(rows.map(|row| Ok(format!("{:?}", row?))))
                    .collect()
            };
            let stored = dump.store.table(&xpath, columns.clone(), &options).and_then(|table| {
                let mut rows = dump.store.rows(&table)?;
                Ok([lines(table.columns(), &mut rows)?, vec![format!("{:?}", rows.report())]].concat())
            });
            let streamed = reader.table(&xpath, columns.clone(), &options).and_then(|mut rows| {
                let columns = rows.table().columns().to_vec();
                Ok([lines(&columns, &mut rows)?, vec![format!("{:?}", rows.report())]].concat())
            });
            // With two mistakes in one table, either may be told first.
            let is_refused = |outcome: &Result<_>| {
                outcome.as_ref().is_err_and(|error| !matches!(error, twigsql::Error::Misfit { .. }))
            };
            if !(is_refused(&stored) && is_refused(&streamed)) {
                assert_eq!(
                    shown(streamed),
                    shown(stored),
                    "seed {seed}: {xpath} {columns:?} {options:?} on {:?}",
                    dump.documents
                );
            }
            dump.tally(&reader, &mut coverage);
        }
    }
    let Coverage { cut_inside_document, spilled } = coverage;
    let rounds = seeds(ROUNDS).count() as u64;
    assert!(
        cut_inside_document > rounds * 3 && spilled > rounds * 3,
        "{cut_inside_document} cut, {spilled} spilled"
    );
}
