//! Compiling one table for documents that are split among processes, as on a cluster.
//!
//! [`Table::compile`] learns of the documents only by asking a [`TableSource`]. A *survey* is the answers for all
//! partitions, merged. In each *round*, every partition replays the compilation from the survey, and answers
//! what is still open from its own documents. Once nothing is open, the survey alone compiles the table, and it
//! is the one that all the documents in one process would give.
//!
//! For the rows `//book` with types, the first round finds the paths, the second which elements repeat or have
//! text, and the third the types.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::compile::queries_below;
use super::source::Observations;
use super::structure::Structure;
use super::subtrees::SubtreeSink;
use super::{Column, RowStream, Table, TableOptions, TableRequest, TableSource, choose_rows};
use crate::model::{PathId, PathRow};
use crate::{Error, NodeKind, Query, QueryOptions, Result};

/// A path's parent, kind, namespace and local name. Its id is its index plus one.
type PathKey = (u32, i64, String, String);
/// A path's id, a kind, and how many of a query's nodes have them.
type PathCount = (u32, i64, u64);

/// What is known of the documents of some partitions.
#[derive(Default)]
pub(crate) struct Survey {
    /// In order of first appearance, each with its number of nodes. `None` before the first round.
    paths: Option<Vec<(PathKey, u64)>>,
    /// Each prefix and URI, and whether it is the default namespace of a root element.
    declarations: BTreeSet<(String, String, bool)>,
    /// By XPath, the answers to [`TableSource::paths_of`].
    paths_of: BTreeMap<String, Vec<PathCount>>,
    /// By XPath, the answers to [`TableSource::any_selects`].
    selects: BTreeMap<String, bool>,
    /// By topic, the answers to [`TableSource::observe`].
    observations: BTreeMap<String, Observations>,
}

/// One process's share of the documents.
pub(crate) struct Partition<'a> {
    pub structure: Structure,
    pub has_root_default_namespace: bool,
    /// `None` if the rows are not known yet, so that no node was kept.
    pub nodes: Option<&'a dyn TableSource>,
}

impl Survey {
    pub(crate) fn to_json(&self) -> Json {
        let observations: BTreeMap<_, _> =
            self.observations.iter().map(|(topic, seen)| (topic, (&seen.flags, &seen.keys))).collect();
        json!([self.paths, self.declarations, self.paths_of, self.selects, observations])
    }

    pub(crate) fn from_json(text: &str) -> Result<Self> {
        let (paths, declarations, paths_of, selects, observations): (_, _, _, _, BTreeMap<_, _>) =
            serde_json::from_str(text).map_err(|error| unusable(&error.to_string()))?;
        let observations =
            observations.into_iter().map(|(topic, (flags, keys))| (topic, Observations { flags, keys }));
        Ok(Self { paths, declarations, paths_of, selects, observations: observations.collect() })
    }

    /// Adds a partition's answers. The partitions must come in the order of their documents.
    pub(crate) fn merge(&mut self, other: Self) -> Result<()> {
        // This survey's id for each of the other's.
        let mut ids = vec![PathId::DOCUMENT.0];
        let id_here =
            |ids: &[u32], id: u32| ids.get(id as usize).copied().ok_or_else(|| unusable("no such path"));
        if let Some(others) = other.paths {
            let paths = self.paths.get_or_insert_default();
            let known: FxHashMap<_, _> = paths.iter().map(|(key, _)| key.clone()).zip(0..).collect();
            for ((parent, kind, uri, local), count) in others {
                let key = (id_here(&ids, parent)?, kind, uri, local);
                let index = known.get(&key).copied().unwrap_or_else(|| {
                    paths.push((key, 0));
                    paths.len() - 1
                });
                paths[index].1 += count;
                ids.push(index as u32 + 1);
            }
        }
        self.declarations.extend(other.declarations);
        for (xpath, others) in other.paths_of {
            let counts = self.paths_of.entry(xpath).or_default();
            let mut sums: BTreeMap<_, _> =
                counts.iter().map(|&(id, kind, count)| ((id, kind), count)).collect();
            for (id, kind, count) in others {
                *sums.entry((id_here(&ids, id)?, kind)).or_default() += count;
            }
            *counts = sums.into_iter().map(|((id, kind), count)| (id, kind, count)).collect();
        }
        for (xpath, selects) in other.selects {
            *self.selects.entry(xpath).or_default() |= selects;
        }
        for (topic, seen) in other.observations {
            self.observations.entry(topic).or_default().merge(seen);
        }
        Ok(())
    }

