//! How much the merge engine reads, by its own counters.

use twigsql::testing::{Sizes, with_sizes};
use twigsql::{Explanation, Query, RunOptions, Stats, Store};

use crate::support::store_of;

/// A shop with `size` people and as many orders. With `deep`, it also has too many paths for the
/// summary to be used.
fn shop(size: usize, deep: bool) -> Store {
    let each = |item: &dyn Fn(usize) -> String| (0..size).map(item).collect::<String>();
    let people = each(&|n| {
        format!("<person id='p{n}'><name>N{n}</name><mail>someone.with.a.long.address.{n}@x</mail></person>")
    });
    let orders = each(&|n| {
        format!("<order by='p{}'><name>O{n}</name><sum>{}</sum><sum>1</sum></order>", n / 2, n % 7)
    });
    let paths: String = (0..if deep { 9000 } else { 0 }).map(|n| format!("<n{n}/>")).collect();
    store_of(&[&format!("<shop><people>{people}</people><orders>{orders}</orders>{paths}</shop>")])
}

fn explain(store: &Store, xpath: &str) -> Explanation {
    store.explain(&Query::new(xpath).unwrap(), &RunOptions::default()).unwrap()
}

fn is_partitioned(explanation: &Explanation) -> bool {
    explanation.to_string().contains("a stretch at a time")
}

fn work(stats: Stats) -> u64 {
    stats.nodes_read + stats.value_rows_read + stats.pairs_listed
}

#[test]
fn work_grows_no_faster_than_the_data() {
    let [small, large] = [2048, 8192].map(|size| shop(size, false));
    for xpath in [
        "//sum/ancestor::order",
        "//order[following::order]",
        "//person/following-sibling::person[1]",
        "//person/preceding::*[2]",
        "//sum[last()]",
        "//*[not(*)]",
        "//person[@id = //order/@by]",
        "//order[sum(sum) > 2 * sum[2]]",
        "//order[contains(., '7')]",
        "//order[not(@by = preceding-sibling::order/@by)]",
        "//order/@by[not(. = preceding::order/@by)]",
        "//name[not(. = ../preceding::*/name)]",
        "//sum[count(. | //order/sum[2]) = count(//order/sum[2])]",
        "//order[sum > following::sum]",
        "//*[count(preceding::*) = 5]",
        "//order[count(following-sibling::order) = position()]",
        "distinct-values(//order/@by)",
        "//order[some $s in sum satisfies $s = (2, 3)]",
        r"//person[matches(mail, '7@x$')]",
        "for $p in //person return count(//order[@by = $p/@id])",
        "//order/(let $o := . return //person[@id eq $o/@by][1]/name)",
        "//person[some $o in //order satisfies $o/@by = @id]",
        "let $all := //order/@by return //person[not(@id = $all)]",
        "//order[sum > avg(//sum/number())]",
        "//order/path()",
    ] {
        let [before, after] = [&small, &large].map(|store| work(explain(store, xpath).stats()));
        assert!(before > 0 && after <= before * 5, "{xpath}: {before}, then {after}");
    }
}

#[test]
fn the_summary_answers_a_path_from_its_last_stream() {
    let store = shop(4096, false);
    let explanation = explain(&store, "/shop/orders/order/name");
    assert_eq!((explanation.stats().nodes_read, explanation.stats().blocks_skipped), (4096, 4));
    assert!(explanation.to_string().ends_with("└─ name  -- path summary, 4096 nodes"), "{explanation}");
    assert_eq!(explain(&store, "count(//order//*)").stats().nodes_read, 0);
}

#[test]
fn a_look_up_reads_a_few_blocks_and_rows() {
    for store in [shop(16384, false), shop(16384, true)] {
        for xpath in [
            "//person[@id = 'p12345']/name",
            "//person[name = 'N12345']",
            "//name[text() = 'N12345']",
            "//text()[. = 'N12345']",
            "//person[mail = 'someone.with.a.long.address.12345@x']",
        ] {
            let stats = explain(&store, xpath).stats();
            assert!(stats.blocks_read <= 12 && stats.value_rows_read <= 12, "{xpath}: {stats:?}");
            assert_eq!(store.query(xpath).unwrap().total().unwrap(), 1);
        }
    }
}

#[test]
fn a_few_values_with_markup_do_not_make_a_look_up_read_the_rest() {
    let title = |n: usize| {
        format!("<book><title>{}{n}</title></book>", if n.is_multiple_of(4000) { "<i>T</i>" } else { "T" })
    };
    let store = store_of(&[&format!("<r>{}</r>", (0..16000).map(title).collect::<String>())]);
    for xpath in ["//title[. = 'T4000']", "//book[* = 'T4001']"] {
        assert!(explain(&store, xpath).stats().value_rows_read <= 12, "{}", explain(&store, xpath));
        assert_eq!(store.query(xpath).unwrap().total().unwrap(), 1);
    }
}

#[test]
fn ancestors_are_counted_without_listing_them() {
    let store = store_of(&[&format!("{}{}", "<a>".repeat(200), "</a>".repeat(200))]);
    for (xpath, nodes) in
        [("//*[count(ancestor::*) > 10]", 189), ("//*[count(ancestor-or-self::a[a]) > 10]", 190)]
    {
        assert_eq!(explain(&store, xpath).stats().pairs_listed, 0);
        assert_eq!(store.query(xpath).unwrap().total().unwrap(), nodes);
    }
}

