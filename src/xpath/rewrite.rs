//! Rewrites that keep an expression's value and make it cheaper. The planner applies each as it
//! builds the part that it concerns, so the operands are already rewritten.

use super::plan::{
    Arithmetic, Axis, Bool, Comparison, Items, NodeTest, Nodes, Number, Predicate, Property, Sequence, Step,
    Text, Window,
};

/// Appends `next` to the path `input`.
pub(super) fn step(input: Nodes, mut next: Step) -> Nodes {
    narrow_wildcard(&mut next);
    if is_bare(&next, Axis::Itself) {
        return input;
    }
    let (start, mut steps) = match input {
        Nodes::At(variable, nodes) => return Nodes::At(variable, step(*nodes, next).into()),
        Nodes::Path { start, steps } => (start, steps),
        other => (other.into(), Vec::new()),
    };
    if steps.last().is_some_and(|last| is_bare(last, Axis::DescendantOrSelf)) && fuse_descendant(&mut next) {
        steps.pop();
    }
    steps.push(next);
    Nodes::Path { start, steps }
}

/// `a/(b | c/d)` is `a/b | a/c/d`, which needs no loop. Gives those paths, if the loop is of that form.
pub(super) fn joined_paths(each: &Sequence) -> Option<Vec<Nodes>> {
    let Items::For { variable, input, body } = &*each.items else { return None };
    let Items::Nodes(Nodes::At(owner, found)) = &*body.items else { return None };
    if owner != variable || found.needs().reads(*variable) {
        return None;
    }
    let paths = if let Nodes::Union(operands) = &**found { operands } else { std::slice::from_ref(&**found) };
    let joined =
        |path: &Nodes| Some(path.relative_steps()?.iter().cloned().fold(input.clone().into_node_set(), step));
    paths.iter().map(joined).collect()
}

/// Whether the step is `axis::node()` with no predicates.
fn is_bare(step: &Step, axis: Axis) -> bool {
    step.axis == axis && step.test == NodeTest::Any && step.predicates.is_empty()
}

/// Changes the step after a `//` so that it does the work of both. Returns false if no single step can.
///
/// `//a[1]` is not `/descendant::a[1]`: the first is each parent's first `a`, the second is one
/// node. So positions are marked to count among siblings.
fn fuse_descendant(step: &mut Step) -> bool {
    let positional = step.is_positional();
    (step.axis, step.among_siblings) = match step.axis {
        Axis::Child => (Axis::Descendant, positional),
        Axis::Attribute => (Axis::DescendantAttribute, positional),
        Axis::Descendant if !positional => (Axis::Descendant, false),
        Axis::DescendantOrSelf | Axis::Itself if !positional => (Axis::DescendantOrSelf, false),
        _ => return false,
    };
    true
}

/// `*[local-name() = 'a']` reads only the nodes named `a`, and so does `*[name() = 'p:a']`.
///
/// Only the first predicate may move into the test: `*[1][name() = 'a']` is not `a[1]`.
fn narrow_wildcard(step: &mut Step) {
    let (NodeTest::Name(test), Some(Predicate::Test(first))) = (&mut step.test, step.predicates.first())
    else {
        return;
    };
    let mut implied = false;
    for conjunct in if let Bool::And(all) = first { all } else { std::slice::from_ref(first) } {
        let Bool::CompareTexts(Comparison::Equal, left, right) = conjunct else { continue };
        let (Text::Of(property, of), Text::Literal(name)) = (&**left, &**right) else { continue };
        if **of == Nodes::Context
            && test.local.is_none()
            && matches!(property, Property::LocalName | Property::Name)
        {
            test.local = name.rsplit(':').next().map(str::to_owned);
            implied =
                *property == Property::LocalName && !name.contains(':') && !matches!(first, Bool::And(_));
        }
    }
    if implied {
        step.predicates.remove(0);
    }
}

/// `(input)[p]`. A test that ignores positions moves into the path's last step.
pub(super) fn filter(input: Nodes, predicate: Predicate) -> Nodes {
    match (input, predicate) {
        (Nodes::At(variable, nodes), predicate) => Nodes::At(variable, filter(*nodes, predicate).into()),
        (Nodes::Filter { input, mut predicates }, predicate) => {
            predicates.push(predicate);
            Nodes::Filter { input, predicates }
        }
        (input, Predicate::Test(test)) => keep_where(input, test),
        (input, predicate) => Nodes::Filter { input: input.into(), predicates: vec![predicate] },
    }
}

/// The nodes that pass a test that ignores positions.
pub(super) fn keep_where(mut nodes: Nodes, test: Bool) -> Nodes {
    let test = Predicate::Test(test);
    match last_predicates(&mut nodes) {
        Some(predicates) => {
            predicates.push(test);
            nodes
        }
        None => step(nodes, Step { predicates: vec![test], ..Step::new(Axis::Itself, NodeTest::Any) }),
    }
}

fn last_predicates(nodes: &mut Nodes) -> Option<&mut Vec<Predicate>> {
    match nodes {
        Nodes::Path { steps, .. } => steps.last_mut().map(|step| &mut step.predicates),
        Nodes::Filter { predicates, .. } => Some(predicates),
        Nodes::At(_, nodes) => last_predicates(nodes),
        _ => None,
    }
}

