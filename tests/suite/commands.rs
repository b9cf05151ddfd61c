//! The command line, run as a process.

use std::io::Read;
use std::process::Stdio;

use twigsql::rusqlite::Connection;

use crate::support::Shell;

fn loaded(xml: &str) -> Shell {
    let shell = Shell::new();
    shell.write("in.xml", xml).ok(&["load", "s.db", "in.xml"]);
    shell
}

#[test]
fn load_ends_with_a_summary_on_standard_error() {
    let (status, stdout, stderr) =
        Shell::new().write("in.xml", "<a k='1'><b/>t</a>").run(&["load", "s.db", "in.xml"]);
    assert_eq!((status, stdout.as_str(), stderr.lines().count()), (0, "", 1));
    assert!(stderr.starts_with("loaded 1 document: 2 elements, 1 attribute, 4 nodes"), "{stderr}");
}

#[test]
fn query_prints_each_format() {
    let shell = loaded("<r><a k='=1'>x &amp; \"y\"</a></r>");
    let query = |xpath, format| shell.ok(&["query", "s.db", xpath, "--format", format]);
    assert_eq!(query("//a | //@k", "xml"), "<a k=\"=1\">x &amp; \"y\"</a>\nk=\"=1\"\n");
    assert_eq!(query("//a | //@k", "text"), "x & \"y\"\n=1\n");
    let object = r#"{"doc":"in.xml","order":2,"kind":"element","name":"a","value":"x & \"y\""}"#;
    assert_eq!(query("//a", "jsonl"), format!("{object}\n"));
    assert_eq!(query("//a", "json"), format!("[\n{object}\n]\n"));
    assert_eq!(query("//b", "json"), "[]\n");
    assert_eq!(query("//@k", "csv"), "doc,order,kind,name,value\nin.xml,3,attribute,k,'=1\n");
    assert_eq!(query("-1 div 4", "csv"), "value\n-0.25\n");
    assert_eq!(query("0 div 0", "json"), "\"NaN\"\n");
}

#[test]
fn query_counts_limits_repeats_and_reads_plain_xml() {
    let shell = loaded("<r><a>1</a><a>2</a><a>3</a></r>");
    assert_eq!(shell.ok(&["query", "s.db", "//a", "--count"]), "3\n");
    assert_eq!(shell.ok(&["query", "s.db", "//a", "--limit", "2", "--repeat", "3"]), "<a>1</a>\n<a>2</a>\n");
    assert_eq!(shell.ok(&["query", "in.xml", "//a[. = $v]", "--var", "v=2"]), "<a>2</a>\n");
    assert!(shell.ok(&["explain", "s.db", "//r[a > 1]"]).contains("parent join, 1 node"));
}

#[test]
fn documents_are_listed_exported_and_removed() {
    let shell = loaded("<a><b/></a>");
    shell.ok(&["load", "s.db", "in.xml", "--name", "other"]);
    assert_eq!(shell.ok(&["docs", "s.db"]), "in.xml\t2\nother\t2\n");
    shell.fails(&["export", "s.db"], "2 documents");
    shell.fails(&["remove", "s.db", "in.xml", "absent"], "no document is named \"absent\"");
    shell.ok(&["remove", "s.db", "in.xml"]);
    assert!(shell.ok(&["export", "s.db"]).ends_with("\n<a><b/></a>\n"));
}

#[test]
fn a_listed_name_keeps_to_its_field() {
    let shell = loaded("<a/>");
    shell.ok(&["load", "s.db", "in.xml", "--name", "a\t9\r\nb\\n"]);
    assert_eq!(shell.ok(&["docs", "s.db"]), concat!("in.xml\t1\n", r"a\t9\r\nb\\n", "\t1\n"));
}

#[test]
fn each_kind_of_bad_input_has_its_own_message() {
    let shell = loaded("<a/>");
    shell.fails(&["load", "s.db", "in.xml"], "--replace");
    shell.fails(&["load", "s.db", "absent.xml"], "absent.xml");
    shell.write("bad.xml", "<a>\n  <b></a>").fails(&["load", "s.db", "bad.xml"], "bad.xml:2:");
    shell.fails(&["load", "in.xml", "s.db"], "in.xml is not a twigsql store");
    shell.fails(&["query", "absent.db", "/"], "absent.db: no such file");
    assert!(!shell.path("absent.db").exists());
    shell.fails(&["query", "s.db", "//a[", "--count"], "//a[\n      ^");
    assert_eq!(shell.run(&["query", "s.db"]).0, 2);
    shell.fails(&["query", "s.db", "p:a"], "-N p=URI");
    shell.fails(&["query", "s.db", "$v"], "--var v=VALUE");
    shell.fails(&["export", "s.db", "absent"], "`twigsql docs`");

    Connection::open(shell.path("other.db")).unwrap().execute_batch("CREATE TABLE t (x)").unwrap();
    shell.fails(&["query", "other.db", "/"], "no twigsql tables");
    let newer = "UPDATE twigsql_meta SET value = 99 WHERE key = 'format'";
    Connection::open(shell.path("s.db")).unwrap().execute_batch(newer).unwrap();
    shell.fails(&["docs", "s.db"], "newer twigsql");
    shell.fails(&["load", "s.db", "in.xml", "--replace"], "newer twigsql");
}

