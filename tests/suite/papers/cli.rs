use crate::support::Shell;

fn with_store() -> Shell {
    let shell = Shell::new();
    shell.write("nested.xml", "<a><a><b/></a><c><b/></c></a>").ok(&["load", "s.db", "nested.xml"]);
    shell
}

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

#[test]
fn joins_and_twigs_print_order_numbers() {
    let shell = with_store();
    let ok = |line| shell.ok(&words(line));
    assert_eq!(ok("join s.db a b"), "1 3\n2 3\n1 5\n");
    assert_eq!(ok("join s.db a b --axis child --algorithm broad-tree-children"), "2 3\n");
    assert_eq!(ok("join s.db a b --algorithm cs-bp-sj --count"), "3\n");
    assert_eq!(ok("join s.db a absent"), "");
    assert_eq!(ok("twig s.db /a[c]/*/b"), "1 4 2 3\n1 4 4 5\n");
    assert_eq!(ok("twig nested.xml a//b --algorithm segsj --count"), "3\n");
    assert_eq!(ok("twig s.db a/absent --algorithm f-index --count"), "0\n");
}

#[test]
fn stats_go_to_standard_error() {
    let (_, count, stats) = with_store().run(&words("twig s.db c/b --algorithm f-index --count --stats"));
    assert_eq!(count, "1\n");
    for line in
        ["rows read: 2\n", "before filtering: 3\n", "after filtering: 2\n", "build time: ", "filter time: "]
    {
        assert!(stats.contains(line), "{stats}");
    }
}

#[test]
fn what_cannot_be_run_is_refused_with_the_reason() {
    let shell = with_store();
    shell.write("kept.xml", "kept");
    for (line, status, reason) in [
        ("join s.db a b --algorithm fast", 2, "stack-tree-desc"),
        ("twig s.db a --algorithm mpmgjn", 2, "itwigstack"),
        ("join s.db a b --algorithm queue-children", 2, "only the child axis"),
        ("join s.db a/b c", 1, "one tag on each side"),
        ("twig s.db a[1]", 1, "no positions"),
        ("generate xmark --factor 0 --out kept.xml", 2, "factor must be above 0"),
        ("generate segments --share 10", 2, "from 0 to 1"),
        ("reproduce figure-7 --out report", 2, "figure-13"),
        ("reproduce --xmark absent.xml --out report", 1, "absent.xml"),
        ("reproduce table-2 --out kept.xml", 1, "cannot create the folder"),
    ] {
        let (actual, _, message) = shell.run(&words(line));
        assert!(actual == status && message.contains(reason), "{line} exited with {actual}: {message}");
    }
    assert_eq!(std::fs::read(shell.path("kept.xml")).unwrap(), b"kept");
}

/// Checks that each experiment left a CSV file, a chart and a section, and returns the page.
fn report(shell: &Shell, names: &[&str]) -> String {
    let read = |name: &str| std::fs::read_to_string(shell.path("report").join(name)).unwrap();
    let page = read("index.html");
    for name in names {
        let svg = read(&format!("{name}.svg"));
        assert!(roxmltree::Document::parse(&svg).unwrap().root_element().has_tag_name("svg"));
        assert!(page.contains(&svg) && page.contains(&format!("id=\"{name}\"")), "{name}");
        assert!(read(&format!("{name}.csv")).lines().count() > 2, "{name}");
    }
    page
}

#[test]
fn verdicts_follow_the_data_given() {
    let shell = Shell::new();
    shell.write("<b>.xml", "<site><a/><a><b/></a></site>");
    shell.ok(&words("generate treebank --factor 0.001 --out bank.xml"));
    let verdicts =
        shell.ok(&words("reproduce table2 table-1 --xmark <b>.xml --treebank bank.xml --out report"));
    assert_eq!(
        (verdicts.matches("table-2, holds").count(), verdicts.matches("table-1, holds").count()),
        (2, 1)
    );
    let page = report(&shell, &["table-2", "table-1"]);
    assert!(page.contains("&lt;b&gt;.xml") && !page.contains("<b>"));
    let csv = std::fs::read_to_string(shell.path("report/table-1.csv")).unwrap();
    assert!(csv.contains("XMark from <b>.xml,3,4,3,3,"), "{csv}");

    let verdicts =
        shell.ok(&words("reproduce table-1 fig8 --quick --xmark bank.xml --treebank <b>.xml --out report"));
    assert!(verdicts.contains("table-1, does not hold"), "{verdicts}");
    report(&shell, &["table-1", "figure-8"]);
}

#[test]
#[ignore = "needs half a minute"]
fn a_quick_run_writes_every_experiment() {
    let shell = Shell::new();
    shell.ok(&words("generate xmark --factor 0.005 --out site.xml"));
    shell.ok(&words("generate treebank --factor 0.005 --out bank.xml"));
    shell.ok(&words("reproduce --quick --xmark site.xml --treebank bank.xml --out report"));
    let names: Vec<&str> =
        twigsql::experiment::Experiment::ALL.iter().map(|experiment| experiment.name()).collect();
    assert!(report(&shell, &names).contains("This was a quick run"));
}
