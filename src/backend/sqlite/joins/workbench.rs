//! Runs an algorithm by name, and keeps the indexes that it had to build.

use std::collections::hash_map::Entry;
use std::time::Instant;

use rusqlite::{Connection, ToSql};
use rustc_hash::FxHashMap;

use super::cursor::RowCursor;
use super::scratch::ScratchTable;
use super::segments::SegmentTable;
use super::{catalog, statements};
use crate::backend::sql::table_of;
use crate::join::twig::{self, Emit, Extent, Source, Twig};
use crate::join::{
    Axis, Cursor, JoinAlgorithm, JoinSource, Name, Pattern, SeekCursor, SegmentIndex, Stats, Step,
    TwigAlgorithm, join_tags,
};
use crate::papers::indexes::{FIndex, FbIndex, FbIndexBuilder, IndexTree, Tag};
use crate::{Error, Order, Result};

/// The store must not change while this lives.
pub(crate) struct Workbench<'c> {
    connection: &'c Connection,
    segments: FxHashMap<Tag, SegmentTable<'c>>,
    breadth_first: FxHashMap<Tag, ScratchTable<'c>>,
    /// Summaries are keyed by whether they take in attributes, which they do only for a pattern that has one.
    one_indexes: FxHashMap<bool, IndexTree>,
    f_indexes: FxHashMap<bool, FIndex>,
    fb_indexes: FxHashMap<bool, (ScratchTable<'c>, FbIndex)>,
}

/// The sizes of the summaries of a store's elements.
#[cfg(feature = "experiment")]
#[derive(Clone, Copy)]
pub(crate) struct Census {
    pub tags: u64,
    pub elements: u64,
    pub one_index_nodes: u64,
    pub f_index_links: u64,
}

fn cached<K: Eq + std::hash::Hash, V>(
    cache: &mut FxHashMap<K, V>,
    key: K,
    build: impl FnOnce() -> Result<V>,
) -> Result<&V> {
    Ok(match cache.entry(key) {
        Entry::Occupied(built) => built.into_mut(),
        Entry::Vacant(missing) => missing.insert(build()?),
    })
}

impl<'c> Workbench<'c> {
    pub fn new(connection: &'c Connection) -> Self {
        Self {
            connection,
            segments: FxHashMap::default(),
            breadth_first: FxHashMap::default(),
            one_indexes: FxHashMap::default(),
            f_indexes: FxHashMap::default(),
            fb_indexes: FxHashMap::default(),
        }
    }

