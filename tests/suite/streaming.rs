//! The command on XML: it gives what a store gives, as it reads, and reads no more than it must.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use crate::support::Shell;

/// Enough for several batches.
const ORDERS: usize = 6000;

fn order(number: usize) -> String {
    let lines: String =
        (0..number % 4).map(|line| format!("<line sku='s{line}'><qty>{line}</qty></line>")).collect();
    let note = if number.is_multiple_of(500) { "<m:note>=late &amp; <b>lost</b></m:note>" } else { "" };
    format!("\n <order id='{number}'><who>c{}</who>{lines}{note}</order>", number % 7)
}

fn orders() -> String {
    format!("<shop xmlns:m='urn:m' name='x'>{}\n</shop>", (0..ORDERS).map(order).collect::<String>())
}

/// Asserts that a command prints the same from XML as from a store of it, apart from the source's name.
#[track_caller]
fn assert_same(shell: &Shell, xml: &str, line: &str) {
    let run = |source: &str| {
        let output = shell.script(&format!("twigsql {}", line.replace("SOURCE", source))).output().unwrap();
        let notes = String::from_utf8(output.stderr).unwrap().replace(&format!(" {source} "), " SOURCE ");
        (output.status.code(), String::from_utf8(output.stdout).unwrap(), notes)
    };
    let (streamed, stored) = (run(xml), run("same.db"));
    assert!(!stored.1.is_empty() || !stored.2.is_empty(), "{line} prints nothing");
    assert!(streamed == stored, "{line}: {:.600?}\n{:.600?}", streamed.2, stored.2);
}

#[test]
fn every_format_and_note_is_that_of_a_store() {
    let shell = Shell::new();
    shell.write("shop.xml", orders()).ok(&["load", "same.db", "shop.xml"]);
    for line in [
        "query SOURCE '//order[line/qty = 2]/who' --format json",
        "query SOURCE '//m:note' --format csv",
        "query SOURCE '//m:note/..'",
        "query SOURCE '//*[@id mod 1000 = 3]' --format jsonl",
        "query SOURCE '//order[last()]/@id' --format text",
        "query SOURCE '//line' --count",
        "query SOURCE '//line' --count --limit 5000",
        "query SOURCE '//line' --limit 3",
        "query SOURCE 'sum(//qty) div count(//order)'",
        "query SOURCE 'string-join(//m:note/b, \"|\")'",
        "query SOURCE '//ordr'",
        "query SOURCE '/shop/who'",
        "query SOURCE '//note'",
        "query SOURCE '//x:note'",
        "query SOURCE 'id(\"1\")'",
        "query SOURCE 'doc(\"shop\")//who'",
        "query SOURCE '/*' --doc other.xml",
        "query SOURCE 'count(//who)' --count",
        "table SOURCE //order",
        "table SOURCE //order --limit 3 --format table",
        "table SOURCE //order --limit 4000 --format jsonl",
        "table SOURCE //line shop=/shop/@name id=../@id 'n:int=position()' qty --format tsv",
        "table SOURCE //order line/qty m:note of='last()' nobody",
        "table SOURCE //order 'n:int=who'",
        "paths SOURCE",
        "paths SOURCE --format json --depth 2",
    ] {
        assert_same(&shell, "shop.xml", line);
    }
}

/// Small files are parsed ahead on other threads, and a large compressed one is unpacked on another.
#[test]
fn a_folder_gives_the_answers_and_the_warnings_of_a_load() {
    let shell = Shell::new();
    for number in 0..700 {
        let xml = match number % 100 {
            7 => format!("<r xmlns='urn:r'>&nbsp;{number}</r>"),
            8 => format!("<r><open>{number}</r>"),
            9 => format!("<e>{number}</e><e/>"),
            _ => format!("<!--c--><shop xmlns:m='urn:m'><?p {number}?>{}</shop>", order(number * 250)),
        };
        shell.write(&format!("dump/{}/{number}.xml", number % 3), xml);
    }
    let mut random = fastrand::Rng::with_seed(1);
    let noise = (0..9000).fold(String::new(), |mut xml, _| {
        write!(xml, "<who>{}</who>", random.u64(..)).map(|()| xml).unwrap()
    });
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    write!(packed, "<r>{noise}<pad>{}</pad></r>", "x".repeat(5 << 20)).unwrap();
    let packed = packed.finish().unwrap();
    shell
        .write("dump/big.xml.gz", [&packed[..], b"\n"].concat())
        .write("dump/cut.xml.gz", &packed[..packed.len() / 2]);
    shell.write("dump/notes.txt", "");

    for flags in [&["--keep-going"][..], &["--keep-going", "--salvage"], &["--keep-going", "--strict"]] {
        let _ = std::fs::remove_file(shell.path("same.db"));
        let told = shell.run(&[&["load", "same.db", "dump"], flags].concat()).2;
        let told = &told[..told.rfind("loaded ").unwrap()];
        for command in [
            &[
                "query",
                "SOURCE",
                "//who | //comment() | /*/text() | //m:note",
                "--format",
                "csv",
                "--no-formula-guard",
            ][..],
            &["paths", "SOURCE"],
        ] {
            let with = |source| command.iter().map(move |&word| if word == "SOURCE" { source } else { word });
            let (status, answer, notes) =
                shell.run(&with("dump").chain(flags.iter().copied()).collect::<Vec<_>>());
            assert!(status == 1 && notes.starts_with(told), "{flags:?}: {notes}\n{told}");
            assert!(answer == shell.ok(&with("same.db").collect::<Vec<_>>()), "{command:?} {flags:?}");
        }
    }
}

