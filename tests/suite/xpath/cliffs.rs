//! Work grows with the data, and no faster. It is counted in steps of SQLite's virtual machine.

use twigsql::rusqlite::StatementStatus;
use twigsql::{Input, LoadOptions, Query, SqlOptions, Store};

use super::engines::{Corpus, pipe, sqlite3_on};

pub const QUERIES: &[&str] = &[
    "//keyword/ancestor::listitem",
    "//item[following::item]",
    "//person/following-sibling::person[1]",
    "//bidder[last()]",
    "(//keyword)[10]",
    "//*[not(*)]",
    "//person[@id = //buyer/@person]",
    "//auction[sum(bidder/increase) > 10 * initial]",
    "//item[contains(description, 'gold')]",
    "//listitem[.//keyword]/text//keyword",
    "/site/items/item[.//keyword]//text/keyword",
    "//item/following::keyword",
    "//item/preceding::keyword[1]",
    "//item[following::item[@id = 'none']]",
    "//item[preceding::*/@id = 'none']",
    "//item[following::comment()]",
    "//person/preceding-sibling::*[2]",
    "//person/following-sibling::node()[1]",
    "//person/following-sibling::text()[1]",
    "//person/following-sibling::name[1]",
    "//person/following-sibling::person[last()]",
    "//person/following-sibling::person[position() > 1]",
    "//person/following-sibling::person[name = 'none'][1]",
    "//*:person/following-sibling::*:person[1]",
    "//person[string(following-sibling::*[@none])]",
    "//person[count(preceding-sibling::person) = 5]",
    "//person[not(name = preceding-sibling::person/name)]",
    "//person[position() mod 2 = 0]",
    "//person[count(../person) > 1]",
    "//person[../person/name = 'none']",
    "//person[contains(.., 'none')]",
    "//person[name != //item/@id]",
    "//person[//name = //buyer/@person]",
    "//person[/site/@id]",
    "//keyword[ancestor::*[.//none or @id = 'none']]",
    "//keyword[count(ancestor::site[1]//item) = 1]",
    "//auction[initial > avg(//initial)]",
    "//auction[initial >= //increase]",
    "//auction[initial = //bidder[1]/increase * 1]",
    "//auction[buyer/@person = ../auction[initial > 5]/buyer/@person]",
    "//auction[not(initial < preceding-sibling::auction/initial)]",
    "//auction[sum(preceding::auction/initial) > 100 * count(following::auction/bidder)]",
    "//buyer[@person = ancestor::*//person/@id]",
    "//person[@id = (name | //buyer/@person)]",
    "//buyer[id(@person)/name]",
    "//keyword[lang('en')]",
    "//person/@id = //item/@id",
    "//person[@id = doc('0.xml')//buyer/@person]",
    "//*[text() = 'gold']",
    "//*[.//text() = 'gold']",
    "//*[text()[. = 'gold']]",
    "//*[text() = 'gold' or text() = '9']",
    "//*/text()[. = 'gold']",
    "//*/node()[self::text()][. = 'gold']",
    "//*/@*[. = 'p2']",
    "//item[@id]//text()[. = 'gold']",
    "//name[not(. = ../preceding-sibling::*/name)]",
    "//name[not(. = ../following-sibling::*/name)]",
    "//@person[not(. = ../preceding::*/@person)]",
    "//buyer[not(ancestor::auction/preceding-sibling::*/buyer/@person = @person)]",
    "//initial[not(. < ../preceding-sibling::*/initial)]",
    "//keyword[count(. | //listitem//keyword) = count(//listitem//keyword)]",
    "//person[count(name | doc('0.xml')//name) = 1]",
    "//person/following-sibling::person[@none][2]",
    "//person[preceding-sibling::person[@id = 'p1' or @id = 'p2'][3]]",
    "distinct-values(//initial)",
    "//auction[some $b in bidder satisfies $b/increase = ('1', '9')]",
    "for $p in //person return count(//auction[buyer/@person = $p/@id])",
    "//auction/string(let $a := . return //person[@id eq $a/buyer/@person][1]/name)",
    "//person[some $a in //auction satisfies $a/buyer/@person = @id]",
    "let $all := //buyer/@person return //person[not(@id = $all)]",
    "//person[@id = distinct-values(//buyer/@person)]",
    "//auction[initial > avg(//initial/number())]",
    "for $a in //auction return $a/initial div count(//auction)",
    "for $p in //person return count($p/preceding-sibling::person)",
    "for $id in //buyer/@person/string() return //person[@id = $id]",
    "//auction/(buyer | initial) except //auction[initial > 5]/buyer",
];

