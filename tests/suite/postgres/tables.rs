//! `table`, `paths` and `join` beside their SQLite twins.

use twigsql::join::JoinAlgorithm;

use super::commands::Twins;
use super::server::Schema;
use crate::support;

const SHOP: &str = r#"<shop>
  <item id="007" price="1.5"><name>A "b"</name><tag>x</tag><tag>y</tag><size><cm>3</cm><cm> </cm></size></item>
  <item id="8"><name>=c</name><note>see <b>this</b></note></item>
</shop>"#;

fn shop() -> Twins {
    let twins = Twins::new();
    twins.shell.write("shop.xml", SHOP);
    twins.change(&["load", "shop.xml"]);
    twins
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tables_paths_and_views_are_the_same() {
    let twins = shop();
    for rows in ["//item", "//book", "//_:entry", "//@id | //comment()", "//absent"] {
        twins.ok(&["table", rows, "--format", "jsonl"]);
    }
    assert_eq!(twins.ok(&["table", "//item[note]"]), "id,name,note\n8,'=c,see this\n");
    assert!(twins.ok(&["table", "//item", "--limit", "1"]).starts_with("id,price,name,tag,size_cm\n007,"));
    twins.ok(&["table", "/shop | //item[1]"]);
    let sequences = [
        "w[]=tokenize(note)",
        "n[]:int=1 to count(tag)",
        "t=reverse(tag)",
        "x[]:xml=(tag, name)",
        "s=tag/string()",
    ];
    twins.ok(&[&["table", "//item", "same=//item[@id = current()/@id]/name"], &sequences[..]].concat());
    let (_, _, notes) = twins.same(&["table", "/item | //shop/name | doc('shop')"]);
    assert_eq!(notes.matches("note: ").count(), 3, "{notes}");
    let columns = [
        "n:int=position()",
        "price:real=@price",
        "tag=tag",
        "cm[]:int=size/cm",
        "big=@id > 7",
        "x:real=@price * 2",
    ];
    let (_, stdout, stderr) = twins.same(&[&["table", "//item"], &columns[..]].concat());
    assert_eq!(stdout, "n,price,tag,cm,big,x\n1,1.5,x,\"[3,null]\",false,3.0\n2,,,[],true,\n");
    assert!(stderr.contains("matches several nodes"), "{stderr}");
    for wrong in
        [&["table", "//item", "n:int=@price"][..], &["table", "//item", "n:int=1 div 0"], &["table", "1"]]
    {
        assert_eq!(twins.same(wrong).0, 1);
    }
    assert!(twins.ok(&["paths"]).contains("007"));
    twins.ok(&["paths", "--format", "json"]);
    let (store, nodes) = (
        twigsql::Store::open(twins.shell.path("twin.db")).unwrap(),
        "SELECT * FROM twigsql_nodes ORDER BY 2",
    );
    assert_eq!(twins.schema.rows(nodes), support::rows(&store, nodes));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_table_or_view_is_saved_whole_or_not_at_all() {
    let twins = shop();
    let save = |flags: &[&str]| {
        twins
            .same(
                &[&["table", "//item", "id:int=@id", "p:real=@price", "tags[]=tag", "name=name"], flags]
                    .concat(),
            )
            .0
    };
    assert_eq!((save(&["--into", "my items"]), save(&["--view", "live"])), (0, 0));
    assert_eq!((save(&["--into", "live"]), save(&["--into", "element", "--replace"])), (1, 1));
    assert_eq!(twins.same(&["table", "//item", "n:int=name", "--into", "my items", "--replace"]).0, 1);
    let expected = [r#"7|1.5|["x", "y"]|A "b""#, "8|NULL|[]|=c"];
    assert_eq!(twins.schema.rows(r#"TABLE "my items""#), expected);
    assert_eq!(twins.schema.rows("TABLE live"), expected);
    twins.change(&["load", "shop.xml", "--name", "again"]);
    assert_eq!(twins.schema.rows("SELECT count(*) FROM live"), ["4"]);
    assert_eq!(save(&["--into", "live", "--replace"]), 0);
    twins.shell.fails(&["table", &twins.schema.url, "//item", "--into", &"n".repeat(64)], "1 to 63 bytes");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_view_reads_numbers_at_the_edges_of_their_types() {
    let (shell, schema) = (
        support::Shell::new(),
        Schema::of(&["<r><v x='1e-999' n='-9223372036854775808'/><v x='+1.5'/></r>"]),
    );
    shell.ok(&["table", &schema.url, "//v", "x:real=@x", "n:int=@n", "m:int=@m * 1", "--view", "v"]);
    assert_eq!(schema.rows("TABLE v"), ["0|-9223372036854775808|NULL", "1.5|NULL|NULL"]);
    for (attribute, words) in [
        ("x='1e999'", "column x is not a real number"),
        ("n='9223372036854775808'", "column n is not an integer"),
        ("m='1e19'", "column m is not an integer"),
    ] {
        shell.write("late.xml", format!("<v {attribute}/>")).ok(&[
            "load",
            &schema.url,
            "late.xml",
            "--replace",
        ]);
        let read = twigsql::postgres::sqlx::raw_sql("TABLE v").fetch_all(&schema.pool);
        let error = schema.wait(read).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn inferred_names_are_fitted_and_chosen_names_are_refused() {
    let (long, wide) = ("n".repeat(40), "é".repeat(40));
    let xml = format!(
        "<v xmin='1' xmin_2='2' ctid='3' Xmax='4' {long}a{long}='5' {long}b{long}='6' {wide}='7' \
         xmlns:p='urn:p' p:cmin='8' cmax='9' tableoid='10'/>"
    );
    let (shell, schema) = (support::Shell::new(), Schema::of(&[&xml]));
    let names = |relation| {
        schema.rows(&format!(
            "SELECT attname FROM pg_attribute WHERE attrelid = '{relation}'::regclass AND attnum > 0 ORDER BY attnum"
        ))
    };
    let (status, _, notes) = shell.run(&["table", &schema.url, "/v", "--into", "t"]);
    assert!(status == 0 && notes.contains(r#"the column "xmin" is named "xmin_3""#), "{notes}");
    assert_eq!(schema.rows("TABLE t"), ["1|2|3|4|5|6|7|8|9|10"]);
    let (n, e) = (&long[..31], &wide[..30]);
    let cut = format!("{n}_{n} {n}_{}_2 {e}_{e}", &n[2..]);
    assert_eq!(names("t").join(" "), format!("xmin_3 xmin_2 ctid_2 Xmax {cut} cmin_2 cmax_2 tableoid_2"));
    shell.ok(&["table", &schema.url, "/v", "--view", "v"]);
    assert_eq!(names("v").join(" "), format!("xmin xmin_2 ctid Xmax {cut} cmin cmax tableoid"));
    assert!(shell.ok(&["table", &schema.url, "/v"]).contains(&wide));

    for column in ["xmin:int=@xmin[. = '1']", &format!("{wide}=@xmin")] {
        let into = ["table", &schema.url, "/v", column, "--into", "t", "--replace"];
        let (status, _, message) = shell.run(&into);
        let mended = message.split_once("as in ").expect(&message).1.trim_end();
        let line = format!("twigsql table '{}' /v {mended} --into t --replace", schema.url);
        assert!(status == 1 && shell.script(&line).output().unwrap().status.success(), "{message}");
        assert_eq!(schema.rows("TABLE t"), ["1"]);
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_row_that_is_too_wide_for_a_table_can_be_a_view() {
    let attributes: String = (0..420).map(|number| format!(" a{number}='{number:020}'")).collect();
    let (shell, schema) = (support::Shell::new(), Schema::of(&[&format!("<v{attributes}/>")]));
    shell.fails(&["table", &schema.url, "/v", "--into", "t"], "use --view in place of --into");
    shell.ok(&["table", &schema.url, "/v", "--view", "t"]);
    assert_eq!(schema.rows("SELECT a419 FROM t"), ["00000000000000000419"]);
    let columns: Vec<_> = (0..1601).map(|number| format!("c{number}=1")).collect();
    let arguments =
        ["table", &schema.url, "/v", "--into", "u"].into_iter().chain(columns.iter().map(String::as_str));
    shell.fails(&arguments.collect::<Vec<_>>(), "split these among several");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_join_gives_the_same_pairs_across_pages_and_documents() {
    let twins = Twins { shell: support::Shell::new(), schema: Schema::new() };
    let part = |n: usize| ["<a><b k='1'/><a><c><b/></c><b/></a></a>", "<b/><b/>", "<a/>"][n % 3];
    let xml = format!(
        "<r><a>{}</a>{}</r>",
        (0..900).map(part).collect::<String>(),
        (0..900).map(part).collect::<String>()
    );
    twins.shell.write("one.xml", &xml).write("none.xml", "<r/>").write("two.xml", "<a><b k='2'/></a>");
    twins.change(&["load", "one.xml", "none.xml", "two.xml"]);
    twins.change(&["load", "one.xml", "--replace"]);
    let pairs = |db: &str, arguments: &[&str]| {
        let mut pairs: Vec<_> =
            twins.shell.ok(&[&["join", db], arguments].concat()).lines().map(str::to_owned).collect();
        pairs.sort();
        pairs
    };
    for algorithm in JoinAlgorithm::ALL {
        let axis = if algorithm.name().ends_with("children") { "child" } else { "descendant" };
        let arguments = ["a", "b", "--axis", axis, "--algorithm", algorithm.name()];
        let expected = pairs("twin.db", &arguments);
        assert!(expected.len() > 1200 && pairs(&twins.schema.url, &arguments) == expected, "{arguments:?}");
    }
    assert_eq!(twins.ok(&["join", "b", "@k", "--axis", "child", "--algorithm", "sql", "--count"]), "601\n");
    assert_eq!(twins.ok(&["join", "a", "absent", "--count"]), "0\n");
}
