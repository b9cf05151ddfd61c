//! Other people's suites: the web-platform-tests for XPath, and Jaxen's.

use roxmltree::{Document, Node};
use twigsql::{Engine, NodeKind, Order, Query, QueryOptions};

use super::engines::{Answer, BUILT_IN, Case, Corpus, Runner};
use crate::support::shared;

/// The Jaxen checks that are not XPath 1.0, by a piece of their text. The list may only shrink.
const EXCLUDED: &[(&str, &str)] = &[
    ("evaluate(", "an extension function of Jaxen's"),
    ("document(", "a function of XSLT's"),
    ("upper-case( servlet-class, ", "a second argument, the locale, is an extension of Jaxen's"),
    ("=$artist", "the variable is not bound, which is an error even where no node reaches it"),
];

fn child<'a, 'input>(parent: Node<'a, 'input>, name: &str) -> Node<'a, 'input> {
    parent.children().find(|child| child.has_tag_name(name)).unwrap()
}

pub fn web_platform_tests(runners: &[Runner]) {
    let text = std::fs::read_to_string(shared("suites/wpt/xml_xpath_tests.xml")).unwrap();
    let suite = Document::parse(&text).unwrap();
    let tests: Vec<_> = suite.root_element().children().filter(Node::is_element).collect();
    assert_eq!(tests.len(), 1024);
    // Many documents to a store, because starting a database's client is slow.
    for tests in tests.chunks(16) {
        let tree = |test: &Node<'_, '_>| {
            text[child(*test, "tree").first_element_child().unwrap().range()].to_owned()
        };
        let corpus = Corpus::new(tests.iter().map(tree).collect(), 1);
        let in_document = |index: usize, xpath: &str| {
            let options = QueryOptions::default().document(format!("{index}.xml"));
            Case { query: Query::with_options(xpath, &options).unwrap(), context: None }
        };
        let xpaths = tests.iter().map(|&test| child(test, "xpath").text().unwrap());
        let cases: Vec<_> = xpaths.enumerate().map(|(index, xpath)| in_document(index, xpath)).collect();
        for (index, answer) in corpus.agreed(&cases, runners).into_iter().enumerate() {
            let field = |name| child(child(tests[index], "result"), name).text().unwrap();
            let named = in_document(index, &format!("//{}", field("localname")));
            let Answer::Nodes(named) = corpus.answer(&named, Engine::Merge) else { unreachable!() };
            let wanted = named[field("nth").parse::<usize>().unwrap()].clone();
            assert_eq!(answer, Answer::Nodes(vec![wanted]), "{:?}", cases[index]);
        }
    }
}

/// Runs the checks of one of Jaxen's documents.
struct Jaxen<'a> {
    corpus: Corpus,
    cases: Vec<Case>,
    checks: Vec<Node<'a, 'a>>,
    /// The checks that must fail to compile, and did.
    refused: usize,
}

impl<'a> Jaxen<'a> {
    /// Notes the checks below `parent`. `prefix` leads from `context` to their context node.
    fn gather(&mut self, parent: Node<'a, 'a>, context: Option<Order>, prefix: &str) {
        for check in parent.children().filter(|check| check.is_element() && !is_excluded(*check)) {
            let xpath = format!("{prefix}{}", check.attribute("select").unwrap());
            let compiled = Query::with_options(&xpath, &bindings(check));
            if check.attribute("exception") == Some("true") {
                assert!(compiled.is_err(), "{xpath}");
                self.refused += 1;
                continue;
            }
            let query = compiled.unwrap_or_else(|error| panic!("{error}"));
            if check.has_tag_name("valueOf") {
                let query = Query::with_options(&format!("string({xpath})"), &bindings(check)).unwrap();
                self.note(Case { query, context }, check);
                continue;
            }
            let from = self.corpus.store.node(context.unwrap_or_default()).unwrap();
            let nodes = from.evaluate(&query).unwrap().into_nodes().unwrap().map(Result::unwrap);
            let nodes: Vec<_> = nodes.map(|node| (node.order(), node.kind())).collect();
            drop(from);
            assert!(!nodes.is_empty() || check.first_element_child().is_none(), "{xpath}");
            if check.has_tag_name("test") {
                self.note(Case { query, context }, check);
            }
            for (order, kind) in nodes {
                match kind {
                    // A namespace node has no number to start from.
                    NodeKind::Namespace => self.gather(check, context, &format!("{xpath}/")),
                    NodeKind::Document => self.gather(check, None, ""),
                    _ => self.gather(check, Some(order), ""),
                }
            }
        }
    }

    fn note(&mut self, case: Case, check: Node<'a, 'a>) {
        self.cases.push(case);
        self.checks.push(check);
    }
}

fn is_excluded(check: Node<'_, '_>) -> bool {
    let mut xpaths = check.ancestors().filter_map(|node| node.attribute("select"));
    xpaths.any(|xpath| EXCLUDED.iter().any(|(piece, _reason)| xpath.contains(piece)))
}

fn bindings(check: Node<'_, '_>) -> QueryOptions {
    let prefixes = check.namespaces().filter_map(|namespace| Some((namespace.name()?, namespace.uri())));
    let options =
        prefixes.fold(QueryOptions::default(), |options, (prefix, uri)| options.namespace(prefix, uri));
    let variables = check
        .ancestors()
        .flat_map(|node| node.attributes())
        .filter(|variable| variable.namespace().is_some());
    variables.fold(options, |options, variable| options.variable(variable.name(), variable.value()))
}

pub fn jaxen(runners: &[Runner]) {
    let text = std::fs::read_to_string(shared("suites/jaxen/xml/test/tests.xml")).unwrap();
    let suite = Document::parse(&text).unwrap();
    let mut passed = 0;
    for document in suite.root_element().children().filter(Node::is_element) {
        let file = shared("suites/jaxen").join(document.attribute("url").unwrap());
        let corpus = Corpus::of(&String::from_utf8_lossy(&std::fs::read(file).unwrap()));
        let mut run = Jaxen { corpus, cases: Vec::new(), checks: Vec::new(), refused: 0 };
        run.gather(document, None, "");
        let answers = run.corpus.agreed(&run.cases, runners);
        for ((answer, check), case) in answers.into_iter().zip(&run.checks).zip(&run.cases) {
            match (answer, check.attribute("count")) {
                (Answer::Nodes(nodes), Some(count)) => assert_eq!(nodes.len().to_string(), count, "{case:?}"),
                (Answer::Nodes(_), None) => {}
                (text, _) => {
                    assert_eq!(text, Answer::Text(check.text().unwrap_or_default().into()), "{case:?}")
                }
            }
        }
        passed += run.checks.len() + run.refused;
    }
    let checks = suite.descendants().filter(|node| node.has_tag_name("test") || node.has_tag_name("valueOf"));
    let (excluded, included): (Vec<_>, Vec<_>) = checks.partition(|check| is_excluded(*check));
    assert_eq!((passed, excluded.len()), (included.len(), 16));
}

#[test]
#[ignore = "needs ../shared and sqlite3"]
fn web_platform_tests_pass_on_sqlite() {
    web_platform_tests(&[Runner::Bound, Runner::Shell]);
}

#[test]
#[ignore = "needs ../shared and sqlite3"]
fn jaxen_passes_on_sqlite() {
    jaxen(&[BUILT_IN, &[Runner::Shell]].concat());
}