    /// Whether the first round is over.
    pub(crate) fn has_paths(&self) -> bool {
        self.paths.is_some()
    }

    /// The table, unless that takes another round.
    pub(crate) fn table(&self, request: TableRequest<'_>) -> Result<Option<Table>> {
        Replay::new(self, None).compile_table(request)
    }

    /// The XPath of the rows, and options that bind every prefix. `None` if those depend on a first round.
    pub(crate) fn bound(&self, request: TableRequest<'_>) -> Result<Option<(String, TableOptions)>> {
        let TableRequest { rows, columns, options } = request;
        let pivot = options.pivot.iter().flatten().map(String::as_str);
        let xpaths: Vec<_> = rows.into_iter().chain(columns.iter().map(Column::xpath)).chain(pivot).collect();
        let is_bound = rows.is_some() && xpaths.iter().all(|xpath| options.query.binds_all_prefixes(xpath));
        if !is_bound && self.paths.is_none() {
            return Ok(None);
        }
        let (rows, query) = match rows {
            Some(rows) => (rows.to_owned(), options.query.clone()),
            None => choose_rows(&self.structure()?, &options.query).map(|rows| (rows.xpath, rows.options))?,
        };
        let query = xpaths.iter().try_fold(query, |query, xpath| self.completed(xpath, &query))?;
        Ok(Some((rows, options.clone().query(query))))
    }

    /// A partition's answers to what is open.
    pub(crate) fn answer(&self, request: TableRequest<'_>, partition: &Partition<'_>) -> Result<Self> {
        let Partition { structure, has_root_default_namespace, nodes } = partition;
        let mut answers = Self::default();
        if let Some(nodes) = *nodes
            && let Some((rows, options)) = self.bound(request)?
        {
            if request.columns.is_empty() && self.paths_of.is_empty() {
                let rows = Query::with_options(&rows, &options.query)?;
                for query in queries_below(&rows)?.into_iter().chain([rows]) {
                    let count = |((path, kind), count): ((_, NodeKind), _)| {
                        Ok((structure.index_of(path)? as u32, kind.code(), count))
                    };
                    let counts = nodes.paths_of(&query)?.into_iter().map(count).collect::<Result<_>>()?;
                    answers.paths_of.insert(query.to_string(), counts);
                }
            } else {
                let replay = Replay::new(self, Some(nodes));
                replay.compile_table(request)?;
                answers = replay.answers.into_inner();
            }
        }
        // Later rounds list the paths only to give the ids a meaning, and must not count them again.
        let counts_nodes = self.paths.is_none();
        let paths = structure.paths.iter().zip(&structure.parents).skip(1).map(|(path, &parent)| {
            let key = (parent as u32, path.kind.code(), path.uri.clone(), path.local.clone());
            (key, if counts_nodes { path.count } else { 0 })
        });
        answers.paths = Some(paths.collect());
        answers.declarations.extend(structure.declared.iter().map(|(prefix, uri)| {
            (prefix.clone(), uri.clone(), prefix.is_empty() && *has_root_default_namespace)
        }));
        Ok(answers)
    }

    /// By the rule of `sql/prefixes.sql`.
    fn declared(&self) -> impl Iterator<Item = (&String, &String)> {
        let has_root_default = self.declarations.iter().any(|&(.., is_root_default)| is_root_default);
        self.declarations
            .iter()
            .filter(move |(prefix, _, is_root_default)| {
                !prefix.is_empty() || *is_root_default == has_root_default
            })
            .map(|(prefix, uri, _)| (prefix, uri))
    }

    fn completed(&self, xpath: &str, options: &QueryOptions) -> Result<QueryOptions> {
        options.completed(xpath, |wanted| {
            Ok(self.declared().filter(|(prefix, _)| *prefix == wanted).map(|(_, uri)| uri.clone()).collect())
        })
    }

