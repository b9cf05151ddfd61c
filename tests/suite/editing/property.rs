//! Random edits, made to a store and to a plain tree. `TWIGSQL_EDIT_SEEDS=1000` makes a long run.

use fastrand::Rng;
use twigsql::join::{Axis, JoinAlgorithm, TwigAlgorithm};
use twigsql::{Edit, Engine, Error, Input, LoadOptions, Order, Position, Query, RunOptions, Store};

use super::body;
use super::model::{Change, Kind, Node, apply, joined};
use crate::support::{export, rows, store_with};

const DOCTYPE: &str = "<!DOCTYPE r [<!ATTLIST a k ID #IMPLIED> <!ATTLIST c j CDATA 'default'>]>";
const ELEMENTS: [&str; 5] = ["a", "a", "b", "b", "p:a"];
const ATTRIBUTES: [&str; 4] = ["k", "j", "p:k", "xml:id"];
const VALUES: [&str; 5] = ["1", "2", "x<&y", "é", "more-than-the-bytes-that-a-block-keeps-of-a-value"];
const QUERIES: [&str; 14] = [
    "//a//b",
    "//*[b]/@*",
    "//*[. = '1']",
    "//a[. = '12' or . = '']",
    "//*[@k = 2]/..",
    "//text()[contains(., '1')]",
    "//b/following-sibling::node()[1]",
    "//a/preceding::b[1]",
    "//@j/ancestor::*",
    "id('1 2 é')",
    "/r/*/*[last()]",
    "//*[namespace-uri() = 'v' or namespace-uri() = 'd']",
    "//*[count(namespace::*) > 2]",
    "//comment() | //processing-instruction('a')",
];

fn pick<T: Copy>(random: &mut Rng, from: &[T]) -> T {
    from[random.usize(..from.len())]
}

