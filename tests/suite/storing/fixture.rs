//! A store of each format there has been still opens whole. See tests/fixtures/README.md.

use twigsql::{Edit, Engine, Error, Position, Query, Store};

use crate::support::{answer, export, project};

#[test]
fn a_store_of_format_1_opens_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("copy.db");
    std::fs::copy(project("tests/fixtures/format-1.db"), &path).unwrap();
    let mut store = Store::open(&path).unwrap();
    let names = ["catalog.xml", "feed.xml"];
    assert_eq!(store.documents().unwrap().iter().map(|document| &document.name).collect::<Vec<_>>(), names);
    for name in names {
        let source = std::fs::read_to_string(project("tests/fixtures/format-1").join(name)).unwrap();
        assert_eq!(export(&store, name), source);
    }
    let assert_answers = |store: &Store, engine| {
        for (xpath, expected) in [
            ("string(id('b2')/title)", "Ulysses & others"),
            ("string(id('e1')/*[1])", "Première"),
            ("count(//*[namespace-uri() = 'http://www.w3.org/2005/Atom'])", "4"),
            ("name(//@*[local-name() = 'stars'])", "r:stars"),
            ("count(//comment() | //processing-instruction('sort'))", "3"),
            ("sum(//book[author = 'Austen']/@year)", "1815"),
        ] {
            assert_eq!(answer(store, &Query::new(xpath).unwrap(), engine), expected, "{xpath}");
        }
    };
    // The base tables must do as they are. Derived data of another version are rebuilt, never read.
    assert_answers(&store, Engine::Sql);
    if matches!(store.query("/"), Err(Error::Stale)) {
        assert_eq!(store.reindex().unwrap().repairs, []);
    }
    assert_answers(&store, Engine::Merge);
    assert_eq!(store.check().unwrap().problems, []);
    let report =
        store.edit(&Query::new("id('b1')").unwrap(), &Edit::insert("<note/>", Position::After)).unwrap();
    assert_eq!((report.nodes, report.renumbered), (1, 0));
    assert_eq!(store.check().unwrap().problems, []);
}