    pub fn join(
        &mut self,
        upper: &str,
        lower: &str,
        axis: Axis,
        algorithm: JoinAlgorithm,
        emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<Stats> {
        join_tags(self, (upper, lower), axis, algorithm, emit)
    }

    pub fn twig(&mut self, pattern: &Pattern, algorithm: TwigAlgorithm, emit: Emit<'_>) -> Result<Stats> {
        let connection = self.connection;
        let mut twig = Twig { steps: &pattern.steps, tags: Vec::new() };
        let mut elements_before = 0;
        for Step { name, .. } in &pattern.steps {
            let tag = name.as_ref().map(|name| catalog::find_tag(connection, name)).transpose()?;
            if let Some(None) = tag {
                continue;
            }
            elements_before += catalog::count_nodes(connection, tag.flatten())?;
            twig.tags.push(tag.flatten());
        }
        if twig.tags.len() < twig.steps.len() {
            return Ok(Stats { elements_before, ..Stats::default() });
        }

        let started = Instant::now();
        let attributes = twig.steps.iter().any(Step::is_attribute);
        let filters = algorithm.filters();
        if filters {
            let tree =
                cached(&mut self.one_indexes, attributes, || catalog::one_index(connection, attributes))?;
            if algorithm == TwigAlgorithm::FIndex {
                cached(&mut self.f_indexes, attributes, || Ok(FIndex::new(tree)))?;
            } else if algorithm == TwigAlgorithm::SegSj {
                cached(&mut self.fb_indexes, attributes, || fb_index(connection, attributes))?;
            }
        }
        let build_time = started.elapsed();

        let source =
            Lists::new(connection, &twig, self.fb_indexes.get(&attributes).map(|(extents, _)| extents));
        let tree = || &self.one_indexes[&attributes];
        let stats = match algorithm {
            TwigAlgorithm::FIndex => {
                twig::f_index(&twig, tree(), &self.f_indexes[&attributes], &source, emit)
            }
            TwigAlgorithm::TwigStack => twig::twigstack(&twig, &source, emit),
            TwigAlgorithm::ITwigStack => twig::itwigstack(&twig, tree(), &source, emit),
            TwigAlgorithm::SegSj => {
                twig::segsj(&twig, tree(), &self.fb_indexes[&attributes].1, &source, emit)
            }
            TwigAlgorithm::Binary => twig::binary(&twig, &source, emit),
            TwigAlgorithm::Sql => {
                let mut parameters: Vec<&dyn ToSql> = Vec::new();
                for (step, tag) in twig.steps.iter().zip(&twig.tags) {
                    parameters.extend(tag.as_ref().map(|tag| &tag.name as &dyn ToSql));
                    parameters.extend(step.values.iter().map(|value| value as &dyn ToSql));
                }
                run_sql(connection, &statements::twig(&twig), &parameters, emit)
            }
        }?;
        let elements_after = if filters { stats.elements_after } else { elements_before };
        Ok(Stats { build_time, elements_before, elements_after, ..stats })
    }

    /// A tag's whole list, in document order.
    #[cfg(feature = "experiment")]
    pub fn nodes(&self, tag: &str) -> Result<Vec<crate::join::Node>> {
        let Some(tag) = catalog::find_tag(self.connection, &tag.parse()?)? else { return Ok(Vec::new()) };
        let mut cursor = self.list(tag)?;
        std::iter::from_fn(|| cursor.next().transpose()).collect()
    }

    #[cfg(feature = "experiment")]
    pub fn census(&mut self) -> Result<Census> {
        let tree = cached(&mut self.one_indexes, false, || catalog::one_index(self.connection, false))?;
        let f_index = cached(&mut self.f_indexes, false, || Ok(FIndex::new(tree)))?;
        let nodes = || tree.list(None).iter().map(|&start| tree.node(start));
        Ok(Census {
            tags: nodes().map(|node| node.tag).collect::<rustc_hash::FxHashSet<_>>().len() as u64,
            elements: nodes().map(|node| node.elements).sum(),
            one_index_nodes: tree.len().into(),
            f_index_links: f_index.link_count(),
        })
    }
}

impl JoinSource for Workbench<'_> {
    fn find_tag(&self, name: &Name) -> Result<Option<Tag>> {
        catalog::find_tag(self.connection, name)
    }

    fn prepare(&mut self, algorithm: JoinAlgorithm, tag: Tag) -> Result<()> {
        if algorithm == JoinAlgorithm::CsBpSj {
            cached(&mut self.segments, tag, || SegmentTable::build(self.connection, tag))?;
        } else if algorithm == JoinAlgorithm::BroadTreeChildren {
            cached(&mut self.breadth_first, tag, || breadth_first_index(self.connection, tag))?;
        }
        Ok(())
    }

    fn list(&self, tag: Tag) -> Result<impl SeekCursor<Error = Error>> {
        RowCursor::open(self.connection, &statements::by_tag(Some(tag), 0), tag.name.0, &[])
    }

    fn breadth_first(&self, tag: Tag) -> Result<impl Cursor<Error = Error>> {
        RowCursor::open(
            self.connection,
            &statements::breadth_first(&self.breadth_first[&tag], tag),
            tag.name.0,
            &[],
        )
    }

    fn segments(&self, tag: Tag) -> Result<impl SegmentIndex<Error = Error>> {
        self.segments[&tag].open(self.connection)
    }

    fn join_in_sql(
        &self,
        upper: Tag,
        lower: Tag,
        axis: Axis,
        mut emit: impl FnMut(Order, Order) -> Result<()>,
    ) -> Result<Stats> {
        let sql = statements::join(upper, lower, axis);
        run_sql(self.connection, &sql, &[&upper.name, &lower.name], &mut |pair| emit(pair[0], pair[1]))
    }
}