#[test]
fn a_late_fault_fails_the_command_and_no_total_is_printed() {
    let shell = Shell::new();
    shell.write("bad.xml", orders().replace("\n</shop>", "\n</stop>"));
    let place = format!("bad.xml:{}:1", ORDERS + 2);
    let (status, rows, error) = shell.run(&["query", "bad.xml", "//order/who", "--format", "text"]);
    assert!(status == 1 && rows.lines().count() == ORDERS && error.contains(&place), "{error}");
    assert_eq!(
        shell.ok(&["query", "bad.xml", "//order", "--count", "--limit", &ORDERS.to_string()]),
        format!("{ORDERS}\n")
    );
    shell.write("small.xml", "<r><a>&nbsp;</a><a>2<b></a></r>");
    assert_eq!(shell.run(&["query", "small.xml", "//a"]).1, "");
    let (status, first, warning) = shell.run(&["query", "small.xml", "//a", "--limit", "1"]);
    assert!(status == 0 && first == "<a>\u{a0}</a>\n" && warning.starts_with("warning"), "{first}{warning}");
    shell.fails(&["query", "small.xml", "//a", "--limit", "2"], "small.xml:1:");
    for command in [
        &["query", "bad.xml", "count(//order)"][..],
        &["query", "bad.xml", "//order", "--count"],
        &["query", "bad.xml", "string(//order/@id)"],
        &["table", "bad.xml", "//order"],
        &["paths", "bad.xml"],
    ] {
        let (status, answer, error) = shell.run(command);
        assert!(status == 1 && answer.is_empty() && error.contains(&place), "{command:?}: {answer}{error}");
    }
    assert_eq!(shell.ok(&["query", "bad.xml", "//order/@id", "--format", "text", "--limit", "2"]), "0\n1\n");
    assert_eq!(
        shell.ok(&["table", "bad.xml", "//order", "--limit", "1"]),
        "id,who,note\n0,c0,'=late & lost\n"
    );
}

fn piped(shell: &Shell, arguments: &[&str]) -> Child {
    shell
        .command(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap()
}

/// Writes orders, a few at a time, until the command has closed its input.
fn feed_for_ever(child: &mut Child) -> std::thread::JoinHandle<()> {
    let mut input = child.stdin.take().unwrap();
    std::thread::spawn(move || {
        let mut pieces = ["<shop xmlns:m='urn:m'>".to_owned()].into_iter().chain((1..).map(order));
        while pieces.by_ref().take(20).try_for_each(|piece| input.write_all(piece.as_bytes())).is_ok() {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    })
}

#[test]
fn rows_come_while_a_pipe_is_open_and_a_limit_or_a_closed_pipe_ends_the_reading() {
    let shell = Shell::new();
    for (arguments, first_lines) in [
        (&["query", "-", "//order/who", "--format", "text"][..], ["c1", "c2"]),
        (
            &["query", "-", "//*[@id]/who", "--limit", "2"],
            ["<who xmlns:m=\"urn:m\">c1</who>", "<who xmlns:m=\"urn:m\">c2</who>"],
        ),
        (&["table", "-", "//order", "@id", "who"], ["id,who", "1,c1"]),
        (&["table", "-", "//order/who", "--limit", "1"], ["who", "c1"]),
    ] {
        let mut child = piped(&shell, arguments);
        let feeder = feed_for_ever(&mut child);
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.take(2).map(Result::unwrap).collect::<Vec<_>>(), first_lines);
        assert!(child.wait().unwrap().success(), "{arguments:?}");
        feeder.join().unwrap();
    }
}

#[test]
fn a_closed_pipe_does_not_hide_a_document_that_was_left_out() {
    let shell = Shell::new();
    shell.write("dump/1.xml", "<bad>").write("dump/2.xml", orders()).write("dump/3.xml", orders());
    let mut child = piped(&shell, &["query", "dump", "//order", "--keep-going"]);
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(1));
}

