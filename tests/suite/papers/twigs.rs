use std::collections::BTreeSet;

use fastrand::Rng;
use twigsql::join::Axis::{self, Child, Descendant};
use twigsql::join::TwigAlgorithm::{self, *};
use twigsql::join::{Pattern, Stats};
use twigsql::{Order, Store};

use super::forest::{Forest, seeds};

struct Step {
    tag: &'static str,
    axis: Axis,
    parent: Option<usize>,
    value: Option<&'static str>,
}

/// Adds a random subtwig of `size` steps, and returns its text in a random one of the notations.
fn random_twig(rng: &mut Rng, parent: Option<usize>, size: usize, steps: &mut Vec<Step>) -> String {
    let tags = ["a", "a", "b", "b", "c", "*", "*", "@k"];
    let tag = tags[rng.usize(..tags.len() - usize::from(size > 1))];
    let axis = if rng.usize(..5) < 2 { Child } else { Descendant };
    let value = (rng.usize(..10) == 0).then(|| ["x", "y", "", "xy"][rng.usize(..4)]);
    let own = steps.len();
    steps.push(Step { tag, axis, parent, value });
    let mut text = format!("{}{tag}", if axis == Child { "/" } else { "//" });
    text.extend(value.map(|value| format!("[.='{value}']")));
    let mut left = size - 1;
    while left > 0 {
        let part = rng.usize(1..=left);
        left -= part;
        let branch = random_twig(rng, Some(own), part, steps);
        text += &match rng.usize(..3) {
            0 if left == 0 => branch,
            1 => format!("[.{branch}]"),
            _ => format!("[{branch}]"),
        };
    }
    text
}

fn brute_force(forest: &Forest, steps: &[Step], bound: &mut Vec<usize>, matches: &mut Vec<Vec<Order>>) {
    let Some(step) = steps.get(bound.len()) else {
        return matches.push(bound.iter().map(|&member| forest.members[member].order).collect());
    };
    for member in forest.with_tag(step.tag) {
        if forest.is_below(step.parent.map(|parent| bound[parent]), step.axis, member)
            && step.value.is_none_or(|value| forest.members[member].value == value)
        {
            bound.push(member);
            brute_force(forest, steps, bound, matches);
            bound.pop();
        }
    }
}

fn run(store: &Store, pattern: &str, algorithm: TwigAlgorithm) -> (Vec<Vec<Order>>, Stats) {
    let mut matches = Vec::new();
    let stats = store.twig(&pattern.parse().unwrap(), algorithm, |matched| {
        matches.push(matched.to_vec());
        Ok(())
    });
    matches.sort();
    (matches, stats.unwrap())
}

fn assert_count(store: &Store, pattern: &str, expected: u64) {
    for &algorithm in TwigAlgorithm::ALL {
        let stats = store.twig(&pattern.parse().unwrap(), algorithm, |_| Ok(())).unwrap();
        assert_eq!(stats.results, expected, "{algorithm}: {pattern}");
    }
}

/// What a match uses of one step.
type Key = fn(&[Step], usize, &[Order]) -> Option<(Order, Order)>;

