//! Random searches through random loads, edits and removals. `TWIGSQL_TEXT_SEEDS=1000` makes a long run.

use fastrand::Rng;
use twigsql::testing::{Sizes, with_sizes};
use twigsql::{Edit, Engine, Input, LoadOptions, Position, Query, Store};

use super::{orders, stats};

/// They repeat and overlap, so that matches straddle nodes, pieces and documents.
const TEXTS: [&str; 12] = [
    "a",
    "ab",
    "ba",
    "aab",
    "gold",
    "go",
    "ld",
    " ",
    " a b\n",
    "é\"日本",
    "GOLD",
    "a text that is longer than a key can be",
];

fn text(random: &mut Rng) -> String {
    (0..random.usize(1..=2)).map(|_| TEXTS[random.usize(..TEXTS.len())]).collect()
}

fn content(random: &mut Rng, depth: usize) -> String {
    let node = |_| match random.u8(..10) {
        0 => format!("<!--{}-->", text(random)),
        1..5 => text(random),
        _ if depth == 0 => format!("<l k='{}'>{}</l>", text(random), text(random)),
        _ => {
            let name = ["a", "b"][random.usize(..2)];
            format!("<{name}>{}</{name}>", content(random, depth - 1))
        }
    };
    (0..3).map(node).collect()
}

/// Makes the same random write to each store.
fn write(stores: &mut [Store], random: &mut Rng, gap: u32) {
    let documents = stores[0].documents().unwrap();
    let nodes = stores[0].query("/r//node()").unwrap().total().unwrap();
    let choice = if nodes < 4 { 0 } else { random.u8(..9) };
    let (name, xml) = (format!("{}.xml", random.u8(..4)), format!("<r>{}</r>", content(random, 3)));
    let removed = random.choice(&documents).map(|document| &document.name);
    let (step, first) = (random.u64(1..=nodes + 1), random.u64(1..=nodes + 1));
    let targets = Query::new(&format!("(/r//node())[position() = ({first}, {first} + {step})]")).unwrap();
    let edit = match choice {
        3 | 4 => Edit::delete(),
        5 => Edit::set(text(random)),
        _ => Edit::insert(content(random, 1), if random.bool() { Position::Before } else { Position::After }),
    };
    for store in stores {
        match choice {
            0 | 1 => drop(
                store.load(Input::text(&name, &xml), &LoadOptions::default().gap(gap).replace(true)).unwrap(),
            ),
            2 => store.remove(removed).unwrap(),
            _ => drop(store.edit(&targets, &edit).unwrap()),
        }
    }
}

/// A search for a part of some node's value, or for text that may be in none.
fn search(store: &Store, random: &mut Rng) -> String {
    let values: Vec<_> =
        store.query("//node()").unwrap().map(|node| node.unwrap().value().unwrap()).collect();
    let value =
        random.choice(values).filter(|_| random.u8(..5) > 0).unwrap_or_else(|| text(random) + &text(random));
    let value: Vec<char> = value.chars().collect();
    let length = [1, 3, 4, 6, 12, 32, 33, 60][random.usize(..8)].min(value.len());
    let start = [0, value.len() - length, random.usize(..=value.len() - length)][random.usize(..3)];
    let part: String = value[start..start + length].iter().collect();
    let subject =
        [".", ".", ".", "normalize-space()", "text()", "a", "*/l", "normalize-space(b)"][random.usize(..8)];
    let test = match random.u8(..10) {
        0..3 => format!("contains({subject}, '{part}')"),
        3 => format!("starts-with({subject}, '{part}')"),
        4 => format!("ends-with({subject}, '{part}')"),
        5 => format!("{subject} = '{part}'"),
        6 => format!("not(contains({subject}, '{part}'))"),
        _ => {
            let (before, after) =
                random.choice([("", ""), ("^", ""), ("", "$"), ("[ab]+", "."), ("(gold|", ")a?")]).unwrap();
            format!("matches({subject}, '{before}{part}{after}', '{}')", ["", "i", "m"][random.usize(..3)])
        }
    };
    let nodes = ["//*", "//text()", "//node()", "//a", "//l", "//a[b]//*", "/self::node()", "(//l | //@k)"];
    format!("{}[{test}]", nodes[random.usize(..nodes.len())])
}

#[test]
fn the_index_changes_no_answer() {
    let seeds = std::env::var("TWIGSQL_TEXT_SEEDS").map_or(12, |seeds| seeds.parse().unwrap());
    let (mut searches, mut indexed, mut answered) = (0, 0, 0);
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let mut stores = [(); 2].map(|()| with_sizes(Store::in_memory().unwrap(), Sizes::TINY));
        let gap = [1, 3, 1000][seed as usize % 3];
        if random.bool() {
            write(&mut stores, &mut random, gap);
        }
        stores[1].index_text().unwrap();
        for _ in 0..12 {
            write(&mut stores, &mut random, gap);
            assert_eq!(stores[1].check().unwrap().problems, [], "seed {seed}");
            for _ in 0..10 {
                let xpath = search(&stores[0], &mut random);
                // The SQL engine puts every value together, and shares no code with the search.
                let expected = orders(&stores[0], &xpath, Engine::Sql);
                for store in &stores {
                    assert_eq!(orders(store, &xpath, Engine::Merge), expected, "seed {seed}: {xpath}");
                }
                searches += 1;
                indexed += u64::from(stats(&stores[1], &xpath).text_pieces_found > 0);
                answered += u64::from(!expected.is_empty());
            }
        }
    }
    assert!(indexed * 5 > searches && answered * 5 > searches, "{indexed} and {answered} of {searches}");
}
