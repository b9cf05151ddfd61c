//! The path method: runs of steps are resolved on the small table `path`, and only the elements
//! at the end of a run are read, through the index by path.

use super::node::{Kinds, Table};
use super::set::Set;
use super::sql::{Column, Compound, Expr, Join, Name, Placement, Query, Select, Source, form, word};
use super::translator::Translator;
use crate::xpath::plan::{Axis, NameTest, NodeTest, Step};

/// Each step is a table in a join, or two.
const LONGEST_RUN: usize = 10;

fn element_test(step: &Step) -> Option<&NameTest> {
    if let NodeTest::Name(test) = &step.test { Some(test) } else { None }
}

/// The length of the first run of steps that `fits`. It ends at the first predicate.
fn run_length(steps: &[Step], fits: impl Fn(&Step, &NameTest) -> bool) -> usize {
    let mut length = 0;
    for step in steps.iter().take(LONGEST_RUN) {
        if !element_test(step).is_some_and(|test| fits(step, test))
            || (step.is_positional() && !step.among_siblings)
        {
            break;
        }
        length += 1;
        if !step.predicates.is_empty() {
            break;
        }
    }
    length
}

/// How many steps can be taken at once from document nodes.
pub(super) fn root_run(steps: &[Step]) -> usize {
    match run_length(steps, |step, _| matches!(step.axis, Axis::Child | Axis::Descendant)) {
        // The index by name has these nodes, and in document order.
        1 if steps[0].axis == Axis::Descendant => 0,
        length => length,
    }
}

/// How many steps can be taken at once from any node.
pub(super) fn child_run(steps: &[Step]) -> usize {
    run_length(steps, |step, test| step.axis == Axis::Child && test.local.is_some())
}