#[test]
fn every_twig_join_equals_brute_force() {
    let mut answered = 0;
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let forest = Forest::random(rng);
        for size in [1, 2, 2, 3, 3, 3, 3, 4, 4, 4, 4, 5] {
            let (mut steps, mut expected) = (Vec::new(), Vec::new());
            let pattern = random_twig(rng, None, size, &mut steps);
            brute_force(&forest, &steps, &mut Vec::new(), &mut expected);
            answered += usize::from(!expected.is_empty());
            let context = format!("{pattern} in {:?}", forest.documents);
            let [f_index, twigstack, itwigstack, segsj, ..] =
                [FIndex, TwigStack, ITwigStack, SegSj, Binary, Sql].map(|algorithm| {
                    let (matches, stats) = run(&forest.store, &pattern, algorithm);
                    assert!(matches == expected, "{algorithm}: {context}");
                    assert_eq!(stats.results, expected.len() as u64);
                    stats
                });
            // Both filters are exact on the 1-index, and the F&B index is exact on the elements.
            assert_eq!(f_index.elements_after, itwigstack.elements_after, "{context}");
            let used = |key: Key| {
                let keys =
                    |step| expected.iter().filter_map(|m| key(&steps, step, m)).collect::<BTreeSet<_>>();
                (0..steps.len()).map(|step| keys(step).len() as u64).sum::<u64>()
            };
            if steps.iter().all(|step| step.value.is_none()) {
                assert_eq!(segsj.elements_after, used(|_, step, m| Some((m[step], m[step]))), "{context}");
            }
            // TwigStack is optimal where every edge is //.
            if steps.iter().all(|step| step.axis == Descendant) {
                let pairs = used(|steps, step, m| Some((m[steps[step].parent?], m[step])));
                assert_eq!(twigstack.intermediate_pairs, pairs, "{context}");
            }
        }
    }
    assert!(answered > 200, "{answered}");
}

#[test]
fn value_tests_compare_string_values() {
    let store = Forest::of(
        "<lib><book><title>X<i>M</i>L</title><by><author><fn>jane</fn><ln>doe</ln></author>\
         <author><fn>jane</fn><ln>o'neil</ln></author></by></book>\
         <book id='b2'><title>xml</title><author><fn>jane</fn><ln>doe</ln></author></book></lib>",
    )
    .store;
    assert_count(&store, "book[title='XML']//author[fn='jane' and ln='doe']", 1);
    assert_count(&store, r#" //author [ fn = "jane" AND ./ln = "o'neil" ] "#, 1);
    assert_count(&store, "book[@id='b2'][author/fn='jane']/title", 1);
    assert_count(&store, "book[title='%']", 0);
    assert_count(&store, "book[isbn]", 0);
}

#[test]
fn wildcards_in_a_row_fix_the_depth() {
    let store = Forest::of("<a><x><x><b/><x><b/></x></x></x></a>").store;
    assert_count(&store, "a/*/*/b", 1);
    assert_count(&store, "a/*/*//b", 2);
}

#[test]
fn a_wildcards_children_share_a_parent_element_not_only_a_path() {
    assert_count(&Forest::of("<a><x><b/></x><x><c/></x></a>").store, "a/*[/b]/c", 0);
    assert_count(&Forest::of("<a><x><b/></x><x><c/><b/></x></a>").store, "a/*[/b]/c", 1);
}

#[test]
fn a_child_that_find_solution_moves_is_tested_again() {
    let Forest { store, members, .. } = Forest::of("<r><a><b/></a><a><b><c/></b></a></r>");
    assert_eq!(run(&store, "a/b/c", FIndex).0, [[3, 4, 5].map(|member| members[member].order)]);
}

#[test]
fn the_largest_pattern_runs() {
    let store = Forest::of(&("<a>".repeat(64) + &"</a>".repeat(64))).store;
    assert_count(&store, &"/a".repeat(64), 1);
}

#[test]
fn a_bad_pattern_is_refused_with_its_place_and_cause() {
    let cases = [
        ("", 0, "expected a tag"),
        ("a//", 3, "expected a tag"),
        ("a[b", 3, "expected ]"),
        ("a[b or c]", 4, "no other operator"),
        ("a[1]", 2, "no positions"),
        ("a[b=1]", 4, "in quotes"),
        ("a[b='x]", 4, "no closing '"),
        ("a/..", 2, "only the axes"),
        ("a/parent::b", 2, "only the axes"),
        ("a/text()", 2, "no functions"),
        ("x:a", 0, "Q{uri}local"),
        ("名/Q{u", 3, "no closing }"),
        ("a | b", 2, "expected /"),
        (&"a[".repeat(10_000), 128, "at most 64 nodes"),
    ];
    for (pattern, column, cause) in cases {
        let message = pattern.parse::<Pattern>().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
        assert!(message.ends_with(&format!("\n  {pattern}\n  {}^", " ".repeat(column))), "{message}");
    }
}
