//! `twigsql table`, `paths`, `completions` and `man`

use serde_json::{Value as Json, json};

use crate::support::Shell;

fn shell_with(xml: &str) -> Shell {
    let shell = Shell::new();
    shell.write("a.xml", xml);
    shell
}

#[test]
fn every_format_keeps_text_as_text() {
    let shell = shell_with("<r><a n='1'>x,\"y\"\tz&#x9b;</a><a/></r>");
    let print = |format| shell.ok(&["table", "a.xml", "//a", "t=text()", "n:int=@n", "--format", format]);
    assert_eq!(print("csv"), "t,n\n\"x,\"\"y\"\"\tz\u{9b}\",1\n,\n");
    assert_eq!(print("tsv"), "t\tn\n\"x,\"\"y\"\"\tz\u{9b}\"\t1\n\t\n");
    assert_eq!(print("table").lines().nth(2), Some(r#"x,"y"\tz\u{9b}  1"#));
    let objects = json!([{"t": "x,\"y\"\tz\u{9b}", "n": 1}, {"t": null, "n": null}]);
    assert_eq!(print("json").parse::<Json>().unwrap(), objects);
    assert_eq!(print("jsonl").lines().map(|line| line.parse::<Json>().unwrap()).collect::<Json>(), objects);
    assert_eq!(shell.ok(&["table", "a.xml", "//b", "--format", "json"]), "[]\n");
}

#[test]
fn a_limit_takes_the_first_rows_and_their_columns() {
    let shell = shell_with("<r><s><a k='1'/></s><s><b k='2'/><a k='3' j='4'/></s></r>");
    let limited = |arguments: &[&str]| shell.ok(&[&["table", "a.xml"], arguments].concat());
    assert_eq!(limited(&["//a", "--limit", "1"]), "k\n1\n");
    assert_eq!(limited(&["//a | //b", "k=@k", "--limit", "2"]), "k\n1\n2\n");
    assert_eq!(limited(&["//a", "--limit", &u64::MAX.to_string()]), "k,j\n1,\n3,4\n");
    assert_eq!(limited(&["//a", "k=@k", "--limit", "0"]), "k\n");
    shell.fails(&["table", "a.xml", "//a) | (//b", "--limit", "1"], "\n  //a) | (//b\n");
    shell.fails(&["table", "a.xml", "1", "--limit", "1"], "yields a number");
}

#[test]
fn formulas_are_guarded_and_numbers_are_not() {
    let shell = shell_with("<r><a>=1+1</a><a>@x</a><a>-5</a><a>+1.5</a><a>-a</a></r>");
    let (_, cells, notices) = shell.run(&["table", "a.xml", "//a"]);
    assert_eq!(cells, "a\n'=1+1\n'@x\n-5\n+1.5\n'-a\n");
    assert_eq!(notices.matches("--no-formula-guard").count(), 1);
    let unguarded = shell.run(&["table", "a.xml", "//a", "--no-formula-guard"]);
    assert_eq!(unguarded, (0, "a\n=1+1\n@x\n-5\n+1.5\n-a\n".into(), String::new()));
}

#[test]
fn slips_get_one_warning_or_the_way_out() {
    let shell = shell_with("<r xmlns='u'><a><t>1</t><t>2</t></a><a><t>x</t><t>4</t></a></r>");
    let told = |arguments: &[&str]| shell.run(&[&["table", "a.xml"], arguments].concat()).2;
    assert_eq!(told(&["//_:a", "t=_:t"]).matches("'t[]=_:t' keeps all").count(), 1);
    assert!(told(&["//a", "t=t"]).contains("twigsql table a.xml //_:a t=_:t"));
    shell.fails(&["table", "a.xml", "//_:a", "t:int=_:t"], "row 2");
    shell.fails(&["table", "a.xml", "//_:a", "--into", "t"], "twigsql load");
    shell.fails(&["table", "missing.db", "//a", "--view", "t"], "no such file");
    for wrong in [
        &["title[1]"][..],
        &["--replace"],
        &["--into", "a", "--view", "b"],
        &["--into", "a", "--format", "csv"],
    ] {
        assert_eq!(shell.run(&[&["table", "a.xml", "//a"], wrong].concat()).0, 2, "{wrong:?}");
    }
}

#[test]
fn into_and_view_need_replace_to_overwrite() {
    let shell = shell_with("<a>x</a>");
    shell.ok(&["load", "a.db", "a.xml"]);
    assert_eq!(shell.ok(&["table", "a.db", "/a", "--into", "t"]), "");
    shell.fails(&["table", "a.db", "/a", "--view", "t"], "--replace");
    shell.ok(&["table", "a.db", "/a", "--view", "t", "--replace"]);
}

#[test]
fn paths_show_counts_namespaces_and_samples() {
    let shell = shell_with("<r xmlns='u' xmlns:p='v'>\n <a/><a p:k='1'> one\ntwo </a></r>");
    let tree = "_:r       1\n  _:a     2  one two\n    @p:k  1  1\n\nNamespaces:\n  _=u\n  p=v\n";
    assert_eq!(shell.ok(&["paths", "a.xml"]), tree);
    assert!(shell.ok(&["paths", "a.xml", "--depth", "0"]).starts_with("_:r  1  (+2 paths)\n\n"));
    let listed: Json = shell.ok(&["paths", "a.xml", "--format", "json"]).parse().unwrap();
    let attribute = json!({"path": "/r/a/@k", "xpath": "/_:r/_:a/@p:k", "kind": "attribute", "name": "k",
        "namespace": "v", "depth": 2, "count": 1, "sample": "1"});
    assert_eq!((&listed[0]["sample"], &listed[2]), (&Json::Null, &attribute));
}

#[test]
fn a_huge_tree_of_paths_is_cut_to_the_commonest() {
    let rare: String = (0..1500).map(|number| format!("<rare{number}/>")).collect();
    let shell = shell_with(&format!("<r>{rare}<list>{}</list></r>", "<common/>".repeat(9)));
    let (_, tree, notice) = shell.run(&["paths", "a.xml"]);
    assert_eq!(tree.lines().count(), 100);
    assert!(tree.contains("common") && notice.contains("of 1,503 paths"), "{tree}{notice}");
    assert_eq!(shell.ok(&["paths", "a.xml", "--depth", "1"]).lines().count(), 1502);
}

#[test]
fn every_command_has_an_example_a_page_and_completions() {
    let shell = Shell::new();
    shell.ok(&["man", "pages"]);
    let (help, completions) = (shell.ok(&["--help"]), shell.ok(&["completions", "bash"]));
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line[2..].split(' ').next()).collect();
    assert!(commands.contains(&"table"), "{help}");
    for command in commands.into_iter().filter(|command| !["", "help"].contains(command)) {
        assert!(shell.ok(&[command, "--help"]).contains(&format!("  twigsql {command} ")), "{command}");
        assert!(shell.path(&format!("pages/twigsql-{command}.1")).exists() && completions.contains(command));
    }
    assert!(shell.ok(&["man"]).contains(".TH twigsql 1"));
}

#[test]
#[ignore = "needs script, from bsdutils"]
fn a_terminal_gets_aligned_rows_and_only_our_own_escapes() {
    let shell = shell_with("<a>x&#x9b;2J&#13;</a>");
    let on_terminal = |command: &str| {
        let mut script = shell.script(&format!("TERM=xterm script -qec '{command} 2>/dev/null' /dev/null"));
        String::from_utf8(script.env_remove("NO_COLOR").output().unwrap().stdout)
            .unwrap()
            .replace("\r\n", "\n")
    };
    assert_eq!(on_terminal("NO_COLOR=1 twigsql table a.xml /a"), "a\n-----------\nx\\u{9b}2J\\r\n");
    assert!(on_terminal("twigsql table a.xml /a").starts_with("\x1b[1ma\x1b[0m\n"));
    let narrow =
        on_terminal("stty rows 9 cols 20; NO_COLOR=1 twigsql table a.xml /a a-long-name-for-one-column=.");
    assert!(narrow.starts_with("a-long-name-for-one…\n"), "{narrow:?}");
    for command in ["table a.xml /a --format csv", "table a.xml /a --format json", "paths a.xml"] {
        let shown = on_terminal(&format!("NO_COLOR=1 twigsql {command}"));
        assert!(shown.contains("2J") && !shown.contains(['\u{9b}', '\r', '\x1b']), "{shown:?}");
    }
}
