//! The columns that are inferred, and that they drop no value.

use fastrand::Rng;
use serde_json::json;
use twigsql::{QueryOptions, Store};

use super::{agreed, table};
use crate::support::store_of;

fn columns(store: &Store, rows: &str) -> Vec<String> {
    table(store, rows, &[]).columns().iter().map(ToString::to_string).collect()
}

#[track_caller]
fn infers(xml: &str, rows: &str, expected: &[&str]) {
    assert_eq!(columns(&store_of(&[xml]), rows), expected);
}

#[test]
fn attributes_and_leaves_are_named_by_their_paths() {
    let xml = "<r><p id='1'><home><zip-code>1</zip-code></home><flag/><link to='x'/><cost in='EUR'>2</cost></p></r>";
    let expected = [
        "id=@id",
        "home_zip_code=home/zip-code",
        "flag=flag",
        "link_to=link/@to",
        "cost=cost",
        "cost_in=cost/@in",
    ];
    infers(xml, "//p", &expected);
}

#[test]
fn what_repeats_in_any_row_is_an_array_though_the_counts_hide_it() {
    let xml = "<r><p><t k='1'>a</t><t>b</t><s><u>c</u></s><s/></p><p/><p/></r>";
    infers(xml, "//p", &["t[]=t", "t_k[]=t/@k", "s_u[]=s/u"]);
}

#[test]
fn mixed_content_stays_whole() {
    let xml = "<r><p><t lang='en'>a <i k='1'>b</i></t><v>1</v></p><p><v><low>2</low></v></p></r>";
    infers(xml, "//p", &["t=t", "t_lang=t/@lang", "t_k[]=t//@k", "v=v[not(*)]", "v_low=v/low"]);
    infers(xml, "//t", &["t=.", "lang=@lang", "i=i", "i_k=i/@k"]);
}

#[test]
fn rows_can_be_leaves_of_any_kind_and_of_several_names() {
    let xml = "<r><a k='1'>x</a><b>y</b></r>";
    infers(xml, "//a", &["a=.", "k=@k"]);
    infers(xml, "//@k", &["k=."]);
    infers(xml, "//text()", &["value=."]);
    infers(xml, "/r/*", &["element=name()", "value=.", "k=@k"]);
    infers(xml, "/", &["r_a=r/a", "r_a_k=r/a/@k", "r_b=r/b"]);
    infers(xml, "//nothing", &["value=."]);
}

#[test]
fn what_only_other_nodes_have_gives_no_column() {
    let xml = "<r><p id='1'><a>x</a><flag/></p><p k='2'><a><b/></a><flag on='1'/><c/></p><p/></r>";
    infers(xml, "//p[@id]", &["id=@id", "a=a", "flag=flag"]);
    infers(xml, "//p[3]", &["p=."]);
    infers(
        "<r><p><x>1</x></p><p><y>2</y></p></r>",
        "/r | //p[1]",
        &["element=name()", "p_x[]=p/x", "p_y[]=p/y", "x=x"],
    );
    let first = store_of(&["<r><a/></r>", "<r><b/></r>"]);
    assert_eq!(columns(&first, "doc('1.xml')"), ["r_b=r/b"]);
    let leaves: String = (0..1700).map(|number| format!("<e{number}/>")).collect();
    infers(&format!("<r><p><a/></p><p>{leaves}</p></r>"), "//p[a]", &["a=a"]);
}

#[test]
fn names_that_clash_are_told_apart() {
    let xml = "<p xmlns='u' xmlns:dc='v' id='1' xml:lang='en'><dc:id>2</dc:id><id>3</id><ID>4</ID></p>";
    infers(xml, "/*", &["id_attr=@id", "lang=@xml:lang", "dc_id=dc:id", "id=_:id", "ID_2=_:ID"]);
}