/// A small auction site with `size` of everything.
pub fn site(size: usize) -> String {
    let each = |make: &dyn Fn(usize) -> String| (0..size).map(make).collect::<String>();
    let text = "<text>some <keyword>gold</keyword></text>";
    let items = each(&|n| {
        format!(
            "<item id='i{n}'><description><listitem>{text}<listitem>{text}</listitem></listitem></description></item>"
        )
    });
    let people = each(&|n| format!("<person id='p{n}'><name>n{n}</name></person>"));
    let bid = "<bidder><increase>9</increase></bidder>";
    let auctions =
        each(&|n| format!("<auction><initial>{n}</initial>{bid}{bid}<buyer person='p{}'/></auction>", n * 2));
    format!(
        "<!DOCTYPE site [<!ATTLIST person id ID #IMPLIED>]>\
         <site><items>{items}</items><people>{people}</people><auctions>{auctions}</auctions></site>"
    )
}

/// Plain, analysed, analysed with the optional indexes, and analysed when it was much smaller.
fn each_setup(documents: Vec<String>, count: impl Fn(&Store) -> Vec<u64>) -> Vec<Vec<u64>> {
    let mut grown = Corpus::of(&site(1)).store;
    grown.connection().execute_batch("ANALYZE").unwrap();
    let inputs = documents.iter().enumerate().map(|(index, xml)| Input::text(format!("later {index}"), xml));
    grown.load_all(inputs, &LoadOptions::default()).unwrap();
    let mut store = Corpus::new(documents, 1).store;
    let analysed = |store: &Store| {
        store.connection().execute_batch("ANALYZE").unwrap();
        count(store)
    };
    let mut counts = vec![count(&store), analysed(&store)];
    store.index().unwrap();
    counts.extend([analysed(&store), count(&grown)]);
    counts
}

