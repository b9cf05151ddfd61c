//! Steps that are resolved on the path summary: the small table `path`, which has a row for each
//! distinct path from a root. Only the elements at the end of a run of such steps are read, through
//! the index by path.

use super::names::{exact_name, has_name, searchable_name};
use super::tables::{NodeTable, in_any_document, in_document};
use super::{Domain, SqlNodes};
use crate::model::Kinds;
use crate::translate::builder::Builder;
use crate::translate::scalar::lookup::is_among;
use crate::translate::sql::*;
use crate::xpath::plan::{Axis, NameTest, NodeTest, Step};

/// Each step adds one or two tables to a join.
const LONGEST_RUN: usize = 10;

/// Consecutive steps to elements that are resolved together. Only the last can have predicates.
#[derive(Clone, Copy)]
pub(crate) struct PathRun<'a> {
    pub steps: &'a [Step],
    /// The run starts at document nodes, and so may have descendant steps and wildcards. Any other
    /// run has only child steps with local names.
    from_root: bool,
}

impl<'a> PathRun<'a> {
    /// The run at the head of `steps`, if taking it from `set` is better than taking one step.
    pub(crate) fn at_head(set: &SqlNodes, steps: &'a [Step]) -> Option<Self> {
        let from_root = leading(steps, |step| matches!(step.axis, Axis::Child | Axis::Descendant));
        // For `//a` alone, the index by name has the nodes, and in document order.
        if set.is_start && matches!(from_root, [_, _, ..] | [Step { axis: Axis::Child, .. }]) {
            return Some(Self { steps: from_root, from_root: true });
        }
        let children = leading(steps, |step| step.axis == Axis::Child && step.test.has_local_name());
        (children.len() > 1).then_some(Self { steps: children, from_root: false })
    }

    /// The elements at the end of the run, before its predicates.
    pub(crate) fn take(&self, sql: &mut Builder, set: SqlNodes) -> SqlNodes {
        let (domain, revisits) = (Domain::after_all(set.node.domain.as_ref(), self.steps), set.node.revisits);
        let mut set =
            if self.from_root { below_root(sql, set, self.steps) } else { children(sql, set, self.steps) };
        (set.node.domain, set.node.revisits, set.single) = (domain, revisits, false);
        set
    }
}

/// The first steps that have name tests and that `fits` accepts, up to the first one with a predicate.
fn leading(steps: &[Step], fits: impl Fn(&Step) -> bool) -> &[Step] {
    let is_usable = |step: &&Step| {
        matches!(step.test, NodeTest::Name(_)) && fits(step) && (!step.is_positional() || step.among_siblings)
    };
    let usable = &steps[..steps.iter().take(LONGEST_RUN).take_while(is_usable).count()];
    usable.split_inclusive(|step| !step.predicates.is_empty()).next().unwrap_or_default()
}

fn name_tests(run: &[Step]) -> Vec<NameTest> {
    run.iter().filter_map(|step| step.test.name()).collect()
}

/// Takes a run from document nodes.
fn below_root(sql: &mut Builder, mut set: SqlNodes, run: &[Step]) -> SqlNodes {
    let segments = run.chunk_by(|_, next| next.axis == Axis::Child);
    let paths = segments.fold(None, |above, segment| Some(paths_of_segment(sql, segment, above)));
    let Some(paths) = paths else { return set };
    let alias = sql.alias("paths");
    let paths = Join::derived(Placement::Materialized, paths, &alias);
    let (element, mut node) = NodeTable::Element.row(sql, Kinds::ELEMENT);
    if !set.single {
        // Every element lies in some document, so the documents need not be joined.
        set.from.clear();
    }
    set.flat = run.iter().all(|step| step.axis == Axis::Child);
    let (wanted, known) = if set.flat && name_tests(run).iter().all(NameTest::is_exact) {
        // There is at most one path, so it is a scalar subquery instead of a join. The index then gives
        // the elements in document order, and the paths of later steps are constants too.
        let only = |table| Expr::subquery(Select::one(word("pathID"), vec![table]));
        (only(paths), only(Join::cte(&alias)))
    } else {
        set.from.push(paths);
        (column(&alias, "pathID"), column(&alias, "pathID"))
    };
    let mut on = vec![std::mem::replace(&mut node.path, known).equals(wanted)];
    if set.single {
        on.extend(in_document(sql, &element, &set.node.doc).into_iter().chain(node.is_inside(&set.node)));
    } else {
        on.extend(in_any_document(sql, &node));
    }
    set.join(NodeTable::Element.join(&element, on), node);
    set
}

