//! Long scans of text, which read SQLite's pages.

use twigsql::rusqlite::Connection;
use twigsql::testing::{Sizes, with_sizes};
use twigsql::{Input, LoadOptions, Query, Store};

/// Texts of every length around where a row starts to overflow, and where it takes one more overflow page.
fn texts(page: usize) -> Vec<String> {
    let lengths = (1..40).chain(page - 70..page).chain(2 * page - 70..2 * page + page / 8).chain([5 * page]);
    lengths.map(|length| format!("{length}é").chars().cycle().take(length).collect()).collect()
}

#[test]
fn the_text_is_the_same_in_every_kind_of_database() {
    for (page, gap, setup) in [
        (512, 1, ""),
        (512, u32::MAX, "PRAGMA auto_vacuum = FULL"),
        (4096, 1000, ""),
        (1024, 1, "PRAGMA encoding = 'UTF-16le'"),
    ] {
        let connection = Connection::open_in_memory().unwrap();
        connection.execute_batch(&format!("PRAGMA page_size = {page}; {setup}")).unwrap();
        let mut store = Store::create_in(connection).unwrap();
        // The pages must be those of the running transaction.
        store.connection().execute_batch("BEGIN").unwrap();
        let texts = texts(page);
        let xml: String =
            texts.iter().map(|text| format!("<a k='{text}'>{text}<!--c--><?p i?><b/></a>")).collect();
        store.load(Input::text("a", &format!("<r>{xml}</r>")), &LoadOptions::default().gap(gap)).unwrap();
        let joined =
            |xpath: &str| store.evaluate(&Query::new(xpath).unwrap()).unwrap().into_string().unwrap();
        assert!(joined("string(/r)") == texts.concat(), "{page}, {setup}");
        let odd: Vec<_> = texts.iter().step_by(2).cloned().collect();
        assert!(joined("string-join(/r/a[position() mod 2 = 1], '|')") == odd.join("|"), "{page}, {setup}");
    }
}

#[test]
fn a_damaged_page_gives_an_error_or_an_answer_and_no_panic() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.db");
    let connection = Connection::open(&path).unwrap();
    connection.execute_batch("PRAGMA page_size = 512").unwrap();
    let mut store = Store::create_in(connection).unwrap();
    let xml: String = texts(512).iter().step_by(5).map(|text| format!("<a>{text}<b/></a>")).collect();
    store.load(Input::text("a", &format!("<r>{xml}</r>")), &LoadOptions::default()).unwrap();
    let pages = crate::support::rows(&store, "SELECT pageno FROM dbstat WHERE name = 'value'");
    drop(store);
    let (whole, mut random, mut errors) = (std::fs::read(&path).unwrap(), fastrand::Rng::with_seed(1), 0);
    for _ in 0..200 {
        let (mut bytes, page) = (whole.clone(), random.choice(&pages).unwrap().parse::<usize>().unwrap());
        let within = if random.bool() { 16 } else { 512 };
        bytes[(page - 1) * 512 + random.usize(..within)] = random.u8(..);
        std::fs::write(&path, bytes).unwrap();
        let store = with_sizes(Store::open(&path).unwrap(), Sizes::TINY);
        match store.evaluate(&Query::new("count(//a[contains(., 'é5')])").unwrap()) {
            Err(twigsql::Error::Damaged(_)) => errors += 1,
            other => drop(other.unwrap()),
        }
    }
    assert!(errors > 10, "{errors}");
}
