//! What the commands say of the XML that they read, and whether their hints work.

use twigsql::{Input, LoadOptions, ReadOptions, Store};

use crate::support::{Shell, project};

/// Each command that takes XML as its source, with what follows the source.
const READERS: [(&str, &[&str]); 6] = [
    ("query", &["//good"]),
    ("explain", &["//good"]),
    ("table", &["//good"]),
    ("paths", &[]),
    ("join", &["r", "good"]),
    ("twig", &["//r/good"]),
];

const GOOD: &str = "<r><good n='1'/></r>";

#[test]
fn every_command_tells_what_it_left_out() {
    let shell = Shell::new();
    shell.write("d/a.xml", GOOD).write("d/bad.xml", "<r></x>").write("d/notes.txt", "");
    for (command, rest) in READERS {
        let run = |flags: &[&str]| shell.run(&[&[command, "d"], rest, flags].concat());
        let (status, stdout, stderr) = run(&[]);
        assert_eq!((status, stdout.as_str()), (1, ""), "{command}");
        assert!(
            ["--exclude", "--include", "--keep-going"].iter().all(|flag| stderr.contains(flag)),
            "{stderr}"
        );

        for (flags, expected) in
            [(&["--exclude", "bad*"][..], 0), (&["--include", "a.xml"], 0), (&["--keep-going"], 1)]
        {
            let (status, stdout, stderr) = run(flags);
            assert!(status == expected && !stdout.is_empty(), "{command} {flags:?}: {stderr}");
            assert!(stderr.contains("note: skipped") && stderr.contains("d/notes.txt"), "{stderr}");
            assert!(stderr.contains("d/bad.xml"), "{stderr}");
        }
        assert_eq!(run(&["--keep-going", "--exclude", "bad*"]).0, 0);
    }
    let (status, stdout, _) = shell.run(&["query", "d/bad.xml", "count(//*)", "--keep-going"]);
    assert_eq!((status, stdout.as_str()), (1, "0\n"));
}

#[test]
fn flags_for_xml_get_a_note_when_the_source_is_a_store() {
    let shell = Shell::new();
    shell.write("a.xml", GOOD).ok(&["load", "s.db", "a.xml"]);
    let saving: (&str, &[&str]) = ("table", &["//good", "--into", "t"]);
    for (command, rest) in READERS.into_iter().chain([saving]) {
        let flags = ["--exclude", "a.xml", "--recover", "--keep-going"];
        let (status, _, stderr) = shell.run(&[&[command, "s.db"], rest, &flags].concat());
        assert!(
            status == 0 && stderr.contains("note: ignored --exclude, --recover, --keep-going"),
            "{stderr}"
        );
    }
    assert_eq!(shell.run(&["query", "s.db", "//good"]).2, "");
}