#[test]
fn a_prefix_with_two_meanings_is_replaced() {
    let store = store_of(&["<r><a xmlns='u'>1</a><a xmlns='v'>2</a></r>"]);
    assert_eq!(columns(&store, "/r"), ["a=ns1:a", "ns2_a=ns2:a"]);
    let ignoring = store.table("/r", [], &QueryOptions::default().ignore_namespaces(true)).unwrap();
    assert_eq!(agreed(&store, &ignoring), json!([[["1", "2"]]]));
}

#[test]
fn recursion_is_folded() {
    let xml =
        format!("<p><n>top</n>{}{}</p>", "<list k='1'><item>x</item>".repeat(200), "</list>".repeat(200));
    infers(&xml, "/p", &["n=n", "list[]=list//text()[normalize-space()]", "list_k[]=list//@k"]);
}

#[test]
fn a_name_that_another_row_has_is_no_recursion() {
    let xml = "<r><author><name>a</name></author><book><author><name>b</name></author></book></r>";
    infers(xml, "/r/*", &["element=name()", "name=name", "author_name=author/name"]);
}

#[test]
fn very_wide_rows_are_folded_or_refused() {
    let leaves: String = (0..1700).map(|number| format!("<e{number}>x</e{number}>")).collect();
    let store = store_of(&[&format!("<r><all>{leaves}</all></r>")]);
    assert_eq!(columns(&store, "/r"), ["all[]=all//text()[normalize-space()]"]);
    let error = store.table("/r/all", [], &QueryOptions::default()).unwrap_err();
    assert!(error.to_string().contains("more than 1600 columns"), "{error}");
}

/// Every value is distinct, and none is part of another.
fn random_element(random: &mut Rng, depth: usize, xml: &mut String) {
    let name = ["a", "b", "A", "p:a", "a_b", "text"][random.usize(..6)];
    *xml += &format!("<{name}");
    for attribute in ["a", "b", "p:a"] {
        if random.u8(..5) == 0 {
            *xml += &format!(" {attribute}='({})'", xml.len());
        }
    }
    *xml += if random.u8(..12) == 0 { " xmlns='d'>" } else { ">" };
    let children = if depth == 0 { 0 } else { random.usize(..4) };
    for child in 0..=children {
        if random.u8(..10) < if children == 0 { 8 } else { 1 } {
            *xml += &format!("({})", xml.len());
        }
        if child < children {
            random_element(random, depth - 1, xml);
        }
    }
    *xml += &format!("</{name}>");
}

#[test]
fn no_value_is_dropped() {
    let documents = std::env::var("TWIGSQL_TABLE_CASES").map_or(40, |count| count.parse().unwrap());
    for seed in 0..documents {
        let (mut random, mut xml) = (Rng::with_seed(seed), "<r xmlns:p='u'>".to_owned());
        (0..3).for_each(|_| random_element(&mut random, 3, &mut xml));
        xml += "</r>";
        let (store, tree) = (store_of(&[&xml]), roxmltree::Document::parse(&xml).unwrap());
        let elements = || tree.descendants().filter(roxmltree::Node::is_element);
        let cases: [(&str, Vec<_>); 5] = [
            ("(//*)[position() mod 3 = 0]", elements().skip(2).step_by(3).collect()),
            ("/", vec![tree.root()]),
            ("/r/*", tree.root_element().children().collect()),
            ("//*", elements().collect()),
            ("//*[local-name() = 'b']", elements().filter(|node| node.tag_name().name() == "b").collect()),
        ];
        for (rows, nodes) in cases {
            let options = QueryOptions::default().ignore_namespaces(seed % 4 == 0);
            let found = agreed(&store, &store.table(rows, [], &options).unwrap());
            assert_eq!(found.as_array().unwrap().len(), nodes.len());
            for (row, node) in found.as_array().unwrap().iter().map(ToString::to_string).zip(nodes) {
                for inner in node.descendants() {
                    let values = inner.attributes().map(|attribute| attribute.value()).chain(inner.text());
                    values.for_each(|value| assert!(row.contains(value), "{rows} drops {value} of {xml}"));
                }
            }
        }
    }
}