#[test]
fn a_near_position_on_a_long_axis_reads_only_the_blocks_nearby() {
    let store = shop(16384, false);
    for (xpath, text) in [("/shop/orders/preceding::*[2]", "N16383"), ("/shop/people/following::*[3]", "O0")]
    {
        let stats = explain(&store, xpath).stats();
        assert!(stats.blocks_read <= 4, "{xpath}: {stats:?}");
        assert_eq!(store.evaluate(&Query::new(xpath).unwrap()).unwrap().into_string().unwrap(), text);
    }
}

#[test]
fn a_path_starts_from_its_most_selective_step() {
    let record = |n: usize| if n.is_multiple_of(1000) { "<a><x/><b><c/></b></a>" } else { "<a><x/><b/></a>" };
    let records: String = (0..8000).map(record).collect();
    let many_paths: String = (0..9000).map(|n| format!("<n{n}/>")).collect();
    for more in ["", &many_paths] {
        // The last `c` is under an `a` that has no `x`.
        let store = store_of(&[&format!("<r>{records}<a><b><c/></b></a>{more}</r>")]);
        for xpath in ["//a[x]/b/c", "//a[x]/b[c]", "//a[x]//c"] {
            let plan = explain(&store, xpath).to_string();
            assert!(plan.contains("the most selective step") && plan.contains("-- 8 nodes"), "{plan}");
            assert_eq!(store.query(xpath).unwrap().total().unwrap(), 8);
        }
        assert!(!explain(&store, "//a[x]/b").to_string().contains("the most selective step"));
    }
}

#[test]
fn a_limit_spares_the_rest() {
    for store in [shop(16384, false), shop(16384, true)] {
        for xpath in ["//person/name", "/shop/people/person[mail]/@id"] {
            let query = Query::new(xpath).unwrap();
            let first = store.explain(&query, &RunOptions::default().limit(10)).unwrap().stats();
            assert!(
                first.blocks_read <= 8 && work(first) * 4 < work(explain(&store, xpath).stats()),
                "{xpath}: {first:?}"
            );
        }
    }
}

#[test]
fn a_long_path_runs_in_partitions() {
    const SIZE: u64 = 70_000;
    let store = shop(SIZE as usize, false);
    // An order's first sum is its number modulo 7.
    for (xpath, nodes) in [
        ("//order[sum > 5]/name", SIZE / 7),
        ("//sum[last()]", SIZE),
        ("//sum[. = 0]/../@by", SIZE / 7),
        ("//sum/preceding-sibling::*[1]", SIZE * 2),
        ("//*[count(*) > 1]", SIZE * 2 + 3),
    ] {
        let explanation = explain(&store, xpath);
        let first_line = format!("a stretch at a time, {nodes} nodes");
        assert!(explanation.to_string().lines().next().unwrap().contains(&first_line), "{explanation}");
        let first = store.explain(&Query::new(xpath).unwrap(), &RunOptions::default().limit(1)).unwrap();
        // The root spans all partitions, so `//*` counts its children first, which is part of the whole.
        let spared = if xpath.starts_with("//*") { 2 } else { 3 };
        let (limited, whole) = (work(first.stats()), work(explanation.stats()));
        assert!(limited * spared < whole, "{xpath}: {limited} against {whole}");
    }
    let plan = explain(&store, "//order[sum > 5]/name").to_string();
    assert_eq!(plan.matches("having sum").count(), 1, "{plan}");
    assert!(plan.lines().last().unwrap().contains(&format!("child join, {} nodes", SIZE / 7)), "{plan}");
}

#[test]
fn the_text_between_tags_needs_no_rows() {
    let store = store_of(&[&format!("<r>{}\n</r>", "\n  <a>\n    <b>x</b>\n  </a>".repeat(2000))]);
    let query = "count(//text()[normalize-space()])";
    assert_eq!(store.evaluate(&Query::new(query).unwrap()).unwrap().into_number().unwrap(), 2000.0);
    assert!(explain(&store, query).stats().value_rows_read < 10);
}

#[test]
fn partitions_add_little_to_the_work_of_a_whole_run() {
    let nested = format!("<s>{}", "<p>w</p>".repeat(400)).repeat(150) + &"</s>".repeat(150);
    let field = |n: usize| format!("<a><f{0}>{1}</f{0}></a>", n % 250, ["x", "y", "z"][n % 3]);
    let many_names = format!("<r>{}</r>", (0..100_000).map(field).collect::<String>());
    for (xml, xpath) in [(nested, "//*[* = 'x']"), (many_names, "//a[* = 'x']")] {
        let store = store_of(&[&xml]);
        // A path from the root cannot be run in partitions.
        let [cut, whole] = ["", "[not(/none)]"].map(|more| explain(&store, &format!("{xpath}{more}")));
        assert!(is_partitioned(&cut) && !is_partitioned(&whole), "{cut}\n{whole}");
        let [cut, whole] = [cut, whole].map(|explanation| work(explanation.stats()));
        assert!(cut < whole * 4, "{xpath}: {cut} against {whole}");
    }
}

#[test]
fn the_value_of_a_node_that_holds_the_document_is_not_put_together() {
    let mut store = with_sizes(shop(100, false), Sizes::TINY);
    store.reindex().unwrap();
    assert_eq!(explain(&store, "/shop[. = 'x']").stats().value_rows_read, 1);
    assert!(explain(&store, "/shop[contains(., 'N3someone')]").stats().value_rows_read < 12);
    assert!(is_partitioned(&explain(&store, "//*[contains(., 'N3')]")));
}