/// What `CREATE INDEX ... (nameID, docID, gdorder)` would hold for one tag.
fn breadth_first_index(connection: &Connection, tag: Tag) -> Result<ScratchTable<'_>> {
    let definition =
        "nameID INTEGER, docID INTEGER, gdorder INTEGER, node INTEGER, PRIMARY KEY (nameID, docID, gdorder)";
    let (index, _) = ScratchTable::build(connection, definition, |index| {
        let table = table_of(Some(tag));
        let rows = format!(
            r#"SELECT nameID, docID, gdorder, "order" FROM main.{table} WHERE nameID = ?1 ORDER BY 2, 3"#
        );
        Ok(connection.execute(&format!("INSERT INTO {index} {rows}"), [tag.name])?)
    })?;
    Ok(index)
}

/// The F&B index, and a table of each class's nodes.
fn fb_index(connection: &Connection, with_attributes: bool) -> Result<(ScratchTable<'_>, FbIndex)> {
    let mut builder = FbIndexBuilder::default();
    let mut nodes = connection.prepare(
        r#"SELECT "order", depth, nameID, 0, pathID FROM main.element UNION ALL
           SELECT "order", depth, nameID, 1, pathID FROM main.attribute WHERE ?1 ORDER BY 1"#,
    )?;
    let mut rows = nodes.query([with_attributes])?;
    while let Some(row) = rows.next()? {
        builder.push(
            row.get(0)?,
            row.get(1)?,
            Tag { name: row.get(2)?, is_attribute: row.get(3)? },
            row.get(4)?,
        );
    }
    let (index, extents) = builder.finish();
    ScratchTable::build(connection, "class INTEGER, node INTEGER, PRIMARY KEY (class, node)", |table| {
        let mut insert = connection.prepare(&format!("INSERT INTO {table} VALUES (?1, ?2)"))?;
        extents.into_iter().try_for_each(|member| insert.execute(member).map(drop))?;
        Ok(index)
    })
}

fn run_sql(connection: &Connection, sql: &str, parameters: &[&dyn ToSql], emit: Emit<'_>) -> Result<Stats> {
    let started = Instant::now();
    let mut stats = Stats::default();
    let mut statement = connection.prepare_cached(sql)?;
    let mut matched = vec![Order::default(); statement.column_count()];
    let mut rows = statement.query(parameters)?;
    while let Some(row) = rows.next()? {
        for (column, order) in matched.iter_mut().enumerate() {
            *order = row.get(column)?;
        }
        stats.results += 1;
        emit(&matched)?;
    }
    stats.join_time = started.elapsed();
    Ok(stats)
}

/// The lists of a twig's steps.
struct Lists<'a> {
    connection: &'a Connection,
    twig: &'a Twig<'a>,
    /// For each step, its statements by tag, by path and by class.
    statements: Vec<[String; 3]>,
}

impl<'a> Lists<'a> {
    fn new(connection: &'a Connection, twig: &'a Twig<'a>, extents: Option<&ScratchTable<'_>>) -> Self {
        let statements = twig.steps.iter().zip(&twig.tags).map(|(step, &tag)| {
            let tests = step.values.len();
            let by_class = extents.map(|extents| statements::by_class(extents, tag, tests));
            [statements::by_tag(tag, tests), statements::by_path(tag, tests), by_class.unwrap_or_default()]
        });
        Self { connection, twig, statements: statements.collect() }
    }
}

impl<'a> Source for Lists<'a> {
    type Cursor = RowCursor<'a>;

    fn open(&self, step: usize, extent: Extent) -> Result<RowCursor<'a>> {
        let [by_tag, by_path, by_class] = &self.statements[step];
        let (sql, key) = match extent {
            Extent::All => (by_tag, self.twig.tags[step].unwrap_or_default().name.0),
            Extent::Path(path) => (by_path, path.0),
            Extent::Class(class) => (by_class, class),
        };
        RowCursor::open(self.connection, sql, key, &self.twig.steps[step].values)
    }
}