/// The paths at the end of a segment: one child or descendant step, and the child steps after it.
/// `above` holds the paths at the end of the segment before.
fn paths_of_segment(sql: &mut Builder, segment: &[Step], above: Option<Select>) -> Select {
    let (mut from, tests) = (Vec::new(), name_tests(segment));
    let top = (segment[0].axis == Axis::Child).then_some(Expr::Integer(0));
    let first = join_path(sql, &mut from, top, &tests[0]);
    let last = join_paths(sql, &mut from, column(&first, "pathID"), &tests[1..]);
    let filter = Vec::from_iter(above.map(|above| lies_below(sql, column(&first, "parentID"), above)));
    Select { filter, ..Select::new(items([("pathID", last)]), from) }
}

/// Whether `path`, or a path above it, is one of `paths`. A recursive CTE walks up to the first that is.
fn lies_below(sql: &mut Builder, path: Expr, paths: Select) -> Expr {
    let (above, row) = (sql.alias("above"), sql.alias("p"));
    let reached = column(&above, "pathID");
    let join = Join::table("path", &row, vec![column(&row, "pathID").equals(reached.clone())]);
    let next = Select::one(column(&row, "parentID"), vec![Join::cte(&above), join]);
    let start = Select::new(items([("pathID", path)]), Vec::new());
    let walk = Join::recursive(Compound::UnionAll, start, next, &above);
    let is_wanted = is_among(sql, reached, "paths", paths);
    sql.exists(Select::one(Expr::Integer(1), vec![walk]).filtered(is_wanted))
}

/// Joins the paths of child steps from `parent`, and returns the last one's `pathID`.
fn join_paths(sql: &mut Builder, from: &mut Vec<Join>, parent: Expr, tests: &[NameTest]) -> Expr {
    tests.iter().fold(parent, |parent, test| column(&join_path(sql, from, Some(parent), test), "pathID"))
}

/// Joins the paths of the elements that pass the test, below `parent` or anywhere, and returns their alias.
fn join_path(sql: &mut Builder, from: &mut Vec<Join>, parent: Option<Expr>, test: &NameTest) -> Ident {
    let name = searchable_name(sql, from, test);
    let alias = sql.alias("p");
    let (kind, has_key) = (column(&alias, "kind"), name.is_some() && parent.is_some());
    let mut on = Vec::from_iter(parent.map(|parent| column(&alias, "parentID").equals(parent)));
    let name_id = column(&alias, "nameID");
    on.extend(name.map(|name| name_id.clone().equals(name)).or_else(|| has_name(sql, &name_id, test)));
    on.push(if has_key { kind } else { sql.unindexed(kind) }.equals(Expr::Integer(1)));
    from.push(Join::table("path", &alias, on));
    alias
}

/// The `pathID` that child steps lead to from `parent`. If there can be several, they are joined to `from`.
pub(super) fn path_below(sql: &mut Builder, from: &mut Vec<Join>, parent: Expr, tests: &[NameTest]) -> Expr {
    if tests.iter().any(|test| test.uri.is_none()) {
        return join_paths(sql, from, parent, tests);
    }
    if let [test] = tests
        && let Some(name) = exact_name(sql, test)
    {
        let child = "(SELECT pathID FROM path WHERE parentID = {0} AND kind = 1\n  AND nameID = {1})";
        return form(child, [parent, name]);
    }
    let mut paths = Vec::new();
    Expr::subquery(Select::one(join_paths(sql, &mut paths, parent, tests), paths))
}

/// Takes a run of child steps. Elements of one path never nest, so those of the run's last path that
/// lie inside a context node are exactly the ones that the run reaches from it.
fn children(sql: &mut Builder, mut set: SqlNodes, run: &[Step]) -> SqlNodes {
    let path = path_below(sql, &mut set.from, set.node.path.clone(), &name_tests(run));
    let (alias, node) = NodeTable::Element.row(sql, Kinds::ELEMENT);
    let mut on = in_document(sql, &alias, &set.node.doc);
    on.push(node.path.clone().equals(path));
    on.extend(node.is_inside(&set.node));
    set.join(NodeTable::Element.join(&alias, on), node);
    set
}