/// There is an `a[1]`, or an `a[last()]`, exactly when there is an `a`. The same goes for `(a | b)[1]`.
pub(super) fn exists(mut nodes: Nodes) -> Bool {
    if let Nodes::Filter { input, predicates } = &nodes
        && let (Nodes::Union(_), [Predicate::Window(Window { skip: 0, take: None | Some(1..), .. })]) =
            (&**input, predicates.as_slice())
    {
        return Bool::Exists(input.clone());
    }
    if let Nodes::Path { steps, .. } = &mut nodes
        && let Some(last) = steps.last_mut()
        && let Some(Predicate::Window(Window { skip: 0, take: None | Some(1..), .. })) =
            last.predicates.last()
    {
        last.predicates.pop();
        last.among_siblings &= last.is_positional();
    }
    Bool::Exists(nodes.into())
}

/// Puts a literal on the right, and turns `count(a) > 0` and its like into a test for existence.
pub(super) fn compare_numbers(comparison: Comparison, left: Number, right: Number) -> Bool {
    use Comparison::{Equal, Greater, GreaterOrEqual, Less, NotEqual};
    match (left, comparison, right) {
        (left @ Number::Literal(_), _, right) if !matches!(right, Number::Literal(_)) => {
            compare_numbers(comparison.mirrored(), right, left)
        }
        (Number::Count(nodes), Greater | NotEqual, Number::Literal(0.0))
        | (Number::Count(nodes), GreaterOrEqual, Number::Literal(1.0)) => exists(*nodes),
        (Number::Count(nodes), Equal, Number::Literal(0.0))
        | (Number::Count(nodes), Less, Number::Literal(1.0)) => Bool::Not(exists(*nodes).into()),
        (left, _, right) => Bool::CompareNumbers(comparison, left.into(), right.into()),
    }
}

pub(super) fn arithmetic(operator: Arithmetic, left: Number, right: Number) -> Number {
    match (left, right) {
        (Number::Literal(left), Number::Literal(right)) => Number::Literal(operator.apply(left, right)),
        (left, right) => Number::Arithmetic(operator, left.into(), right.into()),
    }
}

pub(super) fn negate(number: Number) -> Number {
    match number {
        Number::Literal(literal) => Number::Literal(-literal),
        other => Number::Negate(other.into()),
    }
}

/// Classifies a predicate by how it uses positions, and splits off a window if it has one.
///
/// `[position() < 3 and @a]` becomes `[position() < 3][@a]`. The other order would be wrong,
/// because the test renumbers the nodes.
pub(super) fn predicates(test: Bool) -> Vec<Predicate> {
    if !test.needs().is_positional() {
        return vec![Predicate::Test(test)];
    }
    let conjuncts = if let Bool::And(all) = &test { all } else { std::slice::from_ref(&test) };
    let (positional, plain): (Vec<_>, Vec<_>) =
        conjuncts.iter().partition(|test| test.needs().is_positional());
    let runs = positional.into_iter().map(Run::kept_by);
    let Some(run) = runs.reduce(|left, right| left?.intersect(right?)).flatten() else {
        return vec![Predicate::Positional(test)];
    };
    let tests = plain.into_iter().cloned().map(Predicate::Test);
    std::iter::once(Predicate::Window(run.window())).chain(tests).collect()
}

/// The offsets `first..=last` from one end of the axis, where the end itself is 0.
#[derive(Clone, Copy)]
struct Run {
    from_end: bool,
    first: f64,
    last: f64,
}

impl Run {
    /// The offsets that a comparison of `position()` keeps, if they are one fixed range.
    fn kept_by(test: &Bool) -> Option<Self> {
        let Bool::CompareNumbers(comparison, left, right) = test else { return None };
        let (comparison, bound) = match (&**left, &**right) {
            (Number::Position, bound) => (*comparison, bound),
            (bound, Number::Position) => (comparison.mirrored(), bound),
            _ => return None,
        };
        let (from_end, comparison, offset) = match bound {
            Number::Literal(position) => (false, comparison, position - 1.0),
            Number::Last => (true, comparison.mirrored(), 0.0),
            Number::Arithmetic(Arithmetic::Subtract, last, offset) => match (&**last, &**offset) {
                (Number::Last, Number::Literal(offset)) => (true, comparison.mirrored(), *offset),
                _ => return None,
            },
            _ => return None,
        };
        // Fractions, NaN and huge bounds are rare, and are left to `Predicate::Positional`.
        if offset.fract() != 0.0 || offset.abs() >= f64::from(u32::MAX) {
            return None;
        }
        let (first, last) = match comparison {
            Comparison::Equal => (offset, offset),
            Comparison::Less => (0.0, offset - 1.0),
            Comparison::LessOrEqual => (0.0, offset),
            Comparison::Greater => (offset + 1.0, f64::INFINITY),
            Comparison::GreaterOrEqual => (offset, f64::INFINITY),
            Comparison::NotEqual if offset == 0.0 => (1.0, f64::INFINITY),
            Comparison::NotEqual => return None,
        };
        Some(Self { from_end, first: first.max(0.0), last })
    }

    fn intersect(self, other: Self) -> Option<Self> {
        let (first, last) = (self.first.max(other.first), self.last.min(other.last));
        (self.from_end == other.from_end).then_some(Self { first, last, ..self })
    }

    fn window(self) -> Window {
        let take = self.last.is_finite().then_some((self.last - self.first + 1.0) as u64);
        Window { from_end: self.from_end, skip: self.first as u64, take }
    }
}
