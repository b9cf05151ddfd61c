//! A write is killed at many points. The victim is this test program, started again.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs, thread};

use twigsql::{Edit, Input, LoadOptions, Position, Query, Store};

use super::{contents, files, records};

const VICTIM: &str = "TWIGSQL_TEST_VICTIM";
const POINTS: u32 = 10;

/// In the test of this name, kills `write` at points spread over the time that it takes.
fn kill_at_many_points(test: &str, write: impl FnOnce(&mut Store)) {
    if let Some(path) = env::var_os(VICTIM) {
        let mut store = Store::open(path).unwrap();
        // With so small a cache, the file changes all along and not only at the commit.
        store.connection().execute_batch("PRAGMA cache_size = 4").unwrap();
        eprintln!("writing");
        return write(&mut store);
    }
    let folder = tempfile::tempdir().unwrap();
    let (path, xml) = (folder.path().join("s.db"), records(400));
    let inputs = ["one", "two"].map(|name| Input::text(name, &xml));
    Store::create(&path).unwrap().load_all(inputs, &LoadOptions::default()).unwrap();
    let (original, old) = (fs::read(&path).unwrap(), contents(&path));

    let start = |path: &Path| {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--exact", &format!("storing::killed::{test}"), "--nocapture"]).env(VICTIM, path);
        let mut victim = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(
            BufReader::new(victim.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap(),
            "writing"
        );
        (victim, Instant::now())
    };
    let (mut spared, started) = start(&path);
    assert!(spared.wait().unwrap().success());
    let (time, new) = (started.elapsed(), contents(&path));
    assert_ne!(new, old);

    // Points are drawn until enough have fallen between the first change to the file and the commit.
    let (mut midway, mut random) = (0, fastrand::Rng::with_seed(1));
    for _ in 0..POINTS * 20 {
        let _ = fs::remove_file(folder.path().join("s.db-journal"));
        fs::write(&path, &original).unwrap();
        let (mut victim, _) = start(&path);
        thread::sleep(time.mul_f64(random.f64()));
        victim.kill().unwrap();
        victim.wait().unwrap();
        let (is_changed, left) = (fs::read(&path).unwrap() != original, files(folder.path()));
        let is_unfinished = left == ["s.db", "s.db-journal"];
        assert!(is_unfinished || left == ["s.db"], "{left:?}");
        assert!(contents(&path) == *if is_changed && !is_unfinished { &new } else { &old });
        midway += u32::from(is_changed && is_unfinished);
        if midway == POINTS {
            return;
        }
    }
    panic!("only {midway} kills came midway");
}

#[test]
fn a_killed_load_leaves_the_old_state() {
    kill_at_many_points("a_killed_load_leaves_the_old_state", |store| {
        let xml = records(1500);
        let inputs = ["one", "new"].map(|name| Input::text(name, &xml));
        store.load_all(inputs, &LoadOptions::default().replace(true)).unwrap();
    });
}

#[test]
fn a_killed_edit_leaves_the_old_state() {
    kill_at_many_points("a_killed_edit_leaves_the_old_state", |store| {
        store
            .edit(&Query::new("//a[@k < 200]").unwrap(), &Edit::insert("<c j='1'/>", Position::First))
            .unwrap();
    });
}

#[test]
fn a_killed_remove_leaves_the_old_state() {
    kill_at_many_points("a_killed_remove_leaves_the_old_state", |store| {
        store.remove(["one", "two"]).unwrap()
    });
}
