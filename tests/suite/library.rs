//! The library's front door.

use twigsql::rusqlite::Connection;
use twigsql::{Engine, Error, Input, LoadOptions, NodeKind, Query, QueryOptions, RunOptions, Store};

use crate::support::{answer, rows, store_of};

#[test]
fn a_node_knows_its_names_text_and_relatives() {
    let store = store_of(&["<r xmlns:p='u'><p:a k='v'>one<b>two</b></p:a></r>"]);
    let node = store.query("//p:a").unwrap().next().unwrap().unwrap();
    assert_eq!(node.kind(), NodeKind::Element);
    assert_eq!([node.name(), node.local_name(), node.namespace_uri()].map(Result::unwrap), ["p:a", "a", "u"]);
    assert_eq!(node.value().unwrap(), "onetwo");
    assert_eq!(node.xml().unwrap(), r#"<p:a xmlns:p="u" k="v">one<b>two</b></p:a>"#);
    assert_eq!(node.document_name().unwrap(), "0.xml");
    assert_eq!(node.parent().unwrap().unwrap().name().unwrap(), "r");
    assert_eq!(node.children().unwrap().total().unwrap(), 2);
    assert_eq!(node.attributes().unwrap().next().unwrap().unwrap().value().unwrap(), "v");
    assert_eq!(node.evaluate(&Query::new("string(b)").unwrap()).unwrap().into_string().unwrap(), "two");
    assert_eq!([node.attribute("k").unwrap(), node.attribute("p:k").unwrap()], [Some("v".into()), None]);
    assert_eq!(store.node(node.order()).unwrap().name().unwrap(), "p:a");
}

#[test]
fn a_query_is_compiled_once_and_shared_between_threads() {
    let options = QueryOptions::default().variable("n", 2).variable("s", "' or 1");
    let query = Query::with_options("concat(/r/a[$n], $s)", &options).unwrap();
    let run = |xml| answer(&store_of(&[xml]), &query, Engine::Merge);
    std::thread::scope(|scope| {
        let threads = ["<r><a/><a>x</a></r>", "<r/>"].map(|xml| scope.spawn(move || run(xml)));
        assert_eq!(threads.map(|thread| thread.join().unwrap()), ["x' or 1", "' or 1"]);
    });
}

#[test]
fn a_store_shares_the_callers_connection_and_transaction() {
    let connection = Connection::open_in_memory().unwrap();
    connection.execute_batch("CREATE TABLE mine (x); PRAGMA user_version = 7").unwrap();
    assert!(matches!(Store::from_connection(&connection), Err(Error::NotAStore { .. })));
    let mut store = Store::create_in(&connection).unwrap();
    let count = |store: &Store<&Connection>| store.query("//a").unwrap().total().unwrap();

    connection.execute_batch("BEGIN; INSERT INTO mine VALUES (1)").unwrap();
    store.load(Input::text("a", "<a/>"), &LoadOptions::default()).unwrap();
    store.load(Input::text("b", "<a>"), &LoadOptions::default()).unwrap_err();
    assert_eq!(count(&store), 1);
    connection.execute_batch("ROLLBACK").unwrap();
    assert_eq!(count(&store), 0);
    assert_eq!(connection.query_row("PRAGMA user_version", [], |row| row.get(0)), Ok(7));
}

#[test]
fn a_table_in_the_way_is_an_error() {
    let connection = Connection::open_in_memory().unwrap();
    connection.execute_batch("CREATE TABLE Value (x)").unwrap();
    assert!(matches!(Store::create_in(&connection), Err(Error::TableInTheWay(name)) if name == "Value"));
}

#[test]
fn a_failed_load_stores_nothing() {
    let mut store = store_of(&["<a/>"]);
    let inputs = [Input::text("good", "<b/>"), Input::text("bad", "<c>\n</d>")];
    let error = store.load_all(inputs, &LoadOptions::default()).unwrap_err();
    assert!(error.to_string().starts_with("bad:2:"), "{error}");
    assert_eq!(rows(&store, "SELECT name FROM document UNION ALL SELECT local FROM name"), ["0.xml", "a"]);
}

#[test]
fn a_value_converts_as_in_xpath() {
    let store = store_of(&["<a> 0 </a>"]);
    let value = |xpath: &str| store.evaluate(&xpath.parse().unwrap()).unwrap();
    assert_eq!(["/a", "true()", "'1.5'"].map(|xpath| value(xpath).into_number().unwrap()), [0.0, 1.0, 1.5]);
    let truths =
        ["/a", "/b", "number(/a)", "0 div 0", "''"].map(|xpath| value(xpath).into_boolean().unwrap());
    assert_eq!(truths, [true, false, false, false, false]);
}

#[test]
fn the_types_that_the_docs_promise_can_cross_threads() {
    fn shared<T: Send + Sync>() {}
    fn sent<T: Send>() {}
    let _ =
        (shared::<Query>, shared::<twigsql::Table>, shared::<Error>, shared::<LoadOptions>, sent::<Store>);
}

#[test]
fn messages_name_methods_and_no_flags() {
    let mut store = store_of(&["<a/>"]);
    let mut load = |name, xml| store.load(Input::text(name, xml), &LoadOptions::default()).unwrap_err();
    for (error, method) in [
        (load("0.xml", "<a/>"), "`LoadOptions::replace`"),
        (load("b", "<a>&</a>"), "`ReadOptions::recover`"),
        (store.remove(["b"]).unwrap_err(), "`Store::documents`"),
        (store.query("p:a").unwrap_err(), "`QueryOptions::namespace`"),
        (store.query("$v").unwrap_err(), "`QueryOptions::variable`"),
        (Store::open("absent.db").unwrap_err(), "`Store::create`"),
    ] {
        let message = error.to_string();
        assert!(message.contains(method) && !message.contains(" -"), "{message}");
    }
}

#[test]
fn only_a_node_set_has_nodes() {
    assert!(matches!(store_of(&["<a/>"]).query("count(/a)"), Err(Error::NotANodeSet("number"))));
}

#[test]
fn a_query_starts_from_all_documents_or_from_one_or_from_a_node() {
    let store = store_of(&["<r><a>1</a></r>", "<r><a>2</a><a>3</a></r>"]);
    let run = |xpath, options: QueryOptions| {
        answer(&store, &store.compile(xpath, &options).unwrap(), Engine::Merge)
    };
    assert_eq!(run("sum(//a)", QueryOptions::default()), "6");
    assert_eq!(run("//a[count(//a) = 1]", QueryOptions::default()), "<a>1</a>");
    assert_eq!(run("sum(//a) + 10 * doc('0.xml')", QueryOptions::default().document("1.xml")), "15");
    let second = store.query("//a[. = 2]").unwrap().next().unwrap().unwrap().order();
    let value = store
        .evaluate_with(&Query::new("concat(., count(//a))").unwrap(), &RunOptions::default().context(second));
    assert_eq!(value.unwrap().into_string().unwrap(), "22");
}
