//! What many tests need.

use std::path::{Path, PathBuf};

use twigsql::{Engine, Input, LoadOptions, Query, RunOptions, Store, Value};

/// A store in memory with these documents, named `0.xml`, `1.xml` and so on.
pub fn store_of(documents: &[&str]) -> Store {
    store_with(documents, &LoadOptions::default())
}

pub fn store_with(documents: &[&str], options: &LoadOptions) -> Store {
    let mut store = Store::in_memory().unwrap();
    let inputs = documents.iter().enumerate().map(|(index, xml)| Input::text(format!("{index}.xml"), xml));
    store.load_all(inputs, options).unwrap();
    store
}

/// A query's answer as text: nodes as XML with `|` between them, or else `string()` of it.
pub fn answer(store: &Store, query: &Query, engine: Engine) -> String {
    match store.evaluate_with(query, &RunOptions::default().engine(engine)) {
        Ok(Value::Nodes(nodes)) => {
            nodes.map(|node| node.unwrap().xml().unwrap()).collect::<Vec<_>>().join("|")
        }
        Ok(scalar) => scalar.into_string().unwrap(),
        Err(error) => panic!("{query:?} with {engine:?}: {error}"),
    }
}

pub fn export(store: &Store, name: &str) -> String {
    let mut bytes = Vec::new();
    store.export(name, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

/// Each row of an SQL query, with `|` between its columns.
pub fn rows(store: &Store, sql: &str) -> Vec<String> {
    rows_on(store.connection(), sql)
}

pub fn rows_on(connection: &twigsql::rusqlite::Connection, sql: &str) -> Vec<String> {
    use twigsql::rusqlite::types::Value;
    let mut statement = connection.prepare(sql).unwrap();
    let columns = statement.column_count();
    let show = |value| match value {
        Value::Null => "NULL".to_owned(),
        Value::Integer(number) => number.to_string(),
        Value::Real(number) => number.to_string(),
        Value::Text(text) => text,
        Value::Blob(bytes) => format!("{bytes:?}"),
    };
    let rows = statement.query_map([], |row| {
        Ok((0..columns).map(|column| show(row.get_unwrap(column))).collect::<Vec<_>>().join("|"))
    });
    rows.unwrap().map(Result::unwrap).collect()
}

/// How many bytes `work` reads from a store that has just been opened, and so has no page in memory.
#[cfg(target_os = "linux")]
pub fn bytes_read(path: &Path, work: impl FnOnce(&mut Store)) -> u64 {
    let so_far = || {
        let counters = std::fs::read_to_string("/proc/thread-self/io").unwrap();
        counters.lines().find_map(|line| line.strip_prefix("rchar: ")).unwrap().parse::<u64>().unwrap()
    };
    let mut store = Store::open(path).unwrap();
    store.connection().execute_batch("PRAGMA mmap_size = 0").unwrap();
    let before = so_far();
    work(&mut store);
    so_far() - before
}

/// A file of the project.
pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A file of other people's data, in the folder `shared` beside the project. Fails if it is missing.
pub fn shared(path: &str) -> PathBuf {
    let file = project("../shared").join(path);
    assert!(file.exists(), "{} is missing", file.display());
    file
}

#[cfg(feature = "cli")]
pub use shell::Shell;

#[cfg(feature = "cli")]
mod shell {
    use std::path::PathBuf;
    use std::process::{Command, Output, Stdio};

    /// A temporary folder to run the `twigsql` binary in.
    pub struct Shell(tempfile::TempDir);

    impl Shell {
        pub fn new() -> Self {
            Self(tempfile::tempdir().unwrap())
        }

        pub fn path(&self, name: &str) -> PathBuf {
            self.0.path().join(name)
        }

        pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
            std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
            std::fs::write(self.path(name), content).unwrap();
            self
        }

        pub fn command(&self, arguments: &[&str]) -> Command {
            let mut command = Command::new(env!("CARGO_BIN_EXE_twigsql"));
            command.args(arguments).current_dir(self.0.path()).stdin(Stdio::null());
            command
        }

        /// A line of `sh`, with `twigsql` on its `PATH`.
        pub fn script(&self, line: &str) -> Command {
            let folder = PathBuf::from(env!("CARGO_BIN_EXE_twigsql")).with_file_name("");
            let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
            let mut command = Command::new("sh");
            command.args(["-c", line]).env("PATH", path).current_dir(self.0.path()).stdin(Stdio::null());
            command
        }

        /// The exit status, standard output and standard error.
        pub fn run(&self, arguments: &[&str]) -> (i32, String, String) {
            let Output { status, stdout, stderr } = self.command(arguments).output().unwrap();
            (status.code().unwrap(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
        }

        /// The standard output of a run that must succeed.
        #[track_caller]
        pub fn ok(&self, arguments: &[&str]) -> String {
            let (status, stdout, stderr) = self.run(arguments);
            assert_eq!(status, 0, "{arguments:?}: {stderr}");
            stdout
        }

        /// Asserts that a run exits with 1 and says `words`.
        #[track_caller]
        pub fn fails(&self, arguments: &[&str], words: &str) {
            let (status, _, stderr) = self.run(arguments);
            assert!(status == 1 && stderr.contains(words), "{arguments:?} exited with {status}: {stderr}");
        }
    }
}
