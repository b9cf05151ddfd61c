use fastrand::Rng;
use twigsql::join::Axis::{self, Child, Descendant};
use twigsql::join::JoinAlgorithm::{self, *};
use twigsql::join::{Node, SliceCursor, Stats, containment_segments};
use twigsql::rusqlite::{Connection, OpenFlags};
use twigsql::{DocId, Error, Input, LoadOptions, Order, Store};

use super::forest::{Forest, TAGS, seeds};

/// Runs a join, checks it against brute force, and returns its counters.
fn check(forest: &Forest, upper: &str, axis: Axis, lower: &str, algorithm: JoinAlgorithm) -> Stats {
    let mut expected = Vec::new();
    for a in forest.with_tag(upper) {
        let below = forest.with_tag(lower).filter(|&d| forest.is_below(Some(a), axis, d));
        expected.extend(below.map(|d| (forest.members[a].order, forest.members[d].order)));
    }
    let mut pairs = Vec::new();
    let stats = forest.store.join(upper, lower, axis, algorithm, |a, d| {
        pairs.push((a, d));
        Ok(())
    });
    let stats = stats.unwrap();
    match algorithm {
        Mpmgjn | QueueChildren => assert!(pairs.is_sorted()),
        StackTreeDesc | AncDesBplus | CsBpSj => assert!(pairs.is_sorted_by_key(|pair| pair.1)),
        _ => {}
    }
    pairs.sort();
    assert_eq!(pairs, expected, "{algorithm}: {upper} {axis:?} {lower} in {:?}", forest.documents);
    assert_eq!(stats.results, expected.len() as u64);
    stats
}

#[test]
fn every_join_equals_brute_force() {
    let mut results = 0;
    for seed in seeds(25) {
        let forest = Forest::random(&mut Rng::with_seed(seed));
        for (upper, lower) in ["a", "b", "@k"].into_iter().flat_map(|upper| TAGS.map(|lower| (upper, lower)))
        {
            for axis in [Child, Descendant] {
                for &algorithm in JoinAlgorithm::ALL.iter().filter(|algorithm| algorithm.supports(axis)) {
                    results += check(&forest, upper, axis, lower, algorithm).results;
                }
            }
        }
    }
    assert!(results > 10_000, "{results}");
}

#[test]
fn misprint_a_childless_parent_leaves_later_children_alone() {
    assert_eq!(check(&Forest::of("<a><a><b/></a></a>"), "a", Child, "b", BroadTreeChildren).results, 1);
}

#[test]
fn misprint_the_jump_keeps_the_next_ancestors_descendants() {
    for xml in ["<r><b/><a><b/></a></r>", "<b><a><b/></a></b>"] {
        assert_eq!(check(&Forest::of(xml), "a", Descendant, "b", CsBpSj).results, 1);
    }
}

#[test]
fn the_queue_keeps_a_nested_parents_earlier_children() {
    let stats = check(&Forest::of("<a><a><b/></a><b/></a>"), "a", Child, "b", QueueChildren);
    assert_eq!((stats.results, stats.peak_length), (2, 2));
    assert_eq!(
        check(&Forest::of("<r><a><b/><b/></a><a/></r>"), "a", Child, "b", QueueChildren).peak_length,
        0
    );
}

#[test]
fn the_papers_list_has_four_segments() {
    let list =
        [(2, 15), (8, 12), (10, 11), (20, 75), (22, 35), (25, 30), (40, 65), (45, 60), (46, 47), (50, 55)];
    let nodes = list.map(|(start, end)| Node::new(DocId(1), Order(start), Order(end), 0));
    let mut segments = Vec::new();
    let Ok(()) = containment_segments(SliceCursor::new(&nodes), |segment| {
        segments.push((segment.first.order.0, segment.last.0));
        Ok(())
    });
    assert_eq!(segments, [(2, 10), (20, 25), (40, 46), (50, 50)]);
}

#[test]
fn skipping_joins_leave_most_rows_unread() {
    let (many_a, many_d) = ("<a/>".repeat(100), "<d/>".repeat(100));
    let forest = Forest::of(&format!("<r><a>{many_a}</a>{many_d}<a><d/></a></r>"));
    let plain = check(&forest, "a", Descendant, "d", StackTreeDesc);
    assert_eq!((plain.rows_read, plain.seeks), (203, 0));
    for algorithm in [AncDesBplus, CsBpSj] {
        let stats = check(&forest, "a", Descendant, "d", algorithm);
        assert_eq!(stats.rows_read, 4, "{algorithm}");
        assert!(stats.seeks >= 2, "{algorithm}");
    }
}

#[test]
fn mpmgjn_reads_a_descendant_again_for_each_ancestor() {
    let forest = Forest::of("<a><a><a><d/><d/></a></a></a>");
    assert_eq!(check(&forest, "a", Descendant, "d", Mpmgjn).rows_read, 3 + 3 * 2);
}

#[test]
fn a_tag_finds_its_namespace_or_lists_the_choices() {
    let store =
        Forest::of("<r xmlns='urn:r'><x xmlns='urn:1'/><x xmlns='urn:2'/><y/><y/><y xmlns=''/></r>").store;
    let count =
        |lower| store.join("r", lower, Child, StackTreeDesc, |_, _| Ok(())).map(|stats| stats.results);
    assert_eq!(["Q{urn:1}x", "y", "Q{urn:r}y", "Q{}x", "z"].map(|tag| count(tag).unwrap()), [1, 1, 2, 0, 0]);
    assert!(count("x").unwrap_err().to_string().contains(r#"["Q{urn:1}x", "Q{urn:2}x"]"#));
}

#[test]
fn a_callback_can_stop_a_join_or_start_another() {
    let store = Forest::of("<a><a><b/></a><b/></a>").store;
    for &algorithm in JoinAlgorithm::ALL {
        let stopped = store.join("a", "b", Child, algorithm, |a, _| Err(Error::NoSuchNode(a)));
        assert!(matches!(stopped, Err(Error::NoSuchNode(_))));
        let outer = store.join("a", "b", Child, algorithm, |_, _| {
            assert_eq!(store.join("a", "b", Child, algorithm, |_, _| Ok(()))?.results, 2);
            Ok(())
        });
        assert_eq!(outer.unwrap().results, 2);
    }
}

#[test]
fn indexes_are_built_without_writing_to_the_store() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("store.db");
    Store::create(&path).unwrap().load(Input::text("d", "<a><b/></a>"), &LoadOptions::default()).unwrap();
    let before = std::fs::read(&path).unwrap();
    let connection = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY).unwrap();
    connection.execute_batch("PRAGMA query_only = 1").unwrap();
    let store = Store::from_connection(&connection).unwrap();
    for algorithm in [CsBpSj, BroadTreeChildren] {
        assert_eq!(store.join("a", "b", Child, algorithm, |_, _| Ok(())).unwrap().results, 1);
    }
    let number = |sql| connection.query_row(sql, [], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!((number("PRAGMA query_only"), number("SELECT count(*) FROM sqlite_temp_master")), (1, 0));
    assert!(std::fs::read(&path).unwrap() == before);
}
