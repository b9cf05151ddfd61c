//! `twigsql edit`, run as a process.

use std::fs::File;

use crate::support::Shell;

#[test]
fn each_command_prints_its_count_and_views_follow() {
    let shell = Shell::new();
    shell.write("in.xml", "<r><a><t>1</t></a><a><t>2</t></a></r>").ok(&["load", "s.db", "in.xml"]);
    shell.ok(&["table", "s.db", "//a", "t=t", "--view", "v"]);
    let edit = |arguments: &[&str]| shell.ok(&[&["edit", "s.db"], arguments].concat());
    assert_eq!(edit(&["delete", "//a", "--dry-run"]), "2\n");
    assert_eq!(edit(&["--dry-run", "set", "//t", "x"]), "2\n");
    let (status, stdout, stderr) =
        shell.run(&["edit", "s.db", "insert", "/r", "<a><t>0</t></a>", "--at", "first"]);
    assert!(status == 0 && stdout == "1\n" && stderr.contains("--gap"), "{stderr}");
    assert_eq!(edit(&["set", "//t[. = $v]", "-5", "--var", "v=1"]), "1\n");
    assert_eq!(edit(&["delete", "//a[t = 2]"]), "1\n");
    assert_eq!(edit(&["set-attribute", "//t", "p:k", "v", "-N", "p=u"]), "2\n");
    assert_eq!(edit(&["rename", "/r", "list"]), "1\n");
    assert_eq!(edit(&["delete", "//absent"]), "0\n");
    let piped = File::open(shell.write("new.xml", "<a><t>9</t></a>\n").path("new.xml")).unwrap();
    assert!(
        shell
            .command(&["edit", "s.db", "insert", "/list", "-"])
            .stdin(piped)
            .output()
            .unwrap()
            .status
            .success()
    );
    shell.fails(&["edit", "s.db", "delete", "/*"], "root element");
    shell.fails(&["edit", "absent.db", "delete", "//a"], "no such file");

    let t = r#"<t xmlns:p="u" p:k="v">"#;
    let expected = format!("<list><a>{t}0</t></a><a>{t}-5</t></a><a><t>9</t></a></list>\n");
    assert_eq!(shell.ok(&["query", "s.db", "/"]), expected);
    let store = twigsql::Store::open(shell.path("s.db")).unwrap();
    assert_eq!(crate::support::rows(&store, "SELECT t FROM v"), ["0", "-5", "9"]);
    assert_eq!(shell.ok(&["check", "s.db"]), "ok\n");
}