#[test]
fn namespaces_need_no_flags_where_the_documents_are_clear() {
    let shell =
        loaded("<feed xmlns='f' xmlns:m='m'><entry><m:x/><x xmlns:t='1'/><x xmlns:t='2'/></entry></feed>");
    let count = |arguments: &[&str]| shell.ok(&[&["query", "s.db", "--count"], arguments].concat());
    assert_eq!(count(&["//_:entry/m:x"]), "1\n");
    assert_eq!(count(&["//m:x", "-N", "m=f"]), "2\n");
    assert_eq!(count(&["//entry/x", "--ignore-namespaces"]), "3\n");
    shell.fails(&["query", "s.db", "//t:x"], "several namespaces");
    shell.fails(&["query", "s.db", "//q:x"], "unknown prefix 'q'");
}

#[test]
fn the_default_namespace_is_that_of_the_roots() {
    let shell = loaded("<feed xmlns='f'><content><div xmlns='h'/></content></feed>");
    assert_eq!(shell.ok(&["query", "s.db", "count(//_:*)"]), "2\n");
    shell.write("inner.xml", "<envelope><body xmlns='b'/></envelope>");
    assert_eq!(shell.ok(&["query", "inner.xml", "count(//_:*)"]), "1\n");
    shell.write("other.xml", "<svg xmlns='s'/>").ok(&["load", "s.db", "other.xml"]);
    shell.fails(&["query", "s.db", "//_:svg"], "several namespaces");
    assert_eq!(shell.ok(&["query", "s.db", "count(//_:svg)", "--doc", "other.xml"]), "1\n");
}

#[test]
fn replacing_a_file_by_fewer_documents_names_those_left() {
    let file = |documents| r#"<?xml version="1.0"?><r/>"#.repeat(documents);
    let shell = loaded(&file(3));
    let replace =
        |documents| shell.write("in.xml", file(documents)).run(&["load", "s.db", "in.xml", "--replace"]).2;
    assert!(!replace(3).contains("not replaced"));
    assert!(replace(2).contains(r#""in.xml#3" and any after it were not replaced"#));
}

#[test]
fn an_edit_names_a_test_that_can_match_nothing() {
    let shell = loaded("<r xmlns='u'><a><keep/></a></r>");
    let (_, stdout, stderr) = shell.run(&["edit", "s.db", "delete", "//_:a[not(keep)]", "--dry-run"]);
    assert!(stdout == "1\n" && stderr.contains("'keep' is in the namespace u"), "{stderr}");
}

#[test]
fn an_empty_answer_comes_with_the_likely_reason() {
    let shell = loaded("<feed xmlns='f'><entry id='1'/></feed>");
    let advice = |xpath| {
        let (status, stdout, stderr) = shell.run(&["query", "s.db", xpath]);
        assert_eq!((status, stdout.as_str()), (0, ""));
        stderr
    };
    assert!(advice("/feed/entry[@id]").contains("twigsql query s.db '/_:feed/_:entry[@id]'"));
    assert!(advice("//_:entyr").contains("did you mean 'entry'?"));
    assert!(advice("//_:entry/id").contains("did you mean '@id'?"));
    assert_eq!(advice("//_:entry[@id = 2]"), "");
}

#[test]
fn a_name_in_the_wrong_place_and_a_missing_document_get_a_note() {
    let shell = loaded("<site><people><person id='1'><name/></person></people></site>");
    let not_root = "the root element is 'site', not 'people'; //people finds it at any depth";
    for (xpath, note) in [
        ("/sit/people", "no element is named 'sit'; did you mean 'site'?"),
        ("/people/person", not_root),
        ("count(people)", not_root),
        ("doc('in.xml')/people", not_root),
        ("/site/person/name", "no 'site' has a child 'person'; that belongs to 'people'"),
        ("//name[@id]", "no 'name' has an attribute 'id'; that belongs to 'person'"),
        ("//people/site", "no 'people' has a child 'site'; that is the root"),
        ("doc('im.xml')/site", r#"no document is named "im.xml"; did you mean "in.xml"?"#),
        ("doc($v)", r#"no document is named "in"; did you mean "in.xml"?"#),
        ("doc('typo')", r#"no document is named "typo"; `twigsql docs` lists them"#),
    ] {
        assert_eq!(shell.run(&["query", "s.db", xpath, "--var", "v=in"]).2, format!("note: {note}\n"));
    }
    assert_eq!(shell.run(&["query", "s.db", "site//person[name/../@id = 2]/ancestor::site"]).2, "");
    assert_eq!(shell.run(&["table", "s.db", "//person", "name"]).2, "");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let shell = loaded(&format!("<r>{}</r>", format!("<a>{}</a>", "x".repeat(1000)).repeat(1000)));
    for arguments in [&["export", "s.db"][..], &["query", "s.db", "//a", "--format", "csv"]] {
        let mut child =
            shell.command(arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}
