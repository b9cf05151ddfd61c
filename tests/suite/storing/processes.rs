//! Signals, limits, permissions, and several processes at one store.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use twigsql::{Input, LoadOptions, Store};

use super::{contents, files, records};
use crate::support::Shell;

fn start(shell: &Shell, arguments: &[&str]) -> Child {
    shell
        .command(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// A load that has begun to write, and cannot end before its standard input does.
fn stalled_load(shell: &Shell) -> Child {
    let load = start(shell, &["load", "s.db", "in.xml", "-", "--replace"]);
    for _ in 0..3000 {
        if shell.path("s.db-journal").exists() {
            return load;
        }
        sleep(Duration::from_millis(10));
    }
    panic!("the load did not start: {:?}", load.wait_with_output());
}

/// Gives a process its input, and returns its exit status and standard output.
fn finish(mut child: Child, input: &str) -> (i32, String) {
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[track_caller]
fn assert_says_it_waits(child: &mut Child) {
    let line = BufReader::new(child.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(line.contains("locked by another process") && line.contains("waiting"), "{line}");
}

fn shell(is_loaded: bool) -> Shell {
    let shell = Shell::new();
    if is_loaded {
        shell.write("in.xml", "<r><a/></r>").ok(&["load", "s.db", "in.xml"]);
    }
    shell.write("in.xml", records(20));
    shell
}

#[test]
fn an_interrupted_load_leaves_the_folder_as_it_was() {
    // As a background job we ignore SIGINT, and the load would too. A child does not inherit a handler.
    let always = std::sync::Arc::new(true.into());
    signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, always).unwrap();
    for (is_loaded, name, number) in [(true, "-INT", 2), (false, "-INT", 2), (true, "-TERM", 15)] {
        let shell = shell(is_loaded);
        let state = || (files(&shell.path("")), fs::read(shell.path("s.db")).ok());
        let (before, mut load) = (state(), stalled_load(&shell));
        let mut kill = Command::new("sh");
        assert!(kill.args(["-c", &format!("kill {name} {}", load.id())]).status().unwrap().success());
        let mut said = String::new();
        load.stderr.take().unwrap().read_to_string(&mut said).unwrap();
        assert!(said.contains("interrupted"), "{said}");
        assert_eq!(load.wait().unwrap().signal(), Some(number));
        assert!(state() == before, "{:?}", state().0);
    }
}

#[test]
fn after_a_first_load_is_killed_the_next_succeeds() {
    let shell = shell(false);
    let mut load = stalled_load(&shell);
    load.kill().unwrap();
    load.wait().unwrap();
    shell.ok(&["load", "s.db", "in.xml"]);
    assert_eq!(contents(&shell.path("s.db")).len(), 1);
    assert_eq!(files(&shell.path("")), ["in.xml", "s.db"]);
}

#[test]
fn a_failed_first_load_leaves_no_file_unless_there_was_one() {
    let shell = shell(false);
    shell.write("bad.xml", "<a>");
    shell.fails(&["load", "s.db", "in.xml", "bad.xml"], "bad.xml:1:");
    shell.fails(&["load", "s.db", "bad.xml", "--keep-going"], "bad.xml:1:");
    shell.fails(&["load", "absent/s.db", "in.xml"], "its folder exists");
    assert_eq!(files(&shell.path("")), ["bad.xml", "in.xml"]);
    shell.write("mine.db", "").fails(&["load", "mine.db", "bad.xml"], "bad.xml:1:");
    shell.fails(&["load", "s.db", "bad.xml", "in.xml", "--keep-going"], "could not load 1 document");
    assert_eq!(files(&shell.path("")), ["bad.xml", "in.xml", "mine.db", "s.db"]);
    assert_eq!(contents(&shell.path("s.db")).len(), 1);
}

#[test]
fn a_reader_during_a_load_sees_the_old_state_or_waits_and_says_why() {
    let shell = shell(true);
    let load = stalled_load(&shell);
    assert_eq!(shell.ok(&["query", "s.db", "count(//a)"]), "1\n");
    assert_eq!(finish(load, "<a/>").0, 0);

    // A load that has outgrown its cache holds this lock.
    let writer = Store::open(shell.path("s.db")).unwrap();
    writer.connection().execute_batch("BEGIN EXCLUSIVE").unwrap();
    let mut reader = start(&shell, &["query", "s.db", "count(//a)"]);
    assert_says_it_waits(&mut reader);
    drop(writer);
    assert_eq!(finish(reader, ""), (0, "21\n".into()));
}

#[test]
fn a_load_that_waits_for_another_is_kept_whatever_becomes_of_that() {
    for (is_loaded, rest, documents) in
        [(false, "<a/>", 3), (false, "<bad>", 1), (true, "<a/>", 3), (true, "<bad>", 2)]
    {
        let shell = shell(is_loaded);
        let first = stalled_load(&shell);
        let mut second = start(&shell, &["load", "s.db", "in.xml", "--name", "second"]);
        assert_says_it_waits(&mut second);
        assert_eq!(finish(first, rest).0, i32::from(rest == "<bad>"));
        assert_eq!(finish(second, "").0, 0);
        assert_eq!(contents(&shell.path("s.db")).len(), documents);
    }
    let shell = shell(false);
    let (load, mut reader) = (stalled_load(&shell), start(&shell, &["query", "s.db", "count(//a)"]));
    assert_says_it_waits(&mut reader);
    assert_eq!((finish(load, "<a/>").0, finish(reader, "")), (0, (0, "21\n".into())));
}

#[test]
fn of_many_loads_on_a_new_file_every_good_one_is_kept() {
    for round in 0..8 {
        let shell = shell(false);
        shell.write("bad.xml", "<a>");
        let inputs = (0..6).map(|index| if (index + round) % 3 == 2 { "in.xml" } else { "bad.xml" });
        let loads: Vec<_> = (inputs.enumerate())
            .map(|(index, input)| {
                (input, start(&shell, &["load", "s.db", input, "--name", &index.to_string()]))
            })
            .collect();
        for (input, load) in loads {
            let output = load.wait_with_output().unwrap();
            assert_eq!(output.status.success(), input == "in.xml", "{output:?}");
        }
        assert_eq!(contents(&shell.path("s.db")).len(), 2);
    }
}

#[test]
fn a_limit_on_file_size_is_reported_as_lack_of_space() {
    // The limit counts blocks of 512 bytes. The last input is large enough to be spooled to a file.
    let spooled = format!("<r>{}</r>", format!("<a>{}</a>", "x".repeat(100_000)).repeat(200));
    for (is_loaded, blocks, xml) in [
        (false, 1, records(9)),
        (false, 1000, records(8000)),
        (true, 1200, records(8000)),
        (true, 1600, spooled),
    ] {
        let shell = shell(is_loaded);
        let state = || (files(&shell.path("")), fs::read(shell.path("s.db")).ok());
        shell.write("in.xml", xml);
        let (before, script) =
            (state(), format!("ulimit -f {blocks}; exec \"$0\" load s.db in.xml --replace"));
        let mut limited = Command::new("sh");
        let output = limited
            .args(["-c", &script, env!("CARGO_BIN_EXE_twigsql")])
            .current_dir(shell.path(""))
            .output()
            .unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && said.contains("out of space"), "{blocks}: {said}");
        assert!(state() == before, "{blocks}: {:?}", state().0);
    }
}

/// Makes the folder read-only, and returns a way to run the program as a user who is bound by that.
fn make_read_only(shell: &Shell) -> impl Fn(&[&str]) -> Command {
    const NOBODY: u32 = 65534;
    // Root may write anywhere, so it runs the program as another user, from where that user can reach it.
    let is_root = shell.path("").metadata().unwrap().uid() == 0;
    let copy = Command::new("cp").arg(env!("CARGO_BIN_EXE_twigsql")).arg(shell.path("twigsql")).status();
    assert!(copy.unwrap().success());
    fs::set_permissions(shell.path(""), Permissions::from_mode(0o555)).unwrap();
    move |arguments| {
        let mut command = Command::new(shell.path("twigsql"));
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        command.args(arguments).current_dir(shell.path(""));
        command
    }
}

#[test]
fn a_read_without_locks_fails_if_the_owner_writes_meanwhile() {
    let shell = shell(false);
    shell.write("in.xml", records(20_000)).ok(&["load", "s.db", "in.xml"]);
    Store::open(shell.path("s.db")).unwrap().connection().pragma_update(None, "journal_mode", "WAL").unwrap();
    let as_reader = make_read_only(&shell);
    for arguments in [&["export", "s.db"][..], &["query", "s.db", "//a"], &["table", "s.db", "//a"]] {
        let mut reader = as_reader(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        reader.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        let file = fs::File::options().write(true).open(shell.path("s.db")).unwrap();
        file.set_modified(std::time::SystemTime::now()).unwrap();
        let output = reader.wait_with_output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && said.contains("without locks"), "{arguments:?}: {said}");
    }
    fs::set_permissions(shell.path(""), Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_store_on_read_only_media_can_be_read() {
    let shell = shell(false);
    let stores = [("s.db", "DELETE", 0o444), ("w?l.db", "WAL", 0o444), ("theirs.db", "WAL", 0o644)];
    for (name, journal_mode, mode) in stores {
        shell.ok(&["load", name, "in.xml"]);
        Store::open(shell.path(name))
            .unwrap()
            .connection()
            .pragma_update(None, "journal_mode", journal_mode)
            .unwrap();
        fs::set_permissions(shell.path(name), Permissions::from_mode(mode)).unwrap();
    }
    let as_reader = make_read_only(&shell);
    let run = |arguments: &[&str]| {
        let output = as_reader(arguments).output().unwrap();
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    for (name, ..) in stores {
        assert_eq!(run(&["query", name, "count(//a)"]), "20\n");
        assert_eq!(run(&["query", name, "count(//a)", "--engine", "sql"]), "20\n");
        assert_eq!(run(&["check", name]), "ok\n");
        assert_eq!(run(&["edit", name, "delete", "//a", "--dry-run"]), "20\n");
        for write in [&["edit", name, "delete", "//a"][..], &["load", name, "in.xml", "--replace"]] {
            assert!(run(write).contains("read-only"), "{}", run(write));
        }
    }
    fs::set_permissions(shell.path(""), Permissions::from_mode(0o755)).unwrap();
}

#[test]
fn a_load_keeps_its_lock_when_the_store_is_among_its_inputs() {
    let shell = shell(true);
    fs::create_dir(shell.path("folder")).unwrap();
    fs::hard_link(shell.path("s.db"), shell.path("hard.xml")).unwrap();
    std::os::unix::fs::symlink("../s.db", shell.path("folder/soft.xml")).unwrap();
    shell.write("entity.xml", "<!DOCTYPE a SYSTEM 's.db'><a>&e;</a>");
    let own = ["s.db", "./s.db-journal", "s.db-wal", "hard.xml", "folder"];
    let arguments =
        [&["load", "s.db", "in.xml"], &own[..], &["entity.xml", "-", "--replace", "--keep-going"]];
    let mut load = start(&shell, &arguments.concat());
    // More than a pipe holds, so the load is past all its other inputs.
    load.stdin.as_mut().unwrap().write_all(format!("<r>{}", " ".repeat(1 << 20)).as_bytes()).unwrap();

    let mut second = start(&shell, &["load", "s.db", "in.xml", "--name", "second"]);
    assert_says_it_waits(&mut second);
    load.stdin.take().unwrap().write_all(b"</r>").unwrap();
    let said = String::from_utf8(load.wait_with_output().unwrap().stderr).unwrap();
    assert!(said.contains(&format!("note: skipped {} files, part of the store itself", own.len())), "{said}");
    assert_eq!(finish(second, "").0, 0);
    let names: Vec<_> = contents(&shell.path("s.db")).into_iter().map(|(name, _)| name).collect();
    assert_eq!(names, ["in.xml", "stdin", "second"]);
}

#[test]
fn loading_another_stores_file_leaves_the_programs_lock_on_it() {
    let shell = shell(true);
    let writer = Store::open(shell.path("s.db")).unwrap();
    writer.connection().execute_batch("BEGIN IMMEDIATE").unwrap();
    let loaded = Store::in_memory().unwrap().load(Input::path(shell.path("s.db")), &LoadOptions::default());
    assert!(loaded.unwrap_err().to_string().contains("SQLite database"));

    let mut second = start(&shell, &["remove", "s.db", "in.xml"]);
    assert_says_it_waits(&mut second);
    drop(writer);
    assert_eq!(finish(second, "").0, 0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let shell = shell(true);
    let mut script = shell.script("trap '' INT; exec twigsql load s.db -");
    let mut load = script.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    // More than a pipe holds, so the load has begun.
    let blanks = " ".repeat(1 << 20);
    load.stdin.as_mut().unwrap().write_all(format!("<r>{blanks}").as_bytes()).unwrap();
    assert!(shell.script(&format!("kill -INT {}", load.id())).status().unwrap().success());
    assert_eq!(finish(load, &format!("{blanks}</r>")).0, 0);
    assert_eq!(contents(&shell.path("s.db")).len(), 2);
}

#[test]
fn saving_a_table_is_undone_by_a_signal_or_a_size_limit() {
    let shell = shell(false);
    shell.write("in.xml", records(20_000)).ok(&["load", "s.db", "in.xml"]);
    let state = || (files(&shell.path("")), fs::read(shell.path("s.db")).unwrap());
    let before = state();

    let limit = format!("ulimit -f {}; exec twigsql table s.db //a --into t", before.1.len() / 512);
    let output = shell.script(&limit).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("out of space"), "{output:?}");
    assert!(state() == before);

    let mut slow =
        start(&shell, &["table", "s.db", "//a", "n=count(following::*[position() mod 2])", "--into", "t"]);
    while !shell.path("s.db-journal").exists() {
        assert!(slow.try_wait().unwrap().is_none());
        sleep(Duration::from_millis(10));
    }
    assert!(shell.script(&format!("kill -TERM {}", slow.id())).status().unwrap().success());
    assert_eq!(slow.wait().unwrap().signal(), Some(15));
    assert!(state() == before, "{:?}", state().0);
}
