//! Stores of each format, and what the user's own objects in the database do to a store.

use super::server::{Schema, parts, psql, server_url};
use crate::support::{Shell, project};

/// A database of a test's own, which is dropped with this.
struct Database {
    name: String,
    url: String,
}

impl Database {
    fn new() -> Self {
        let (name, [user, password, port, _]) = (format!("test_{:x}", fastrand::Rng::new().u64(..)), parts());
        psql(&server_url(), &["-c", &format!("CREATE DATABASE {name}")]);
        Self { url: format!("postgres://{user}:{password}@127.0.0.1:{port}/{name}"), name }
    }

    /// Restores the store of format 1, and returns its URL. See tests/fixtures/README.md.
    fn restore(&self) -> String {
        psql(&self.url, &["-f", project("tests/fixtures/format-1.postgres.sql").to_str().unwrap()]);
        format!("{}?schema=format_1", self.url)
    }

    #[track_caller]
    fn sql(&self, sql: &str) -> String {
        psql(&self.url, &["-c", sql])
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let name = &self.name;
            let [database, role] =
                [format!("DROP DATABASE {name} (FORCE)"), format!("DROP ROLE IF EXISTS {name}")];
            psql(&server_url(), &["-c", &database, "-c", &role]);
        }
    }
}

/// A folder with the documents of the store of format 1.
fn sources() -> Shell {
    let shell = Shell::new();
    for name in ["catalog.xml", "feed.xml"] {
        shell.write(name, std::fs::read(project("tests/fixtures/format-1").join(name)).unwrap());
    }
    shell
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_store_of_format_1_opens_whole() {
    let (database, shell) = (Database::new(), sources());
    let url = &database.restore();
    for name in ["catalog.xml", "feed.xml"] {
        assert_eq!(shell.ok(&["export", url, name]), std::fs::read_to_string(shell.path(name)).unwrap());
    }
    assert_eq!(shell.ok(&["query", url, "string(id('b2')/title)"]), "Ulysses & others\n");
    assert_eq!(shell.ok(&["query", url, "sum(//_:entry/@r:stars)"]), "4\n");
    shell.ok(&["load", url, "feed.xml", "--name", "more"]);
    assert_eq!(shell.ok(&["check", url]), "ok\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn documents_can_be_deleted_from_a_published_store() {
    for change in
        [&["remove", "feed.xml", "catalog.xml"][..], &["load", "feed.xml", "catalog.xml", "--replace"]]
    {
        let (database, shell) = (Database::new(), sources());
        let (old, new) = (database.restore(), format!("{}?schema=new", database.url));
        database.sql("CREATE PUBLICATION everything FOR ALL TABLES");
        shell.ok(&["load", &new, "feed.xml", "catalog.xml"]);
        database.sql("DELETE FROM new.twigsql_namespace WHERE false; DELETE FROM new.twigsql_id_declaration WHERE false");
        for url in [&old, &new] {
            shell.ok(&[&[change[0], url], &change[1..]].concat());
            assert_eq!(shell.ok(&["check", url]), "ok\n");
            assert_eq!(shell.ok(&["docs", url]).lines().count(), if change[0] == "remove" { 0 } else { 2 });
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_writer_who_cannot_mend_a_published_store_is_told_what_to_ask_for() {
    let (database, shell) = (Database::new(), sources());
    let (name, url) = (&database.name, database.restore());
    database.sql(&format!(
        "CREATE ROLE {name} LOGIN PASSWORD 'p'; GRANT USAGE ON SCHEMA format_1 TO {name};
         GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA format_1 TO {name}"
    ));
    let url = &format!("{url}&user={name}&password=p");
    shell.ok(&["remove", url, "catalog.xml"]);
    database.sql("CREATE PUBLICATION ours FOR TABLES IN SCHEMA format_1");
    let (_, _, message) = shell.run(&["remove", url, "feed.xml"]);
    database.sql(message.split_once("ask their owner to run: ").expect(&message).1);
    shell.ok(&["remove", url, "feed.xml"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_server_without_icu_is_told_how_to_map_case() {
    let (database, shell) = (Database::new(), Shell::new());
    let arguments = ["query", &database.restore(), "upper-case(id('e1')/*[1])"];
    database.sql(r#"DROP COLLATION pg_catalog."und-x-icu""#);
    let (_, _, message) = shell.run(&arguments);
    database.sql(&format!("SET search_path = format_1; {}", message.split_once(", run ").expect(&message).1));
    assert_eq!(shell.ok(&arguments), "PREMIÈRE\n");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn only_a_removal_reaches_the_users_foreign_keys() {
    let (schema, shell) = (Schema::of(&["<a/>"]), sources());
    schema.rows(
        "CREATE TABLE notes (doc bigint REFERENCES document ON DELETE CASCADE); INSERT INTO notes VALUES (1);
         CREATE TABLE pins (doc bigint REFERENCES document); INSERT INTO pins VALUES (1)",
    );
    shell.ok(&["load", &schema.url, "catalog.xml", "--name", "0.xml", "--replace", "--gap", "10"]);
    assert_eq!(schema.rows("TABLE notes"), ["1"]);
    assert_eq!(
        shell.ok(&["export", &schema.url]),
        std::fs::read_to_string(shell.path("catalog.xml")).unwrap()
    );
    assert_eq!(shell.ok(&["check", &schema.url]), "ok\n");
    shell.fails(&["remove", &schema.url, "0.xml"], "pins");
    schema.rows("DROP TABLE pins");
    shell.ok(&["remove", &schema.url, "0.xml"]);
    assert_eq!(schema.rows("SELECT count(*) FROM notes"), ["0"]);
}
