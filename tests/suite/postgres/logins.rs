//! Passwords, pg_hba.conf and PgBouncer, beside psql.

use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Child, Command, Stdio};

use twigsql::postgres::Store;
use twigsql::postgres::sqlx::PgPool;
use twigsql::postgres::sqlx::postgres::PgConnectOptions;

use super::cluster::{Cluster, wait_until};
use super::server::{Schema, parts, psql};
use crate::support::Shell;

const WRONG: &str = "password authentication failed";

#[test]
#[ignore = "needs PostgreSQL"]
fn a_password_is_found_where_psql_finds_it() {
    let cluster = Cluster::start();
    cluster.sql(r"CREATE ROLE postgres LOGIN PASSWORD 'a+b:c#\'");
    cluster.admit(&["host all all 127.0.0.1/32 scram-sha-256", "local all all scram-sha-256"]);
    cluster.admits(&cluster.url("postgres", "password=a+b:c#%5C"), &[("PGPASSWORD", "other")]);
    cluster.admits(&cluster.url("postgres:a+b:c#%5C", "sslmode=disable"), &[]);
    cluster.refuses(&cluster.url("postgres", "password=a%20b:c#%5C"), &[], WRONG);

    // With no database named, the user's name stands for it.
    let (port, folder) = (&cluster.port, cluster.data.parent().unwrap().display());
    let lines = format!(
        "#*:*:*:*:comment\n\\*:*:*:*:star\n*:*::*:nameless\n*:1:*:*:port\nshort\n\
         127.0.0.1:{port}:postgres:postgres:a+b\\:c#\\\\:ignored\r\n{folder}:*:postgres:*:a+b\\:c#\\\\\n*:*:*:*:late"
    );
    let url = format!("postgres://postgres@127.0.0.1:{port}");
    cluster.shell.write(".pgpass", lines);
    cluster.sh("chmod 644 .pgpass");
    cluster.refuses(&url, &[], "needs mode 0600");
    cluster.sh("chmod 600 .pgpass");
    cluster.admits(&url, &[("PGPASSWORD", ""), ("PGDATABASE", "")]);
    cluster.admits(&format!("postgres://postgres@:{port}?host={folder}&sslmode=require"), &[]);
    cluster.sh("mv .pgpass moved");
    cluster.admits(&url, &[("PGPASSFILE", "moved")]);
    cluster.admits(&format!("{url}?passfile=moved"), &[]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn prefer_and_allow_try_the_other_kind_of_connection() {
    let cluster = Cluster::start();
    cluster.sql("CREATE ROLE plain LOGIN PASSWORD 'p'; CREATE ROLE tls LOGIN PASSWORD 'p'");
    cluster.admit(&[
        "hostnossl all plain 127.0.0.1/32 scram-sha-256",
        "hostssl all tls 127.0.0.1/32 scram-sha-256",
    ]);
    for (user, fitting, unfitting) in [("plain", "disable", "require"), ("tls", "require", "disable")] {
        let url = |password, mode| cluster.url(&format!("{user}:{password}"), &format!("sslmode={mode}"));
        for mode in ["prefer", "allow", fitting] {
            assert_eq!(cluster.admits(&url("p", mode), &[]), "");
            cluster.refuses(&url("wrong", mode), &[], WRONG);
        }
        cluster.refuses(&url("p", unfitting), &[], "pg_hba.conf");
    }
    for name in ["PGCHANNELBINDING", "PGGSSENCMODE"] {
        cluster.refuses(&cluster.url("plain:p", ""), &[(name, "require")], name);
    }
    cluster.refuses(&cluster.url("plain:p", ""), &[("PGREQUIRESSL", "1")], "pg_hba.conf");
    cluster.admits(&cluster.url("plain:p", ""), &[("PGCHANNELBINDING", "prefer")]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn no_part_of_a_password_that_saslprep_refuses_is_shown() {
    let (schema, [user, _, port, database]) = (Schema::new(), parts());
    for (character, spellings) in [("%F0%9F%94%91", ["🔑", "1f511"]), ("%EE%80%80", ["\u{e000}", "e000"])] {
        let url = format!("postgres://{user}:Sesame{character}@127.0.0.1:{port}/{database}");
        let from_command = Shell::new().run(&["docs", &url]).2;
        let error =
            schema.wait(async { Store::new(PgPool::connect_lazy(&url)?).documents().await }).unwrap_err();
        for message in [from_command, error.to_string(), format!("{error:?}")] {
            let is_hidden = spellings.iter().chain(&["Sesame"]).all(|part| !message.contains(part));
            assert!(is_hidden && message.contains(r"\password"), "{message}");
        }
    }
}

#[test]
fn several_hosts_and_service_files_are_refused_with_the_way_out() {
    let (shell, silent) = (Shell::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = silent.local_addr().unwrap().port();
    for (url, variable, value, words) in [
        (
            format!("postgres://127.0.0.1:{port},127.0.0.1:{port}/db"),
            "PGAPPNAME",
            "",
            "name the server to use",
        ),
        (format!("postgres://127.0.0.1/db?port={port},{port}"), "PGAPPNAME", "", "name the server to use"),
        (format!("postgres://:{port}/db"), "PGHOST", "127.0.0.1,127.0.0.1", "name the server to use"),
        (format!("postgres://:{port}/db"), "PGSERVICE", "mine", "put the service's settings in the URL"),
    ] {
        let output = shell.command(&["docs", &url]).env(variable, value).output().unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains(words), "{url}: {output:?}");
    }
}

/// PgBouncer in front of the test server. It is stopped with this.
struct Bouncer {
    process: Child,
    port: u16,
    _folder: Shell,
}

impl Bouncer {
    /// Has Debian's settings but for the addresses and `pool_mode`.
    fn start(pool_mode: &str) -> Self {
        let (folder, [user, password, server_port, _]) = (Shell::new(), parts());
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = format!(
            "[databases]\n* = host=127.0.0.1 port={server_port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n\
             listen_port = {port}\nunix_socket_dir =\nauth_type = md5\nauth_file = users\npool_mode = {pool_mode}\n"
        );
        folder.write("pgbouncer.ini", settings).write("users", format!("\"{user}\" \"{password}\"\n"));
        let mut command = Command::new("/usr/sbin/pgbouncer");
        // It refuses to run as root.
        if folder.path("").metadata().unwrap().uid() == 0 {
            std::fs::set_permissions(folder.path(""), PermissionsExt::from_mode(0o755)).unwrap();
            command.args(["--user", "postgres"]);
        }
        let process = command.arg("pgbouncer.ini").current_dir(folder.path("")).stderr(Stdio::null()).spawn();
        let bouncer =
            Self { process: process.expect("install the package pgbouncer"), port, _folder: folder };
        wait_until("PgBouncer listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        bouncer
    }
}

impl Drop for Bouncer {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
#[ignore = "needs PostgreSQL and PgBouncer"]
fn every_command_works_through_pgbouncer() {
    for pool_mode in ["session", "transaction"] {
        let (bouncer, shell, schema) = (Bouncer::start(pool_mode), Shell::new(), Schema::new());
        let [user, password, _, database] = parts();
        let server = format!("postgres://{user}:{password}@127.0.0.1:{}/{database}", bouncer.port);
        let url = &format!("{server}?schema={}", schema.name);
        assert_eq!(psql(&server, &["-c", "SELECT 1"]), "1");
        shell.write("a.xml", "<a><b n='0.1'/></a>").ok(&["load", url, "a.xml"]);
        assert_eq!(shell.ok(&["query", url, "//@n + 0.2"]), "0.30000000000000004\n");
        assert_eq!(shell.ok(&["join", url, "a", "b", "--count"]), "1\n");
        shell.ok(&["table", url, "//b", "--into", "t"]);
        assert_eq!(schema.rows("TABLE t"), ["0.1"]);
        assert_eq!(shell.ok(&["check", url]), "ok\n");
        shell.fails(&["docs", &format!("{url}&options=-c%20jit%3Doff")], "leave out ?options=");

        let documents = |options| {
            schema.wait(async {
                Store::new(PgPool::connect_lazy_with(options)).schema(&schema.name).documents().await
            })
        };
        let options: PgConnectOptions = server.parse().unwrap();
        assert!(documents(options.clone()).unwrap_err().to_string().contains("extra_float_digits(None)"));
        assert_eq!(documents(options.extra_float_digits(None)).unwrap().len(), 1);
        shell.ok(&["remove", url, "a.xml"]);
    }
}
