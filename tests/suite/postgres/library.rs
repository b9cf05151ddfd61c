//! The async API on a pool of the caller's.

use futures_util::{StreamExt, TryStreamExt, future};
use twigsql::postgres::sqlx::postgres::PgPoolOptions;
use twigsql::postgres::sqlx::{self, Row};
use twigsql::postgres::{Node, Store};
use twigsql::{Error, LoadOptions, NodeKind, Order, Query, QueryOptions, RunOptions};

use super::server::{Schema, server_url, text_input};

fn send<T: Send>(value: T) -> T {
    value
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_call_is_send_and_leaves_the_connection_as_it_was() {
    let schema = Schema::new();
    let outcome = schema.wait(async {
        let pool = PgPoolOptions::new().max_connections(1).connect(&server_url()).await?;
        let state = "SELECT concat(pg_backend_pid(), current_setting('search_path'), current_setting('jit'))";
        let before: String = sqlx::query(state).fetch_one(&pool).await?.get(0);
        let (store, options) = (Store::new(pool.clone()).schema(&schema.name), LoadOptions::default());
        send(store.load(text_input("a", "<r xmlns:p='urn:p'><p:b>x<c/>y</p:b><p:b/></r>"), &options)).await?;
        assert!(matches!(store.load(text_input("b", "<r>"), &options).await, Err(Error::Xml(_))));

        let nodes: Vec<Node> = send(send(store.query("//p:b")).await?).try_collect().await?;
        let Node { document_name, order, kind, name, local_name, namespace_uri, value, .. } = &nodes[0];
        assert_eq!((nodes.len(), *order, *kind), (2, Order(2), NodeKind::Element));
        assert_eq!([document_name, name, local_name, namespace_uri, value], ["a", "p:b", "b", "urn:p", "xy"]);
        drop(store.query("//node()").await?);

        let children = send(store.compile("node()", &QueryOptions::default())).await?;
        let from = |order| RunOptions::default().context(Order(order)).limit(2);
        let xml: Vec<_> = send(store.xml(&children, &from(2))).await?.try_collect().await?;
        assert_eq!(xml, ["x", r#"<c xmlns:p="urn:p"/>"#]);
        assert!(matches!(store.evaluate_with(&children, &from(99)).await, Err(Error::NoSuchNode(_))));
        assert_eq!(send(send(store.evaluate(&Query::new("0 div 0")?)).await?.into_string()).await?, "NaN");

        let mut exported = Vec::new();
        send(store.export("a", &mut exported)).await?;
        assert!(exported.ends_with(b"<p:b/></r>\n"));
        send(store.remove(["a"])).await?;
        assert_eq!(send(store.documents()).await?, []);
        assert_eq!(sqlx::query(state).fetch_one(&pool).await?.get::<String, _>(0), before);
        Ok::<_, Error>(())
    });
    outcome.unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_value_converts_as_in_xpath() {
    let schema = Schema::of(&["<a> 0 </a>"]);
    let value = |xpath: &str| schema.wait(schema.store.evaluate(&xpath.parse().unwrap())).unwrap();
    let numbers =
        ["/a", "true()", "'1.5'"].map(|xpath| schema.wait(send(value(xpath).into_number())).unwrap());
    assert_eq!(numbers, [0.0, 1.0, 1.5]);
    let truths = ["/a", "/b", "number(/a)", "0 div 0", "''", "'0'"]
        .map(|xpath| schema.wait(send(value(xpath).into_boolean())).unwrap());
    assert_eq!(truths, [true, false, false, false, false, true]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn results_stream_from_one_state_while_writers_go_on() {
    let schema = Schema::of(&[&format!("<r>{}</r>", "<a/>".repeat(3000))]);
    let mut nodes = schema.wait(schema.store.query("//a")).unwrap();
    schema.wait(nodes.next()).unwrap().unwrap();
    let is_open = format!(
        "SELECT count(*) FROM pg_locks JOIN pg_stat_activity USING (pid)
         WHERE relation = '{}.element'::regclass AND query LIKE 'FETCH 32 %'",
        schema.name
    );
    assert_eq!(schema.rows(&is_open), ["1"], "only the first batch has been fetched");
    schema.wait(schema.store.remove(["0.xml"])).unwrap();
    assert_eq!(schema.wait(nodes.try_collect::<Vec<_>>()).unwrap().len(), 2999);
    assert_eq!(schema.answer(&Query::new("count(//a)").unwrap()), "0");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn concurrent_loaders_create_the_store_once_and_share_its_names_and_numbers() {
    let (schema, options) = (Schema::new(), LoadOptions::default());
    let xml = format!("<r>{}</r>", "<a k='v'/>".repeat(500));
    let loads =
        ["a", "b", "c", "a", "d", "e"].map(|name| schema.store.load(text_input(name, &xml), &options));
    let failures: Vec<_> = schema.wait(future::join_all(loads)).into_iter().filter_map(Result::err).collect();
    assert!(matches!(&failures[..], [Error::DocumentExists(name)] if name == "a"), "{failures:?}");
    assert_eq!(
        schema.rows("SELECT pathexp, nodecount FROM path ORDER BY 1"),
        ["/r|5", "/r/a|2500", "/r/a/@k|2500"]
    );
    assert_eq!(
        schema.rows(r#"SELECT count(DISTINCT "order"), count(DISTINCT nameID) FROM element"#),
        ["2505|2"]
    );
    assert_eq!(schema.rows("SELECT reltuples FROM pg_class WHERE oid = 'element'::regclass"), ["2505"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn names_may_be_longer_than_an_index_entry() {
    // Random letters, since an entry is compressed first.
    let mut random = fastrand::Rng::with_seed(1);
    let long: String = (0..3500).map(|_| random.alphabetic()).collect();
    let xml = format!(
        "<!DOCTYPE r [<!ATTLIST {long} {long} ID #IMPLIED>]><{long} xmlns:{long}='urn:{long}' {long}:{long}='v'/>"
    );
    let schema = Schema::new();
    schema.wait(schema.store.load(text_input(&long, &xml), &LoadOptions::default())).unwrap();
    let options = QueryOptions::default().document(&long);
    let query =
        schema.wait(schema.store.compile(&format!("string(/{long}/@{long}:{long})"), &options)).unwrap();
    assert_eq!(schema.answer(&query), "v");
}
