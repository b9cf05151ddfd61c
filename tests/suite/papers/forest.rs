//! Documents in a store, beside a model of them that owes nothing to the store's numbering but its order.

use fastrand::Rng;
use twigsql::join::Axis;
use twigsql::{Input, LoadOptions, Order, Store};

pub const TAGS: [&str; 4] = ["a", "b", "c", "@k"];

pub struct Member {
    /// After `@` for an attribute.
    pub tag: String,
    pub value: String,
    pub parent: Option<usize>,
    pub order: Order,
}

pub struct Forest {
    pub store: Store,
    pub members: Vec<Member>,
    pub documents: Vec<String>,
}

/// `TWIGSQL_JOIN_CASES` asks for a longer run.
pub fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("TWIGSQL_JOIN_CASES").map_or(default, |cases| cases.parse().unwrap())
}

impl Forest {
    pub fn of(xml: &str) -> Self {
        Self::load(vec![xml.to_owned()], || 1)
    }

    /// Up to three recursive documents, each with a gap of its own.
    pub fn random(rng: &mut Rng) -> Self {
        let documents =
            (0..rng.usize(1..=3)).map(|_| random_element(rng, &mut rng.clone().usize(1..40))).collect();
        Self::load(documents, || [1, 1, 2, 7][rng.usize(..4)])
    }

    fn load(documents: Vec<String>, mut gap: impl FnMut() -> u32) -> Self {
        let mut store = Store::in_memory().unwrap();
        // Replacing moves a document to the end, so these get their docIDs in the reverse of their order.
        for name in (0..documents.len()).rev() {
            store.load(Input::text(name.to_string(), "<a/>"), &LoadOptions::default()).unwrap();
        }
        let mut members = Vec::new();
        for (name, xml) in documents.iter().enumerate() {
            let options = LoadOptions::default().gap(gap()).replace(true);
            store.load(Input::text(name.to_string(), xml), &options).unwrap();
            model(roxmltree::Document::parse(xml).unwrap().root_element(), None, &mut members);
        }
        let sql = r#"SELECT "order" FROM element UNION ALL SELECT "order" FROM attribute ORDER BY 1"#;
        let orders: Vec<Order> = store
            .connection()
            .prepare(sql)
            .unwrap()
            .query_map([], |row| row.get(0))
            .unwrap()
            .flatten()
            .collect();
        assert_eq!(orders.len(), members.len());
        members.iter_mut().zip(orders).for_each(|(member, order)| member.order = order);
        Self { store, members, documents }
    }

    /// `upper` is `None` for the document node.
    pub fn is_below(&self, upper: Option<usize>, axis: Axis, lower: usize) -> bool {
        let parent = self.members[lower].parent;
        parent == upper
            || (axis == Axis::Descendant && parent.is_some_and(|up| self.is_below(upper, axis, up)))
    }

    pub fn with_tag(&self, tag: &str) -> impl Iterator<Item = usize> {
        let fits = move |own: &str| own == tag || (tag == "*" && !own.starts_with('@'));
        (0..self.members.len()).filter(move |&member| fits(&self.members[member].tag))
    }
}

fn random_element(rng: &mut Rng, budget: &mut usize) -> String {
    let tag = ["a", "a", "b", "b", "c"][rng.usize(..5)];
    let attribute = ["", "", " k='x'", " k='y'"][rng.usize(..4)];
    let mut content = ["", "", "x", "y", "<!--x-->"][rng.usize(..5)].to_owned();
    while *budget > 0 && rng.f64() < 0.6 {
        *budget -= 1;
        content += &random_element(rng, budget);
    }
    format!("<{tag}{attribute}>{content}</{tag}>")
}

fn model(element: roxmltree::Node<'_, '_>, parent: Option<usize>, members: &mut Vec<Member>) {
    let own = Some(members.len());
    let value = element.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect();
    members.push(Member { tag: element.tag_name().name().to_owned(), value, parent, order: Order(0) });
    for attribute in element.attributes() {
        let (tag, value) = (format!("@{}", attribute.name()), attribute.value().to_owned());
        members.push(Member { tag, value, parent: own, order: Order(0) });
    }
    element.children().filter(|node| node.is_element()).for_each(|child| model(child, own, members));
}
