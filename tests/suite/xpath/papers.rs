//! The queries of the F-Index paper, with the counts that libxml2 gives.

use std::process::Command;

use super::engines::pipe;
use crate::support::{Shell, shared};

pub const XMARK: &[(&str, usize)] = &[
    ("/site/regions/africa/item/description/parlist/listitem/text/keyword", 245),
    (
        "/site/closed_auctions/closed_auction[annotation/description[parlist/listitem/text[keyword[bold]]]]/price",
        267,
    ),
    ("/site/closed_auctions//emph", 12_206),
    ("/site/people/person[.//age]//education", 3_274),
    ("//site/people/person/name", 25_500),
    ("//text[bold]/emph/keyword", 2_279),
    ("//listitem[.//bold]/text//emph", 22_878),
    ("//listitem[.//bold]/text[.//emph]/keyword", 14_078),
];

const TREEBANK: &[(&str, usize)] = &[
    ("//S//ADJP[.//MD]", 13),
    ("//S[JJ]/NP", 1),
    ("//S/VP/PP[NP/VBN]/IN", 3),
    ("//S/VP//PP[.//NP/VBN]/IN", 92),
];

fn counts_three_ways(data: &str, queries: &[(&str, usize)]) {
    let shell = Shell::new();
    shell.ok(&["load", "store.db", shared(data).to_str().unwrap()]);
    let sqlite3 = |script: &str| {
        let (output, errors) = pipe(Command::new("sqlite3").arg(shell.path("store.db")), script);
        assert_eq!(errors, "");
        output
    };
    for preparation in ["", "ANALYZE"] {
        sqlite3(preparation);
        for &(xpath, count) in queries {
            for engine in ["merge", "sql"] {
                let counted = shell.ok(&["query", "store.db", xpath, "--count", "--engine", engine]);
                assert_eq!(counted, format!("{count}\n"), "{xpath} by {engine} {preparation}");
            }
            let rows = sqlite3(&shell.ok(&["sql", "--ids", xpath]));
            assert_eq!(rows.lines().count(), count, "{xpath} in sqlite3 {preparation}");
        }
    }
}

#[test]
#[ignore = "needs ../shared and sqlite3"]
fn xmark_gives_the_papers_counts() {
    counts_three_ways("data/xmark-1.xml.xz", XMARK);
}

#[test]
#[ignore = "needs ../shared and sqlite3"]
fn the_treebank_gives_the_papers_counts() {
    counts_three_ways("data/gum-treebank.xml.xz", TREEBANK);
}