fn statements() -> Vec<String> {
    let sql = |xpath, options| Query::new(xpath).unwrap().to_sql(&options).unwrap().to_string();
    let mut statements: Vec<_> = QUERIES.iter().map(|xpath| sql(xpath, SqlOptions::default())).collect();
    let column = sql(
        "concat(@id, name, count(../@*), following-sibling::*, count(//item))",
        SqlOptions::default().context(r#"p."order""#),
    );
    statements.push(format!("SELECT ({column}) FROM ({}) AS p", sql("//person", SqlOptions::default())));
    statements
}

fn assert_linear(count: impl Fn(&Store) -> Vec<u64>) {
    let one_document = [100, 400].map(|size| vec![site(size)]);
    let many_documents = [25, 100].map(|documents| vec![site(3); documents]);
    // With many rare names, the statistics say that every name is rare.
    let rare_names = format!("<r>{}</r>", (0..4000).map(|n| format!("<n{n} a{n}=''/>")).collect::<String>());
    let skewed = [100, 400].map(|size| vec![site(size), rare_names.clone()]);
    let mut faults = Vec::new();
    for (shape, sizes) in
        [("one document", one_document), ("many documents", many_documents), ("skew", skewed)]
    {
        let [small, large] = sizes.map(|documents| each_setup(documents, &count));
        for (setup, (small, large)) in small.iter().zip(&large).enumerate() {
            for (index, (small, large)) in
                small.iter().zip(large).enumerate().filter(|(_, (small, large))| **large > 5 * **small)
            {
                // An outermost loop joins across documents, and these all have the same keys.
                if shape == "many documents"
                    && QUERIES
                        .get(index)
                        .is_some_and(|xpath| xpath.starts_with("for") && xpath.contains("= $"))
                {
                    continue;
                }
                faults.push(format!(
                    "{:?} on {shape}, set-up {setup}: from {small} to {large}",
                    QUERIES.get(index)
                ));
            }
        }
    }
    assert!(faults.is_empty(), "four times the data took over five times the steps:\n{}", faults.join("\n"));
}

#[test]
fn work_is_linear_in_the_bundled_sqlite() {
    let statements = statements();
    assert_linear(|store| {
        let steps = |sql: &String| {
            let mut statement = store.connection().prepare(sql).unwrap();
            statement.query_map([], |_| Ok(())).unwrap().for_each(Result::unwrap);
            u64::try_from(statement.get_status(StatementStatus::VmStep)).unwrap()
        };
        statements.iter().map(steps).collect()
    });
}

#[test]
#[ignore = "needs sqlite3"]
fn work_is_linear_in_the_sqlite3_shell() {
    let statements = statements();
    let script = format!(".stats vmstep\n{};\n", statements.join(";\n"));
    assert_linear(|store| {
        let (_folder, mut shell) = sqlite3_on(store);
        let (output, errors) = pipe(&mut shell, &script);
        let steps: Vec<_> =
            output.lines().filter_map(|line| line.strip_prefix("VM-steps: ")?.parse().ok()).collect();
        assert_eq!(steps.len(), statements.len(), "{errors}");
        steps
    });
}

#[test]
fn a_path_from_the_root_reads_only_the_elements_at_its_end() {
    let store = Corpus::of(&site(400).replace("</people>", "<person><age rare=''/></person></people>")).store;
    for xpath in ["/site/people/person/age", "//site//person/age", "/*/*/*/age", "//*[@rare]"] {
        let sql = Query::new(xpath).unwrap().to_sql(&SqlOptions::default()).unwrap();
        let mut statement = store.connection().prepare(sql.sql()).unwrap();
        assert_eq!(statement.query_map([], |_| Ok(())).unwrap().count(), 1);
        assert!(statement.get_status(StatementStatus::VmStep) < 400, "{xpath}");
    }
}

#[test]
fn a_union_of_ancestors_walks_up_once() {
    let store = Corpus::of(&site(20)).store;
    let steps = |axis: &str| {
        (0..24).map(|n| format!("{axis}::n{n}")).chain([format!("{axis}::item")]).collect::<Vec<_>>()
    };
    let (union, names) = (steps("ancestor").join(" | "), steps("self").join(" or "));
    for form in ["//*[#]", "//*[#/@id = 'i3']", "//*[count(#) = 1]"] {
        let [union, step] =
            [format!("({union})[last()]"), format!("ancestor::*[{names}][1]")].map(|nearest| {
                let sql =
                    Query::new(&form.replace('#', &nearest)).unwrap().to_sql(&SqlOptions::default()).unwrap();
                let mut statement = store.connection().prepare(sql.sql()).unwrap();
                (
                    statement.query_map([], |_| Ok(())).unwrap().count(),
                    statement.get_status(StatementStatus::VmStep),
                )
            });
        // An item has seven elements inside.
        let expected = if form.contains("i3") { 7 } else { 7 * 20 };
        assert!(
            union.0 == expected && step.0 == expected && union.1 < 2 * step.1,
            "{form}: {union:?} {step:?}"
        );
    }
}

/// SQLite's time to open a cursor grows with the number that are open, which no counter shows.
#[test]
fn a_chain_of_tests_on_one_path_has_no_more_subqueries_for_being_long() {
    let chains = [
        ("@id = 'p#'", " or "),
        ("name = #", " or "),
        ("@id != 'p#'", " and "),
        ("not(name = 'n#')", " and "),
        ("contains(name, 'n#')", " or "),
        ("count(*) > #1", " or "),
    ];
    for (term, operator) in chains {
        let [short, long] = [2, 400].map(|length| {
            let terms: Vec<_> = (0..length).map(|n| term.replace('#', &n.to_string())).collect();
            let query = Query::new(&format!("//person[{}]", terms.join(operator))).unwrap();
            query.to_sql(&SqlOptions::default()).unwrap().sql().matches("SELECT").count()
        });
        assert_eq!(short, long, "{term}");
    }
}