fn forest(random: &mut Rng, most: usize, depth: usize) -> Vec<Node> {
    let nodes = (0..random.usize(1..=most)).map(|_| match random.u8(..10) {
        0 => Node::new(Kind::Comment, "", pick(random, &VALUES)),
        1 => Node::new(Kind::Instruction, "a", pick(random, &VALUES)),
        2..5 => Node::new(Kind::Text, "", pick(random, &VALUES)),
        _ => {
            let mut element = Node::new(Kind::Element, pick(random, &ELEMENTS), "");
            let declarations = [r#" xmlns="d""#, r#" xmlns="""#, r#" xmlns:p="v""#];
            element.declarations = declarations.get(random.usize(..20)).unwrap_or(&"");
            for name in ATTRIBUTES {
                if random.u8(..5) == 0 {
                    element.inside.push(Node::new(Kind::Attribute, name, pick(random, &VALUES)));
                }
            }
            if depth > 0 && random.bool() {
                // Now and then, enough children to make the element's tags dear to move.
                let most = if random.u8(..8) == 0 { 40 } else { 3 };
                element.inside.extend(forest(random, most, if most > 3 { 0 } else { depth - 1 }));
            }
            element
        }
    });
    joined(nodes.collect())
}

fn random_change(random: &mut Rng) -> Change {
    use Position::{After, Before, First, Last};
    match random.u8(..12) {
        0 => Change::Insert(vec![Node::new(Kind::Comment, "", "new")], pick(random, &[Before, After])),
        1..6 => Change::Insert(forest(random, 3, 2), pick(random, &[First, Last, Before, After])),
        6 | 7 => Change::Delete,
        8 | 9 => Change::Set(pick(random, &["", "1", "2", VALUES[4]]).into()),
        10 => Change::Rename(pick(random, &["a", "b", "c", "k", "p:k"]).into()),
        _ => Change::SetAttribute(pick(random, &ATTRIBUTES).into(), pick(random, &VALUES).into()),
    }
}

fn suits(change: &Change, node: &Node, depth: usize) -> bool {
    match change {
        Change::Insert(_, Position::First | Position::Last) | Change::SetAttribute(..) => {
            node.kind == Kind::Element
        }
        Change::Insert(new, _) => {
            node.kind != Kind::Attribute && (depth > 0 || new.iter().all(|new| new.kind == Kind::Comment))
        }
        Change::Delete | Change::Set(_) => depth > 0 || node.kind != Kind::Element,
        Change::Rename(name) => {
            matches!(node.kind, Kind::Element | Kind::Attribute)
                || node.kind == Kind::Instruction && !name.contains(':')
        }
    }
}

struct Pair {
    store: Store,
    /// In the store's order.
    documents: Vec<(String, Vec<Node>)>,
    renumbered_in_place: u64,
}

impl Pair {
    fn new(random: &mut Rng, gap: u32) -> Self {
        let (mut documents, mut texts) = (Vec::new(), Vec::new());
        for index in 0..random.usize(1..=3) {
            let root = Node {
                declarations: r#" xmlns:p="u""#,
                inside: forest(random, 12, 3),
                ..Node::new(Kind::Element, "r", "")
            };
            texts.push(format!("{}{}", if random.bool() { DOCTYPE } else { "" }, root.write()));
            documents.push((format!("{index}.xml"), vec![root]));
        }
        let texts: Vec<_> = texts.iter().map(String::as_str).collect();
        Self {
            store: store_with(&texts, &LoadOptions::default().gap(gap)),
            documents,
            renumbered_in_place: 0,
        }
    }

    /// Makes a change at up to `count` nodes, which are chosen by `choice`.
    fn change(&mut self, change: &Change, count: usize, choice: &mut Rng) {
        let (mut documents, mut suitable, mut position) = (self.documents.clone(), Vec::new(), 0);
        for (_, nodes) in &mut documents {
            Node::walk(nodes, 0, &mut |node, depth| {
                position += 1;
                suitable.extend(suits(change, node, depth).then_some(position));
            });
        }
        // Half of the time the targets are neighbours, and so often nested.
        let chosen = match choice.bool() {
            true => suitable.iter().skip(choice.usize(..=suitable.len())).take(count).copied().collect(),
            false => choice.choose_multiple(suitable, count),
        };
        let (mut position, mut is_ill_formed) = (0, false);
        for (_, nodes) in &mut documents {
            Node::walk(nodes, 0, &mut |node, _| {
                position += 1;
                node.is_selected = chosen.contains(&position);
            });
            *nodes = apply(std::mem::take(nodes), change);
            Node::walk(nodes, 0, &mut |node, _| is_ill_formed |= node.has_duplicate_attributes());
        }
        let tests: String = chosen.iter().map(|position| format!(" or position() = {position}")).collect();
        let query = Query::new(&format!("(//node() | //@*)[false(){tests}]")).unwrap();
        let edit = match change {
            Change::Insert(nodes, position) => {
                Edit::insert(nodes.iter().map(Node::write).collect::<String>(), *position)
            }
            Change::Delete => Edit::delete(),
            Change::Set(value) => Edit::set(value),
            Change::Rename(name) => Edit::rename(name),
            Change::SetAttribute(name, value) => Edit::set_attribute(name, value),
        };
        match self.store.edit(&query, &edit) {
            Err(Error::EditRefused(_)) if is_ill_formed => return,
            Ok(report) if !is_ill_formed => {
                assert_eq!(report.nodes, chosen.len() as u64);
                self.renumbered_in_place += if report.notices.is_empty() { report.renumbered } else { 0 };
            }
            other => panic!("{query:?} {edit:?}: {other:?}"),
        }
        let stored = self.store.documents().unwrap();
        documents.sort_by_key(|(name, _)| stored.iter().position(|document| document.name == *name));
        self.documents = documents;
    }

    fn assert_sound(&self) {
        for (name, nodes) in &self.documents {
            assert_eq!(body(&self.store, name), nodes.iter().map(Node::write).collect::<Vec<_>>().join("\n"));
        }
        assert_eq!(self.store.check().unwrap().problems, []);
    }

    fn assert_answers_as_a_fresh_load(&self, random: &mut Rng) {
        let mut fresh = Store::in_memory().unwrap();
        let exports: Vec<_> =
            self.documents.iter().map(|(name, _)| (name, export(&self.store, name))).collect();
        fresh
            .load_all(exports.iter().map(|(name, xml)| Input::text(*name, xml)), &LoadOptions::default())
            .unwrap();
        let seed = random.u64(..);
        assert_eq!(answers(&self.store, seed), answers(&fresh, seed), "{exports:?}");
    }
}

/// What the tables hold, and what both engines and the joins find, with ranks in place of numbers.
fn answers(store: &Store, seed: u64) -> Vec<String> {
    let random = &mut Rng::with_seed(seed);
    let all: Vec<Order> =
        store.query("/ | //node() | //@*").unwrap().map(|node| node.unwrap().order()).collect();
    let rank = |order: Order| all.binary_search(&order).unwrap();
    let mut answers = rows(store, "SELECT pathexp, depth, nodecount FROM path ORDER BY 1, 3");
    answers.extend(rows(
        store,
        r#"SELECT d.name, depth, uri, local, prefix, isid FROM document d JOIN
             (SELECT docID, gdorder, depth, nameID, prefix, 0 AS isid FROM element
              UNION ALL SELECT docID, gdorder, depth, nameID, prefix, isid FROM attribute) USING (docID)
           JOIN name USING (nameID) ORDER BY d."order", gdorder"#,
    ));
    for xpath in random.choose_multiple(QUERIES, 4) {
        for engine in [Engine::Merge, Engine::Sql] {
            let found =
                store.evaluate_with(&Query::new(xpath).unwrap(), &RunOptions::default().engine(engine));
            let ranks: Vec<_> =
                found.unwrap().into_nodes().unwrap().map(|node| rank(node.unwrap().order())).collect();
            answers.push(format!("{xpath} {engine:?} {ranks:?}"));
        }
    }
    let (upper, lower) = (pick(random, &["Q{}a", "Q{}b", "Q{}r"]), pick(random, &["Q{}a", "Q{}b", "@Q{}k"]));
    for &algorithm in JoinAlgorithm::ALL {
        let axis = if algorithm.supports(Axis::Descendant) && random.bool() {
            Axis::Descendant
        } else {
            Axis::Child
        };
        let mut pairs = Vec::new();
        let emit = |a, d| {
            pairs.push((rank(a), rank(d)));
            Ok(())
        };
        store.join(upper, lower, axis, algorithm, emit).unwrap();
        pairs.sort_unstable();
        answers.push(format!("{algorithm} {upper} {axis:?} {lower} {pairs:?}"));
    }
    let (algorithm, mut matches) = (pick(random, TwigAlgorithm::ALL), Vec::new());
    let emit = |matched: &[Order]| {
        matches.push(matched.iter().map(|&order| rank(order)).collect::<Vec<_>>());
        Ok(())
    };
    store.twig(&"//Q{}a[Q{}b]//Q{}a".parse().unwrap(), algorithm, emit).unwrap();
    matches.sort_unstable();
    answers.push(format!("{algorithm} {matches:?}"));
    answers
}

/// Runs `test` on a pair for each seed and gap, and returns how many nodes were renumbered in place.
fn with_pairs(gaps: &[u32], test: impl Fn(&mut Pair, &mut Rng)) -> u64 {
    let seeds = std::env::var("TWIGSQL_EDIT_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    let run = |(seed, gap): (u64, u32)| {
        println!("seed {seed}, gap {gap}");
        let random = &mut Rng::with_seed(seed << 32 | u64::from(gap));
        let mut pair = Pair::new(random, gap);
        test(&mut pair, random);
        pair.renumbered_in_place
    };
    (0..seeds).flat_map(|seed| gaps.iter().map(move |&gap| (seed, gap))).map(run).sum()
}

#[test]
fn after_each_random_edit_the_store_is_the_tree_and_answers_as_a_fresh_load() {
    let renumbered = with_pairs(&[1, 3, 16, 1000], |pair, random| {
        for _ in 0..12 {
            pair.change(&random_change(random), pick(random, &[1, 1, 3, 8]), random);
            pair.assert_sound();
            pair.assert_answers_as_a_fresh_load(random);
        }
    });
    assert!(renumbered > 0);
}

#[test]
fn bursts_of_edits_keep_the_numbering_sound() {
    let renumbered = with_pairs(&[1, 2, 8, 100], |pair, random| {
        for _ in 0..6 {
            let (change, choice) = (random_change(random), random.fork());
            for _ in 0..random.usize(1..8) {
                pair.change(&change, 2, &mut choice.clone());
            }
            pair.assert_sound();
        }
        pair.assert_answers_as_a_fresh_load(random);
    });
    assert!(renumbered > 100, "{renumbered}");
}