#[test]
fn every_whole_record_is_answered_while_the_input_is_quiet() {
    let (shell, records) = (Shell::new(), "<v>1</v>\n".repeat(100) + "<v>last</v>");
    for (start, unfinished) in
        [("<r>", ""), ("<r>", "\n<v>te"), ("<r>", "<v a='"), ("<r>", "<v></"), ("", "\n")]
    {
        let mut child = piped(&shell, &["query", "-", "//v", "--format", "text"]);
        let mut input = child.stdin.take().unwrap();
        input.write_all(format!("{start}{records}{unfinished}").as_bytes()).unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        assert_eq!(lines.nth(100).unwrap().unwrap(), "last");
        drop(input);
        assert_eq!(child.wait().unwrap().success(), start.is_empty());
    }
}

#[test]
fn a_prefix_is_bound_at_first_sight_and_a_later_document_must_agree() {
    let shell = Shell::new();
    let late = format!("<r><e xmlns='urn:p'/>{}<p:e xmlns:p='urn:p'/></r>", "<a/>".repeat(40_000));
    shell.write("two/1.xml", &late).write("two/2.xml", "<r xmlns='urn:root' xmlns:p='urn:other'><e/></r>");
    assert_eq!(shell.ok(&["query", "two/1.xml", "count(//p:e)"]), "2\n");
    shell.write("two/1.xml", late.replacen("<r>", "<r xmlns:p='urn:p'>", 1));
    shell.fails(&["query", "two", "count(//p:e)"], "'p' stands for several namespaces");
    shell.fails(&["query", "two", "count(//_:e)"], "bind it with -N _=URI");
    assert_eq!(shell.ok(&["query", "two", "count(//_:e)", "-N", "_=urn:root"]), "1\n");
}

#[cfg(unix)]
#[test]
fn only_what_passes_the_budget_needs_a_temporary_file() {
    let shell = Shell::new();
    let text = format!("<t>{}</t>", "x".repeat(1 << 20));
    shell.write("wide.xml", format!("<r><big>{}</big><n>1</n></r>", text.repeat(24)));
    let run =
        |arguments: &[&str]| shell.command(arguments).env("TMPDIR", shell.path("none")).output().unwrap();
    assert_eq!(run(&["query", "wide.xml", "count(//t[contains(., 'x')])"]).stdout, b"24\n");
    assert_eq!(run(&["table", "wide.xml", "//big", "n=count(t)"]).stdout, b"n\n24\n");
    let refused = run(&["query", "wide.xml", "//big"]);
    assert!(!refused.status.success() && String::from_utf8_lossy(&refused.stderr).contains("set TMPDIR"));
    assert_eq!(shell.ok(&["query", "wide.xml", "//big"]), format!("<big>{}</big>\n", text.repeat(24)));
}

#[test]
fn a_long_text_that_is_not_kept_is_still_one_node() {
    let shell = Shell::new();
    let (blank, long) = (" ".repeat(200_000), "a&amp;<![CDATA[b]]>".repeat(20_000));
    shell.write("long.xml", format!("<r><a>{blank}</a><a>{blank}x{blank}</a><a>{long}</a><b/></r>"));
    for (flags, order) in [(&[][..], 8), (&["--strip-whitespace"], 7)] {
        let found = shell.ok(&[&["query", "long.xml", "//b", "--format", "csv"], flags].concat());
        assert_eq!(found.lines().last().unwrap(), format!("long.xml,{order},element,b,"));
    }
}

#[test]
fn explain_says_which_way_a_query_runs_and_how_much_it_keeps() {
    let shell = Shell::new();
    shell.write("shop.xml", orders());
    for (xpath, words) in [
        ("//order[line]/who", "a batch at a time, because it needs only these whole: //order"),
        ("count(//line/@sku)", "a batch at a time, because it needs no element whole"),
        ("//*[@id = 5]", "a batch at a time, because it needs only these whole: each result"),
        ("count(//line[1])", "a batch at a time, because it needs only these whole: the parents of //line"),
        ("/shop/order[1]", "a whole document at a time, because it needs the siblings of /shop/order"),
        ("//line/following-sibling::line", "a batch at a time"),
        ("distinct-values(//line/@sku)", "a batch at a time, because it needs no element whole"),
        ("//order/count(line)", "a batch at a time, because it needs only these whole: //order"),
        ("round(avg(//line/(qty * 2)), 2)", "a batch at a time, because it needs only these whole: //line"),
        ("//order/position()", "all documents at once"),
        ("//who/..", "a whole document at a time, because it steps up to any element, which can be the root"),
        (
            "//who[following::qty]",
            "a whole document at a time, because it steps forward or back through the document",
        ),
        ("(//who)[last()]", "all documents at once, because it counts positions over a whole node-set"),
    ] {
        let plan = shell.run(&["explain", "shop.xml", xpath]).2;
        assert!(plan.contains(words), "{plan}");
        assert_eq!(
            plan.contains("in 1 batch\n"),
            words.starts_with("a whole") || words.starts_with("all"),
            "{plan}"
        );
    }
    // The root and its declaration, and 12 notes, each under its order.
    let plan = shell.run(&["explain", "shop.xml", "count((//m:note)[last()])"]).2;
    assert!(plan.contains("kept 26 nodes in 1 batch"), "{plan}");
}
