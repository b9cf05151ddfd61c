use std::collections::BTreeSet;
use std::io;

use roxmltree::Document;
use twigsql::experiment::{Segments, Treebank, Xmark};

fn text(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn tagged<'a>(document: &'a Document<'_>, tag: &'a str) -> impl Iterator<Item = roxmltree::Node<'a, 'a>> {
    document.descendants().filter(move |node| node.has_tag_name(tag))
}

#[test]
fn a_seed_fixes_the_bytes() {
    let generators: [fn(u64) -> String; 3] = [
        |seed| text(|out| Xmark::default().factor(0.001).seed(seed).write_to(out)),
        |seed| text(|out| Treebank::default().factor(0.001).seed(seed).write_to(out)),
        |seed| text(|out| Segments::default().nodes(5_000).share(0.5).seed(seed).write_to(out)),
    ];
    for generate in generators {
        assert!(generate(1) == generate(1) && generate(1) != generate(2));
    }
}

#[test]
fn xmark_has_the_benchmarks_counts_and_no_dangling_reference() {
    let xml = text(|out| Xmark::default().factor(0.02).write_to(out));
    let site = Document::parse(&xml).unwrap();
    let counts = ["item", "person", "open_auction", "closed_auction", "category"]
        .map(|tag| tagged(&site, tag).count());
    assert_eq!(counts, [435, 510, 240, 195, 20]);
    let tags: Vec<&str> =
        site.descendants().filter(|node| node.is_element()).map(|node| node.tag_name().name()).collect();
    assert!(tags.len().abs_diff(1_666_315 / 50) < 1_500, "{}", tags.len());
    assert_eq!(BTreeSet::from_iter(tags).len(), 74);
    let ids: BTreeSet<&str> = site.descendants().filter_map(|node| node.attribute("id")).collect();
    for attribute in site.descendants().flat_map(|node| node.attributes()) {
        assert!(
            ["featured", "income"].contains(&attribute.name()) || ids.contains(attribute.value()),
            "{attribute:?}"
        );
    }
}

#[test]
fn the_treebank_is_deep_and_recursive() {
    let xml = text(|out| Treebank::default().factor(0.01).write_to(out));
    let bank = Document::parse(&xml).unwrap();
    let elements = bank.descendants().filter(|node| node.is_element()).count();
    assert!((24_377..25_000).contains(&elements), "{elements}");
    assert!(tagged(&bank, "NP").any(|np| np.ancestors().filter(|node| node.has_tag_name("NP")).count() >= 5));
    assert!(bank.descendants().any(|node| node.ancestors().count() > 18));
}

#[test]
fn segments_have_the_shape_asked_for() {
    for (siblings, length, percent) in [(3, 4, 25), (1, 1, 50), (6, 1, 100), (1, 5, 0)] {
        let shape = Segments::default().nodes(1_200).siblings(siblings).length(length);
        let xml = text(|out| shape.share(percent as f64 / 100.0).write_to(out));
        let document = Document::parse(&xml).unwrap();
        for tag in ["a", "d"] {
            assert_eq!(tagged(&document, tag).count(), 600);
            let innermost =
                tagged(&document, tag).filter(|node| !node.children().any(|c| c.has_tag_name(tag)));
            // With a length of 1 the top of a bush forms a segment with its first child.
            assert!(length == 1 || innermost.count() as u64 == 600 / length);
        }
        let joining =
            tagged(&document, "d").filter(|d| d.ancestors().any(|node| node.has_tag_name("a"))).count();
        assert!(joining.abs_diff(6 * percent) as u64 <= siblings * length / 2, "{joining}");
    }
    let cut = text(|out| Segments::default().nodes(257).write_to(out));
    assert_eq!(
        Document::parse(&cut).unwrap().descendants().filter(|node| node.is_element()).count(),
        1 + 257
    );
}