impl Translator<'_> {
    /// Takes a [`root_run`].
    pub(super) fn elements_by_path(&mut self, mut set: Set, run: &[Step]) -> Set {
        let mut paths = None;
        for segment in run.chunk_by(|_, next| next.axis == Axis::Child) {
            paths = Some(self.paths_of_segment(segment, paths));
        }
        let Some(paths) = paths else { return set };
        let alias = self.names.fresh("paths");
        let (element, mut node) = self.table_node(Table::Element, Kinds::ELEMENT);
        let is_flat = run.iter().all(|step| step.axis == Axis::Child);
        let mut table = Some(Join::derived(Placement::Materialized, paths, &alias));
        let mut path = Expr::column(&alias, "pathID");
        let mut on = vec![node.path.clone().equals(path.clone())];
        // One path gives its elements in document order, and what follows from it is a constant too.
        if is_flat
            && run.iter().filter_map(element_test).all(|test| test.local.is_some() && test.uri.is_some())
        {
            let only =
                |from| Expr::subquery(Select::new(vec![Column::unnamed(word("pathID"))], from, Vec::new()));
            on = vec![node.path.clone().equals(only(table.take().into_iter().collect()))];
            path = only(vec![Join::new(Source::Common(alias.clone()), &alias)]);
        }
        node.path = path;
        if set.single {
            on.extend(self.in_document(&element, &set.node.doc));
            on.push(node.order.clone().compare(">", set.node.order.clone()));
            on.push(node.order.clone().compare("<=", set.node.maxorder.clone()));
        } else {
            on.extend(self.in_any_document(&node.order));
            set.from.clear();
        }
        set.from.extend(table);
        set.join(Table::Element.join(&element, on), node);
        Set { single: false, flat: is_flat, ..set }
    }

    /// The paths at the end of one step and the child steps after it. `above` holds the paths of
    /// the steps before.
    fn paths_of_segment(&mut self, segment: &[Step], above: Option<Select>) -> Select {
        let mut from = Vec::new();
        let top = (segment[0].axis == Axis::Child).then_some(Expr::Integer(0));
        let tests: Vec<_> = segment.iter().filter_map(element_test).collect();
        let first = self.join_path(&mut from, top, tests[0]);
        let last = self.join_paths(&mut from, Expr::column(&first, "pathID"), &tests[1..]);
        let filter = above.map(|above| self.lies_below(Expr::column(&first, "parentID"), above));
        Select::new(vec![Column::new("pathID", last)], from, filter.into_iter().collect())
    }

    /// Whether `path`, or a path above it, is one of `paths`. The climb stops at the first.
    fn lies_below(&mut self, path: Expr, paths: Select) -> Expr {
        let (climb, row) = (self.names.fresh("above"), self.names.fresh("p"));
        let reached = Expr::column(&climb, "pathID");
        let from = vec![
            Join::new(Source::Common(climb.clone()), &climb),
            Join::table("path", &row, vec![Expr::column(&row, "pathID").equals(reached.clone())]),
        ];
        let terms = vec![
            Select::new(vec![Column::new("pathID", path)], Vec::new(), Vec::new()),
            Select::new(vec![Column::unnamed(Expr::column(&row, "parentID"))], from, Vec::new()),
        ];
        let from =
            vec![Join::derived(Placement::Recursive, Query::compound(Compound::UnionAll, terms), &climb)];
        let is_one = self.is_among(reached, "paths", paths);
        self.any_row(Select::new(vec![Column::unnamed(Expr::Integer(1))], from, vec![is_one]))
    }

    /// Joins the paths of child steps from `parent`, and returns the last one's `pathID`.
    fn join_paths(&mut self, from: &mut Vec<Join>, parent: Expr, tests: &[&NameTest]) -> Expr {
        tests
            .iter()
            .fold(parent, |parent, test| Expr::column(&self.join_path(from, Some(parent), test), "pathID"))
    }

    fn join_path(&mut self, from: &mut Vec<Join>, parent: Option<Expr>, test: &NameTest) -> Name {
        let name = self.searchable_name(from, test);
        let alias = self.names.fresh("p");
        let column = |name| Expr::column(&alias, name);
        let has_key = name.is_some() && parent.is_some();
        let mut on: Vec<_> = parent.map(|parent| column("parentID").equals(parent)).into_iter().collect();
        on.extend(match name {
            Some(name) => Some(column("nameID").equals(name)),
            None => self.has_name(&column("nameID"), test),
        });
        on.push(
            if has_key { column("kind") } else { self.unindexed(column("kind")) }.equals(Expr::Integer(1)),
        );
        from.push(Join::table("path", &alias, on));
        alias
    }

    /// A `nameID` to search an index by, if the test has a local name. For `*:a` it joins the names.
    pub(super) fn searchable_name(&mut self, from: &mut Vec<Join>, test: &NameTest) -> Option<Expr> {
        let local = test.local.as_ref()?;
        self.exact_name(test).or_else(|| {
            let alias = self.names.fresh("n");
            from.push(Join::table(
                "name",
                &alias,
                vec![Expr::column(&alias, "local").equals(self.data(local))],
            ));
            Some(Expr::column(&alias, "nameID"))
        })
    }

    /// The `pathID` that child steps lead to from `parent`. If there can be several, it joins them.
    pub(super) fn path_below(&mut self, from: &mut Vec<Join>, parent: Expr, tests: &[&NameTest]) -> Expr {
        if tests.iter().any(|test| test.uri.is_none()) {
            return self.join_paths(from, parent, tests);
        }
        if let [test] = tests
            && let Some(name) = self.exact_name(test)
        {
            return form(
                "(SELECT pathID FROM path WHERE parentID = {0} AND kind = 1\n  AND nameID = {1})",
                [parent, name],
            );
        }
        let mut paths = Vec::new();
        let last = self.join_paths(&mut paths, parent, tests);
        Expr::subquery(Select::new(vec![Column::unnamed(last)], paths, Vec::new()))
    }

    /// Takes a [`child_run`]. Elements of one path never nest, so those of the run's path inside
    /// a context node are exactly the ones that the run reaches from it.
    pub(super) fn children_by_path(&mut self, mut set: Set, run: &[Step]) -> Set {
        let tests: Vec<_> = run.iter().filter_map(element_test).collect();
        let path = self.path_below(&mut set.from, set.node.path.clone(), &tests);
        let (alias, node) = self.table_node(Table::Element, Kinds::ELEMENT);
        let mut on = self.in_document(&alias, &set.node.doc);
        on.push(node.path.clone().equals(path));
        on.push(node.order.clone().compare(">", set.node.order.clone()));
        on.push(node.order.clone().compare("<=", set.node.maxorder.clone()));
        set.join(Table::Element.join(&alias, on), node);
        Set { single: false, ..set }
    }
}