/// Runs the line again with the flags that its message has between `before` and `after`.
#[cfg(unix)]
fn follow_hint(shell: &Shell, line: &str, before: &str, after: &str) -> String {
    let said = String::from_utf8(shell.script(line).output().unwrap().stderr).unwrap();
    let flags = said.rsplit_once(before).and_then(|(_, rest)| rest.split_once(after)).expect(&said).0;
    let output = shell.script(&format!("{line} {flags}")).output().unwrap();
    assert!(output.status.success(), "{flags}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[cfg(unix)]
#[test]
fn the_hint_for_a_bad_file_excludes_that_file_alone() {
    for name in ["a.xml", "-x/a.xml", "it's [1] {$a,*}.xml", "a\\b\u{1b}\u{9b}.xml"] {
        let shell = Shell::new();
        shell.write(&format!("d/{name}"), "<").write(&format!("d/sub/{name}"), GOOD);
        assert_eq!(follow_hint(&shell, "twigsql query d 'count(//good)'", "hint: ", " leaves"), "1\n");
    }
}

#[cfg(unix)]
#[test]
fn the_note_on_a_skipped_archive_opens_it() {
    let line =
        format!("twigsql query '{}' 'count(//record)'", project("tests/inputs/reports/mailbox").display());
    assert_eq!(follow_hint(&Shell::new(), &line, "as by ", "\n"), "3\n");
}

#[test]
fn the_store_alone_is_no_input() {
    let shell = Shell::new();
    shell.write("d/a.xml", GOOD).ok(&["load", "d/s.db", "d"]);
    for inputs in [&["d/s.db"][..], &["d/s.db", "--keep-going"], &["d", "--include", "s.db"]] {
        shell.fails(&[&["load", "d/s.db"], inputs].concat(), "cannot be its own input");
    }
    let (status, _, stderr) = shell.run(&["load", "d/s.db", "d", "--include", "*", "--replace"]);
    assert!(
        status == 0 && stderr.starts_with("note: skipped") && stderr.contains("store itself"),
        "{stderr}"
    );
}

#[test]
fn what_was_repaired_or_salvaged_is_a_sound_store() {
    let shell = Shell::new();
    shell.write("a.xml", "<gpx><p ext:unit='bpm'><ext:pulse>120</ext:pulse></p><é:n>&agr;</é:n><ext:pulse>7");
    shell.ok(&["load", "s.db", "a.xml", "--recover", "--salvage"]);
    shell.write("out.xml", shell.ok(&["export", "s.db", "a.xml"]));
    shell.ok(&["load", "again.db", "out.xml", "--strict"]);
    for store in ["s.db", "again.db"] {
        shell.ok(&["check", store]);
        for engine in ["merge", "sql"] {
            let xpath = "concat(sum(//ext:pulse), //@ext:unit, //é:n, name(//p/*))";
            assert_eq!(shell.ok(&["query", store, xpath, "--engine", engine]), "127bpm&agr;ext:pulse\n");
        }
    }
}

#[test]
fn an_edit_is_not_advised_to_use_the_loaders_flags() {
    let shell = Shell::new();
    shell.write("a.xml", GOOD).ok(&["load", "s.db", "a.xml"]);
    for fragment in ["<p:a/>", "&agr;", "<a>"] {
        let (status, _, stderr) = shell.run(&["edit", "s.db", "insert", "/r", fragment]);
        assert!(status == 1 && stderr.contains("hint: ") && !stderr.contains("--"), "{stderr}");
    }
}

#[test]
fn the_library_reports_what_it_skipped() {
    let (mut store, mailbox) = (Store::in_memory().unwrap(), project("tests/inputs/reports/mailbox"));
    let report = store.load(Input::path(&mailbox), &LoadOptions::default()).unwrap();
    assert_eq!((report.skipped, report.skipped_names), (1, vec!["mailbox/b.zip".to_owned()]));
    assert!(report.notes[0].contains("`ReadOptions::include`"), "{:?}", report.notes);

    let options = LoadOptions::default().read(ReadOptions::default().include("*").exclude("a.xml"));
    assert_eq!(store.load(Input::path(&mailbox), &options).unwrap().documents, 1);
}

#[test]
fn salvage_says_what_it_drops_and_never_drops_a_later_document() {
    let shell = Shell::new();
    let declared = |body: &str| format!("<?xml version=\"1.0\"?>\n{body}\n");
    shell.write("two.xml", declared("<r><a/><!-- open") + &declared("<r><a/></r>"));
    shell.fails(&["query", "two.xml", "count(//a)", "--salvage"], "comment");

    shell.write("open.xml", "<r><a/><?php oops >\n<a/>\n<a/>\n</r>\n");
    let (status, count, notes) = shell.run(&["query", "open.xml", "count(//a)", "--salvage"]);
    assert!(status == 0 && count == "1\n" && notes.contains("unfinished instruction of 4 lines"), "{notes}");

    // As is the last member of a tar that is cut just after a header.
    shell.write("some/1.xml", "<r/>").write("some/2.xml", "");
    let (status, count, notes) = shell.run(&["query", "some", "count(/r)", "--salvage"]);
    assert!(
        status == 0 && count == "1\n" && notes.contains("2.xml") && notes.contains("left out"),
        "{notes}"
    );
}

#[test]
fn a_log_keeps_every_whole_record_before_a_fault() {
    let shell = Shell::new();
    shell.write("log.xml", "<e>1</e>\n<e>2</e>\n<e>3</e>\n-- restart --\n<e>4</e>\n");
    assert_eq!(shell.run(&["load", "log.db", "log.xml", "--keep-going"]).0, 1);
    for source in ["log.db", "log.xml"] {
        assert_eq!(shell.run(&["query", source, "/e", "--format", "text", "--keep-going"]).1, "1\n2\n3\n");
    }
}
