//! What goes wrong on the way to a server, and what is then said and left.

use std::io::{self, Read};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::thread;

use super::server::{Schema, parts};
use crate::support::Shell;

const PASSWORD: &str = "Sesame";

fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

#[track_caller]
fn assert_refused(shell: &Shell, arguments: &[&str], words: &str) {
    let (status, stdout, stderr) = shell.run(arguments);
    assert!(status != 0 && stderr.contains(words), "{arguments:?} exited with {status}: {stderr}");
    assert!(!(stdout + &stderr).contains(&PASSWORD[..4]), "{arguments:?}: {stderr}");
}

#[test]
fn a_connection_string_is_refused_and_names_no_file() {
    let ((_silent, port), shell) = (listener(), Shell::new());
    shell.write("a.xml", "<a xmlns='u'><password/></a>");
    for string in [
        format!("host=127.0.0.1 port={port} password={PASSWORD}"),
        format!("sslcert=none Password = '{PASSWORD} (2)' host=127.0.0.1 port={port}"),
        format!("Server=127.0.0.1;Port={port};Pwd={PASSWORD}"),
        format!("PG:host=127.0.0.1 port={port} password={PASSWORD}"),
        format!("jdbc:postgresql://127.0.0.1:{port}/db?password={PASSWORD}"),
    ] {
        for arguments in [
            &["load", &string, "a.xml"][..],
            &["docs", &string],
            &["query", &string, "/"],
            &["table", &string, "/", "--into", "t"],
        ] {
            assert_refused(&shell, arguments, "postgres://USER:PASSWORD@HOST:PORT/DATABASE");
        }
        assert_refused(&shell, &["load", "a.db", &string], "no such file");
        assert_refused(&shell, &["docs", "a.db", &string], "unexpected argument");
    }
    let unquoted = ["host=127.0.0.1", &format!("port={port}"), &format!("password={PASSWORD}")];
    assert_refused(&shell, &[&["load"], &unquoted[..], &["a.xml"]].concat(), "connection string");
    assert_refused(&shell, &[&["query"], &unquoted[..]].concat(), "unexpected argument");
    assert_eq!(std::fs::read_dir(shell.path("")).unwrap().count(), 1);

    shell.write("user=7/a.xml", "<a/>").ok(&["load", "user=7/a.db", "user=7"]);
    shell.ok(&["load", "./port=7.db", "a.xml"]);
    let (_, _, advice) = shell.run(&["table", "port=7.db", "/a", "password=password"]);
    assert!(advice.contains("/_:a password=_:password"), "{advice}");
}