    fn structure(&self) -> Result<Structure> {
        let rows = self.paths.iter().flatten().zip(1..).map(|(path, id)| {
            let ((parent, kind, uri, local), count) = path.clone();
            Ok(PathRow { id: PathId(id), parent: PathId(parent), kind: kind_of(kind)?, count, uri, local })
        });
        let declared = self.declared().map(|(prefix, uri)| (prefix.clone(), uri.clone()));
        Structure::new(rows.collect::<Result<_>>()?, declared.collect())
    }
}

fn kind_of(code: i64) -> Result<NodeKind> {
    NodeKind::from_code(code).ok_or_else(|| unusable("no such kind of node"))
}

fn unusable(why: &str) -> Error {
    Error::InvalidOption(format!(
        "the survey cannot be read ({why}); use one version of twigsql on all machines"
    ))
}

/// A source that answers from a survey. At an open question, it records a partition's answer.
struct Replay<'a> {
    survey: &'a Survey,
    partition: Option<&'a dyn TableSource>,
    answers: RefCell<Survey>,
    /// A question was open, so the compilation's own outcome, even an error, means nothing.
    is_open: Cell<bool>,
}

impl<'a> Replay<'a> {
    fn new(survey: &'a Survey, partition: Option<&'a dyn TableSource>) -> Self {
        Self { survey, partition, answers: RefCell::default(), is_open: false.into() }
    }

    fn compile_table(&self, request: TableRequest<'_>) -> Result<Option<Table>> {
        let table = Table::compile(self, request);
        if self.is_open.get() { Ok(None) } else { table.map(Some) }
    }

    /// Ends the compilation at an open question.
    fn stop<T>(&self) -> Result<T> {
        self.is_open.set(true);
        Err(unusable("it is incomplete"))
    }
}

impl TableSource for Replay<'_> {
    fn compile(&self, xpath: &str, options: &QueryOptions) -> Result<Query> {
        if self.survey.paths.is_none() && !options.binds_all_prefixes(xpath) {
            return self.stop();
        }
        Query::with_options(xpath, &self.survey.completed(xpath, options)?)
    }

    fn structure(&self) -> Result<Structure> {
        if self.survey.paths.is_none() { self.stop() } else { self.survey.structure() }
    }

    fn paths_of(&self, nodes: &Query) -> Result<Vec<((PathId, NodeKind), u64)>> {
        let Some(counts) = self.survey.paths_of.get(nodes.as_str()) else { return self.stop() };
        counts.iter().map(|&(id, kind, count)| Ok(((PathId(id), kind_of(kind)?), count))).collect()
    }

    /// Inference asks a level at a time. It goes on as if each open answer were no, which takes it to all the
    /// deeper levels in this round, and by the same way in every partition.
    fn any_selects(&self, rows: &Query, xpaths: &[String], options: &QueryOptions) -> Result<Vec<bool>> {
        let known = &self.survey.selects;
        let open: Vec<_> = xpaths.iter().filter(|&xpath| !known.contains_key(xpath)).cloned().collect();
        if !open.is_empty() {
            let Some(partition) = self.partition else { return self.stop() };
            let answers = partition.any_selects(rows, &open, options);
            self.is_open.set(answers.is_ok());
            self.answers.borrow_mut().selects.extend(open.into_iter().zip(answers?));
        }
        Ok(xpaths.iter().map(|xpath| known.get(xpath) == Some(&true)).collect())
    }

    fn observe(&self, topic: &str, look: &dyn Fn() -> Result<Observations>) -> Result<Observations> {
        // After a guess, the columns to look at may be the wrong ones.
        if self.is_open.get() {
            return self.stop();
        }
        if let Some(seen) = self.survey.observations.get(topic) {
            return Ok(seen.clone());
        }
        if self.partition.is_some() {
            let seen = look()?;
            self.answers.borrow_mut().observations.insert(topic.to_owned(), seen);
        }
        self.stop()
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn scan_subtrees(&self, nodes: &Query, sink: &mut dyn SubtreeSink) -> Result<()> {
        self.partition.map_or_else(|| self.stop(), |partition| partition.scan_subtrees(nodes, sink))
    }

    fn rows<'a>(&'a self, table: &'a Table) -> Result<Box<dyn RowStream + 'a>> {
        self.partition.map_or_else(|| self.stop(), |partition| partition.rows(table))
    }
}
