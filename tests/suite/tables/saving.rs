//! Tables and views in the store's database.

use twigsql::{Error, Input, LoadOptions, SaveOptions};

use super::table;
use crate::support::{rows, store_of};

#[test]
fn a_view_follows_later_loads_and_a_table_does_not() {
    let mut store = store_of(&["<r><a z='01'><n>2</n></a></r>"]);
    let table = table(&store, "//a", &["z\"; --=@z", "n:int=n", "all[]:real=n"]);
    store.save_table("my \"table\"", &table, &SaveOptions::default()).unwrap();
    store.save_view("order", &table, &SaveOptions::default()).unwrap();
    store.load(Input::text("later", "<new><a><n>3</n><n>4</n></a></new>"), &LoadOptions::default()).unwrap();

    assert_eq!(rows(&store, r#"SELECT *, typeof(n) FROM "my ""table""""#), ["01|2|[2.0]|integer"]);
    assert_eq!(rows(&store, r#"SELECT * FROM "order""#), ["01|2|[2.0]", "NULL|3|[3.0,4.0]"]);
    assert_eq!(rows(&store, r#"SELECT "z""; --" FROM "order" WHERE n = '2'"#), ["01"]);
}

#[test]
fn nothing_is_overwritten_unasked_or_by_a_failure() {
    let mut store = store_of(&["<a>x</a>"]);
    store.connection().execute_batch("CREATE TABLE mine AS SELECT 'kept'").unwrap();
    let (good, bad) = (table(&store, "/a", &["a=."]), table(&store, "/a", &["a:int=."]));
    let (keep, replace) = (SaveOptions::default(), SaveOptions::default().replace(true));

    assert!(matches!(store.save_table("MINE", &good, &keep), Err(Error::TableExists(_))));
    assert!(matches!(store.save_view("mine", &good, &keep), Err(Error::TableExists(_))));
    assert!(matches!(store.save_table("mine", &bad, &replace), Err(Error::Misfit { .. })));
    assert!(matches!(store.save_view("mine", &bad, &replace), Err(Error::Misfit { .. })));
    assert_eq!(rows(&store, "SELECT * FROM mine"), ["kept"]);

    for name in ["Element", "value", "twigsql_nodes", "TWIGSQL_new", "sqlite_schema"] {
        assert!(store.save_table(name, &good, &replace).unwrap_err().to_string().contains("reserved"));
        assert!(store.save_view(name, &good, &replace).unwrap_err().to_string().contains("reserved"));
    }
    store.save_view("mine", &good, &replace).unwrap();
    store.save_table("mine", &good, &replace).unwrap();
    assert_eq!(rows(&store, "SELECT * FROM mine"), ["x"]);
}

#[test]
fn the_views_show_every_node() {
    let store = store_of(&["<?go now?><r xmlns:p='u' p:k='v'>a<b>c</b><!--d--></r>"]);
    let sql = r#"SELECT doc, kind, name, uri, path, depth, text FROM twigsql_nodes ORDER BY "order""#;
    let expected = [
        "0.xml|processing-instruction|go||/|0|now",
        "0.xml|element|r||/r|0|ac",
        "0.xml|attribute|k|u|/r/@k|1|v",
        "0.xml|text|NULL|NULL|/r|1|a",
        "0.xml|element|b||/r/b|1|c",
        "0.xml|text|NULL|NULL|/r/b|2|c",
        "0.xml|comment|NULL|NULL|/r|1|d",
    ];
    assert_eq!(rows(&store, sql), expected);
    let sql = "SELECT e.text, a.text FROM twigsql_elements e JOIN twigsql_attributes a ON a.parentorder = e.\"order\"";
    assert_eq!(rows(&store, sql), ["ac|v"]);
}
