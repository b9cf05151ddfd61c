//! Notes on answers that may surprise. Each suggested command is run, and must find everything.

use crate::support::Shell;

fn shell() -> Shell {
    let shell = Shell::new();
    for version in 0..25 {
        shell.write(
            &format!("versions/{version}.xml"),
            format!("<s xmlns='urn:v{version}'><e><n>1</n></e></s>"),
        );
    }
    let feed = "<feed xmlns='urn:feed' xmlns:dc='urn:dc' xmlns:m='urn:m'>\
        <entry><title>A</title><dc:creator>B</dc:creator><m:group><m:title>C</m:title></m:group></entry></feed>";
    let days =
        "<r><row day='2023-05-01'><d>2020-01-01</d><d>2024-01-01T10:00</d></row><row day='2024-06-01'/></r>";
    shell.write("feed.xml", feed).write("days.xml", days).write("entry", feed);
    shell.write("half/a.xml", "<r><e>a</e></r>").write("half/b.xml", "<r xmlns='urn:b'><e>b</e></r>");
    shell.write("ids.xml", "<r xmlns:x='urn:x'><a x:id='1'/><b id='2'/></r>");
    shell.ok(&["load", "half.db", "half"]);
    shell
}

/// Runs a command line, and returns its standard output and standard error.
#[track_caller]
fn run(shell: &Shell, line: &str) -> (String, String) {
    let output = shell.script(line).output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
    (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
}

#[test]
fn every_suggested_command_works_and_finds_everything() {
    let shell = shell();
    for (line, words, expected) in [
        ("query versions 'count(//e)'", "urn:v0 and ", "25\n"),
        ("query versions 'sum(/s/e/n)' -N s=urn:v3", "and others", "25\n"),
        ("query versions 'count(//v:e)' -Nv=urn:v3", "leaves out", "25\n"),
        ("query half /r/e --format text", "leaves out any element 'e' in the namespace urn:b", "a\nb\n"),
        ("query half.db 'count(//_:e)'", "in no namespace", "2\n"),
        ("query feed.xml 'string(//creator)' -N dc=urn:other", "urn:dc", "B\n"),
        ("query --var v=//creator --format text feed.xml -- //creator", "urn:dc", "B\n"),
        ("table feed.xml //entry title creator", "urn:feed", "title,creator\nA,B\n"),
        ("table entry --var x=creator //entry creator entry=creator", "urn:dc", "creator,entry\nB,B\n"),
        ("table half //e 'v=.'", "leaves out", "v\na\nb\n"),
        ("table half.db /r e --into e", "leaves out", ""),
        ("edit half.db set //e //e --dry-run", "leaves out", "2\n"),
        ("edit half.db delete //_:r/e", "--dry-run", "2\n"),
        ("query ids.xml //a/@id --format text", "urn:x", "1\n"),
        ("query days.xml \"count(//row[@day >= '2024-01-01'])\"", "is never true", "1\n"),
        ("query days.xml 'count(//row[$from <= d])' --var from=2024-01-01", "is not a number", "1\n"),
        ("query days.xml \"count(//row[not(string(@day) < '2025-01-01')])\"", "is never true", "0\n"),
        ("query days.xml \"count(//d[(.) > ('2019-12-31')])\"", "is never true", "2\n"),
    ] {
        let notes = run(&shell, &format!("twigsql {line}")).1;
        assert!(notes.contains(words), "{line}: {notes}");
        let hint = notes.lines().last().filter(|last| last.starts_with("  twigsql ")).expect(&notes);
        let (answer, notes) = run(&shell, hint);
        assert!(answer == expected && !notes.contains("note:"), "{hint}: {answer}{notes}");
        if let Some(flags) = run(&shell, &format!("twigsql {}", line.replace("--into e", "--view v")))
            .1
            .lines()
            .find_map(|line| line.strip_prefix("hint: pass ")?.strip_suffix(", or run:").map(String::from))
        {
            let (command, rest) = line.split_once(' ').unwrap();
            let with_flags = if rest.contains(" -- ") {
                format!("{command} {flags} {rest}")
            } else {
                format!("{line} {flags}")
            };
            assert_eq!(run(&shell, &format!("twigsql {with_flags}")).0, expected, "{with_flags}");
        }
    }
    let store = twigsql::Store::open(shell.path("half.db")).unwrap();
    assert_eq!(crate::support::rows(&store, "SELECT e FROM e"), ["a", "b"]);
}

#[test]
fn an_answer_that_leaves_nothing_out_gets_no_note() {
    let shell = shell();
    for line in [
        "query feed.xml //_:entry/_:title",
        "query feed.xml '//_:title | //m:title'",
        "table feed.xml //_:entry _:title dc:creator",
        "query half.db //e --doc half/a.xml",
        "query half //e --ignore-namespaces",
        "query days.xml \"//row[@day != '2024-01-01'][@day = '2023-05-01' or @day > '5']\"",
    ] {
        assert_eq!(run(&shell, &format!("twigsql {line}")).1, "", "{line}");
    }
}

#[test]
fn an_edit_that_changed_some_nodes_is_not_suggested_again() {
    let (edited, notes) = run(&shell(), "twigsql edit half.db insert //e '<x/>'");
    assert!(edited == "1\n" && notes.contains("*:e matches") && !notes.contains("hint:"), "{notes}");
}

#[test]
fn tests_that_cannot_pass_get_a_note() {
    let shell = shell();
    shell
        .write("ids.xml", "<r xml:id='a'/>")
        .write("dtd.xml", "<!DOCTYPE r [<!ATTLIST r k ID #IMPLIED>]><r k='a'/>");
    let notes = |file, xpath| shell.run(&["query", file, xpath]).2;
    assert!(notes("days.xml", "count(//row) = 'two'").contains("is never true"));
    assert!(notes("days.xml", "/r | id('a')").contains("no attribute is an ID"));
    assert_eq!(notes("ids.xml", "id('b')") + &notes("dtd.xml", "id('b')"), "");
}

#[test]
fn the_array_column_of_a_warning_can_be_pasted() {
    let shell = shell();
    let warning = run(&shell, r#"twigsql table days.xml '//row[d]' "d=d[. != 'x y']""#).1;
    let column = warning.split_once("first; ").unwrap().1.strip_suffix(" keeps all\n").unwrap();
    let (rows, _) = run(&shell, &format!("twigsql table days.xml '//row[d]' {column} --format jsonl"));
    assert_eq!(rows, "{\"d\":[\"2020-01-01\",\"2024-01-01T10:00\"]}\n");
}
