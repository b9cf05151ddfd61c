//! A server of a test's own, whose certificates and rules it may change, and psql to compare with.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use super::server::psql;
use crate::support::{Shell, project};

/// The server is stopped and deleted with this. Its database `postgres` has a store that all may read.
pub struct Cluster {
    /// Its folder is the clients' home too.
    pub shell: Shell,
    pub port: String,
    /// The server's data directory.
    pub data: PathBuf,
    url: String,
}

pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

impl Cluster {
    pub fn start() -> Self {
        let started = Command::new(project("scripts/postgres")).arg("start").output().unwrap();
        assert!(started.status.success(), "{}", String::from_utf8_lossy(&started.stderr));
        let url = String::from_utf8(started.stdout).unwrap().trim().to_owned();
        let mut cluster = Self { shell: Shell::new(), port: String::new(), data: PathBuf::new(), url };
        (cluster.port, cluster.data) = (cluster.sql("SHOW port"), cluster.sql("SHOW data_directory").into());
        cluster.shell.write("a.xml", "<a/>").ok(&["load", &cluster.url, "a.xml"]);
        cluster.sql("GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC");
        cluster
    }

    /// Runs SQL as the superuser.
    #[track_caller]
    pub fn sql(&self, sql: &str) -> String {
        psql(&format!("{}?sslmode=disable", self.url), &["-c", sql])
    }

    /// Makes these the lines of pg_hba.conf, after one for the superuser.
    pub fn admit(&self, rules: &[&str]) {
        let lines = format!("host all twigsql 127.0.0.1/32 scram-sha-256\n{}\n", rules.join("\n"));
        fs::write(self.data.join("pg_hba.conf"), lines).unwrap();
        self.reload();
    }

    /// Has the server present the certificates in `NAME.crt`, with the key in `NAME.key`.
    pub fn present(&self, name: &str) {
        for extension in ["crt", "key"] {
            // Written over the old file, which has the owner and the mode that the server demands.
            let content = fs::read(self.shell.path(&format!("{name}.{extension}"))).unwrap();
            fs::write(self.data.join(format!("server.{extension}")), content).unwrap();
        }
        self.reload();
    }

    pub fn set(&self, setting: &str, value: &str) {
        self.sql(&format!("ALTER SYSTEM SET {setting} = '{value}'"));
        self.reload();
    }

    fn reload(&self) {
        let now = self.sql("SELECT now() FROM pg_reload_conf()");
        wait_until("the server reloads", || {
            self.sql(&format!("SELECT pg_conf_load_time() > '{now}'")) == "t"
        });
    }

    /// Runs a shell script in the clients' folder.
    #[track_caller]
    pub fn sh(&self, script: &str) {
        let output = self.shell.script(&format!("set -e; umask 077; {script}")).output().unwrap();
        assert!(output.status.success(), "{script}: {}", String::from_utf8_lossy(&output.stderr));
    }

    /// The URL for `user`, who may be followed by a colon and a password.
    pub fn url(&self, user: &str, parameters: &str) -> String {
        format!("postgres://{user}@127.0.0.1:{}/postgres?{parameters}", self.port)
    }

    /// What psql and twigsql do with the same URL and no variables but these.
    pub fn both(&self, url: &str, variables: &[(&str, &str)]) -> [Output; 2] {
        let mut psql = Command::new("psql");
        psql.args(["-XAtw", "-c", "SELECT name FROM document", url]).current_dir(self.shell.path(""));
        [psql, self.shell.command(&["docs", url])].map(|mut client| {
            client.env_clear().env("PATH", std::env::var("PATH").unwrap()).env("HOME", self.shell.path(""));
            client.envs(variables.iter().copied()).output().unwrap()
        })
    }

    /// Asserts that psql and twigsql both read the store, and returns twigsql's notes.
    #[track_caller]
    pub fn admits(&self, url: &str, variables: &[(&str, &str)]) -> String {
        let [theirs, ours] = self.both(url, variables);
        assert!(theirs.stdout == b"a.xml\n" && ours.stdout == b"a.xml\t1\n", "{url}\n{theirs:?}\n{ours:?}");
        String::from_utf8(ours.stderr).unwrap()
    }

    /// Asserts that neither connects, and that twigsql says `words`.
    #[track_caller]
    pub fn refuses(&self, url: &str, variables: &[(&str, &str)], words: &str) {
        let [theirs, ours] = self.both(url, variables);
        let statuses = (theirs.status.code(), ours.status.code());
        let says = String::from_utf8_lossy(&ours.stderr).contains(words);
        assert!(statuses == (Some(2), Some(1)) && says, "{url}\n{theirs:?}\n{ours:?}");
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let _ = Command::new(project("scripts/postgres")).args(["stop", &self.url]).status();
    }
}