#[test]
fn no_message_has_the_password() {
    // The near end of a connection holds a port on which nothing listens.
    let (_silent, silent_port) = listener();
    let holder = TcpStream::connect(("127.0.0.1", silent_port)).unwrap();
    let (shell, port) = (Shell::new(), holder.local_addr().unwrap().port());
    shell.write("a.xml", "<a/>");
    let url = &format!("postgres://me:{PASSWORD}@127.0.0.1:{port}/db");
    for (arguments, words) in [
        (&["docs", url][..], "the connection was refused"),
        (
            &["docs", &format!("postgresql://127.0.0.1:{port}/db?password={PASSWORD}")],
            "the connection was refused",
        ),
        (
            &["docs", &format!("postgres://me:{PASSWORD}@127.0.0.1:{silent_port}?connect_timeout=1")],
            "in time",
        ),
        (&["docs", &format!("{url}?shema=s")], "did you mean schema"),
        (&["docs", &format!("{url}?sslmode=yes")], "cannot be read"),
        (&["docs", &format!("postgres://127.0.0.1:{port}/{PASSWORD}@127.0.0.1:{port}/db")], "%2F"),
        (&["docs", &url.replace("postgres", "postgress")], "no such file"),
        (&["docs", url, url], "unexpected argument"),
        (&[url], "unrecognized subcommand"),
        (&["query", "a.xml", "/", "--limit", url], "invalid value"),
        (&["query", "a.xml", url], "error"),
        (&["load", "a.db", url], "no such file"),
        (&["query", url, "/", "--engine", "merge"], "needs a store in an SQLite file"),
        (&["explain", url, "/"], "needs a store in an SQLite file"),
        (&["twig", url, "//a"], "needs a store in an SQLite file"),
        (&["edit", url, "delete", "//a"], "needs a store in an SQLite file"),
        (&["reindex", url], "needs a store in an SQLite file"),
        (&["index", url, "--text"], "needs a store in an SQLite file"),
        (&["index", url], "needs a store in an SQLite file"),
    ] {
        assert_refused(&shell, arguments, words);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_refusal_of_the_server_has_a_plain_message() {
    let (shell, schema, [_, _, port, database]) = (Shell::new(), Schema::new(), parts());
    let (name, at) = (&schema.name, format!("@127.0.0.1:{port}"));
    let url = &format!("postgres://{name}:{PASSWORD}{at}/{database}?schema={name}");
    shell.write("a.xml", "<a xmlns='urn:a'/>");
    shell.fails(&["load", &schema.url, "a.xml", "--update"], "load the new and changed files with --replace");
    schema.rows(&format!("CREATE ROLE {name} LOGIN PASSWORD '{PASSWORD}'"));
    assert_refused(&shell, &["docs", &url.replace(PASSWORD, "Sesame2")], "password authentication failed");
    assert_refused(
        &shell,
        &["docs", &format!("postgres://{name}:{PASSWORD}{at}/{name}")],
        "create it with createdb",
    );
    assert_refused(&shell, &["docs", url], "it does not exist");
    assert_refused(&shell, &["load", url, "a.xml"], "permission denied for database");

    schema.rows(&format!("CREATE SCHEMA {name}; CREATE TABLE value (mine text)"));
    shell.fails(&["load", &schema.url, "a.xml"], r#"its own "value""#);
    shell.fails(&["docs", &schema.url], "it has no twigsql tables");
    schema.rows("DROP TABLE value");
    shell.ok(&["load", &schema.url, "a.xml"]);
    assert_refused(&shell, &["docs", url], "permission denied for schema");
    schema.rows(&format!(
        "GRANT USAGE ON SCHEMA {name} TO {name}; GRANT SELECT ON ALL TABLES IN SCHEMA {name} TO {name}"
    ));
    assert_refused(&shell, &["remove", url, "a.xml"], "ask the owner to GRANT");
    assert_refused(&shell, &["load", url, "a.xml", "--name", "b"], "ask the owner to GRANT");
    let (status, _, advice) = shell.run(&["query", url, "/a"]);
    assert!(
        status == 0 && advice.contains(":***@") && advice.contains("/_:a") && !advice.contains(PASSWORD),
        "{advice}"
    );

    schema.rows(&format!(
        "DROP OWNED BY {name}; DROP ROLE {name}; UPDATE twigsql_meta SET value = 99 WHERE key = 'format'"
    ));
    shell.fails(&["docs", &schema.url], "from a newer twigsql");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_and_the_usual_variables_work() {
    let (shell, schema, [user, password, port, database]) = (Shell::new(), Schema::of(&["<a/>"]), parts());
    shell.write("server.crt", &schema.rows("SELECT pg_read_file('server.crt')")[0]);
    let verified = format!("{}&sslmode=verify-full", schema.url);
    shell.fails(&["docs", &verified], "TLS failed");
    assert_eq!(shell.ok(&["docs", &format!("{verified}&sslrootcert=server.crt")]), "0.xml\t1\n");

    let run = |mode| {
        let search_path = format!("-c search_path=absent,{}", schema.name);
        let server = [
            ("PGHOST", "127.0.0.1"),
            ("PGPORT", &port),
            ("PGDATABASE", &database),
            ("PGOPTIONS", &search_path),
        ];
        let client = [
            ("PGUSER", &*user),
            ("PGPASSWORD", &password),
            ("PGSSLMODE", mode),
            ("PGSSLROOTCERT", "server.crt"),
        ];
        shell.command(&["docs", "postgres://"]).envs(server).envs(client).output().unwrap()
    };
    assert_eq!(run("verify-full").stdout, b"0.xml\t1\n");
    assert!(String::from_utf8(run("verify").stderr).unwrap().contains("PGSSLMODE must be"));
}

/// Passes one connection on to the test server, and cuts it once the client has sent `bytes`.
fn cutting_proxy(server_port: u16, bytes: u64) -> u16 {
    let (listener, port) = listener();
    thread::spawn(move || {
        let (client, server) =
            (listener.accept().unwrap().0, TcpStream::connect(("127.0.0.1", server_port)).unwrap());
        thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &server, &mut &client));
            let _ = io::copy(&mut (&client).take(bytes), &mut &server);
            let _ = [&client, &server].map(|side| side.shutdown(Shutdown::Both));
        });
    });
    port
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_connection_cut_during_a_load_leaves_nothing() {
    let (shell, schema, [_, _, port, _]) = (Shell::new(), Schema::new(), parts());
    shell.write("a.xml", format!("<r>{}</r>", "<a>text</a>".repeat(10_000))).write("old/a.xml", "<old/>");
    let cut_load = || {
        // The elements are in by then, and the values are on their way.
        let proxy = cutting_proxy(port.parse().unwrap(), 1_400_000);
        let url = schema.url.replace(&format!(":{port}/"), &format!(":{proxy}/"));
        shell.fails(&["load", &url, "a.xml", "--replace"], "the connection to PostgreSQL was lost");
    };
    cut_load();
    assert_eq!(schema.rows(&format!("SELECT to_regnamespace('{}')", schema.name)), ["NULL"]);
    shell.ok(&["load", &schema.url, "old/a.xml"]);
    cut_load();
    assert_eq!(
        schema.rows("SELECT pathexp, nodecount, (SELECT count(*) FROM element) FROM path"),
        ["/old|1|1"]
    );
    shell.ok(&["load", &schema.url, "a.xml", "--replace"]);
}
