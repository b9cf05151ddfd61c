//! A plain tree that is edited as text would be: names stay as written.

use twigsql::Position;

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Element,
    Attribute,
    Text,
    Comment,
    Instruction,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Kind,
    pub name: String,
    pub value: String,
    pub declarations: &'static str,
    /// The attributes, then the children.
    pub inside: Vec<Node>,
    pub is_selected: bool,
}

#[derive(Clone, Debug)]
pub enum Change {
    Insert(Vec<Node>, Position),
    Delete,
    Set(String),
    Rename(String),
    SetAttribute(String, String),
}

impl Node {
    pub fn new(kind: Kind, name: &str, value: &str) -> Self {
        Self {
            kind,
            name: name.into(),
            value: value.into(),
            declarations: "",
            inside: Vec::new(),
            is_selected: false,
        }
    }

    fn attribute_count(&self) -> usize {
        self.inside.iter().take_while(|node| node.kind == Kind::Attribute).count()
    }

    /// Calls `visit` with each node in document order, and its depth.
    pub fn walk(nodes: &mut [Self], depth: usize, visit: &mut impl FnMut(&mut Self, usize)) {
        for node in nodes {
            visit(node, depth);
            Self::walk(&mut node.inside, depth + 1, visit);
        }
    }

    pub fn has_duplicate_attributes(&self) -> bool {
        let own = &self.inside[..self.attribute_count()];
        own.iter().enumerate().any(|(index, one)| own[..index].iter().any(|other| other.name == one.name))
    }

    pub fn write(&self) -> String {
        let escaped = self.value.replace('&', "&amp;").replace('<', "&lt;");
        let Self { name, value, declarations, .. } = self;
        match self.kind {
            Kind::Attribute => format!(" {name}=\"{escaped}\""),
            Kind::Text => escaped,
            Kind::Comment => format!("<!--{value}-->"),
            Kind::Instruction => format!("<?{}?>", format!("{name} {value}").trim_end()),
            Kind::Element => {
                let (attributes, children) = self.inside.split_at(self.attribute_count());
                let [attributes, children] =
                    [attributes, children].map(|nodes| nodes.iter().map(Self::write).collect::<String>());
                match children.as_str() {
                    "" => format!("<{name}{declarations}{attributes}/>"),
                    _ => format!("<{name}{declarations}{attributes}>{children}</{name}>"),
                }
            }
        }
    }
}

/// Makes the change at each selected node, and joins adjacent text.
pub fn apply(nodes: Vec<Node>, change: &Change) -> Vec<Node> {
    let mut changed = Vec::new();
    for mut node in nodes {
        node.inside = apply(node.inside, change);
        let (mut before, mut after, attributes) = (Vec::new(), Vec::new(), node.attribute_count());
        match change {
            _ if !std::mem::take(&mut node.is_selected) => {}
            Change::Delete => continue,
            Change::Insert(new, Position::Before) => before.clone_from(new),
            Change::Insert(new, Position::After) => after.clone_from(new),
            Change::Insert(new, Position::First) => {
                drop(node.inside.splice(attributes..attributes, new.clone()))
            }
            Change::Insert(new, _) => node.inside.extend(new.clone()),
            Change::Set(value) if node.kind == Kind::Element => {
                node.inside.truncate(attributes);
                node.inside.push(Node::new(Kind::Text, "", value));
            }
            Change::Set(value) => node.value.clone_from(value),
            Change::Rename(name) => node.name.clone_from(name),
            Change::SetAttribute(name, value) => {
                match node.inside[..attributes].iter_mut().find(|old| old.name == *name) {
                    Some(old) => old.value.clone_from(value),
                    None => node.inside.insert(attributes, Node::new(Kind::Attribute, name, value)),
                }
            }
        }
        node.inside = joined(node.inside);
        changed.extend(before.into_iter().chain([node]).chain(after));
    }
    joined(changed)
}

pub fn joined(nodes: Vec<Node>) -> Vec<Node> {
    let mut joined: Vec<Node> = Vec::new();
    for node in nodes {
        match joined.last_mut() {
            Some(last) if last.kind == Kind::Text && node.kind == Kind::Text => last.value += &node.value,
            _ if node.kind == Kind::Text && node.value.is_empty() => {}
            _ => joined.push(node),
        }
    }
    joined
}
