//! The nodes that an insert brings.

use std::io;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Bindings;
use crate::Result;
use crate::model::InScope;
use crate::xml::{Name, Prolog, Sink, can_bind, is_name_char, read_fragment};

#[derive(Clone)]
pub(super) struct NewName {
    pub prefix: String,
    /// The URI and the local part.
    pub expanded: (String, String),
}

impl NewName {
    pub(super) fn new(Name { prefix, local, uri }: Name<'_>) -> Self {
        Self { prefix: prefix.to_owned(), expanded: (uri.to_owned(), local.to_owned()) }
    }
}

/// Each but a declaration takes a number.
pub(super) enum Piece {
    Start(NewName),
    Declaration { prefix: String, uri: String },
    Attribute { name: NewName, value: String, is_id: bool },
    End,
    Text(String),
    Comment(String),
    Instruction { target: String, data: String },
}

impl Piece {
    pub(super) fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }
}

#[derive(Default)]
pub(super) struct Fragment {
    pub pieces: Vec<Piece>,
}

/// A fragment as it reads in each scope that it has been put in.
#[derive(Default)]
pub(super) struct Fragments(FxHashMap<InScope, Rc<Fragment>>);

impl Fragments {
    pub(super) fn read(&mut self, xml: &str, scope: InScope, bindings: Bindings<'_>) -> Result<Rc<Fragment>> {
        if let Some(known) = self.0.get(&scope) {
            return Ok(known.clone());
        }
        let inherited: Vec<_> = scope.iter().map(|(prefix, uri)| (prefix.as_str(), uri.as_str())).collect();
        let added: Vec<_> = bindings.iter().copied().filter(|binding| !inherited.contains(binding)).collect();
        let mut fragment = Fragment::default();
        read_fragment(xml, &[inherited, added.clone()].concat(), &mut fragment)??;
        let fragment = Rc::new(fragment.declaring(&added));
        self.0.insert(scope.clone(), fragment.clone());
        Ok(fragment)
    }
}

impl Fragment {
    /// Reads `xml` as if all its prefixes were bound, which leaves the faults that it has anywhere.
    pub(super) fn read_anywhere(xml: &str, notices: &mut Vec<String>) -> Result<Self> {
        let words = xml.split(|character| character != ':' && !is_name_char(character));
        let mut prefixes: Vec<_> = words.filter_map(|word| Some(word.split_once(':')?.0)).collect();
        prefixes.retain(|prefix| !prefix.is_empty() && can_bind(prefix, prefix));
        prefixes.sort_unstable();
        prefixes.dedup();
        // With a space, each is a URI that the fragment will not declare by chance.
        let uris: Vec<_> = prefixes.iter().map(|prefix| format!("{prefix} ")).collect();
        let bindings: Vec<_> = prefixes.into_iter().zip(uris.iter().map(String::as_str)).collect();
        let mut fragment = Self::default();
        notices.extend(read_fragment(xml, &bindings, &mut fragment)??.iter().map(ToString::to_string));
        Ok(fragment)
    }

    /// Declares each of `bindings` on the outermost elements that rely on it.
    fn declaring(self, bindings: Bindings<'_>) -> Self {
        let (mut pieces, mut depth, mut top) = (Vec::new(), 0, 0);
        for piece in self.pieces {
            match piece {
                Piece::Start(_) if depth == 0 => (depth, top) = (1, pieces.len()),
                Piece::Start(_) => depth += 1,
                Piece::End => depth -= 1,
                _ => {}
            }
            if depth == 0 && matches!(piece, Piece::End) {
                for &(prefix, uri) in bindings {
                    let mut own = pieces[top + 1..].iter().map_while(|piece| match piece {
                        Piece::Declaration { prefix, .. } => Some(prefix),
                        _ => None,
                    });
                    let relies = |piece: &Piece| {
                        matches!(piece, Piece::Start(name) | Piece::Attribute { name, .. }
                            if name.prefix == prefix && name.expanded.0 == uri)
                    };
                    if !own.any(|own| own == prefix) && pieces[top..].iter().any(relies) {
                        pieces.insert(top + 1, Piece::Declaration { prefix: prefix.into(), uri: uri.into() });
                    }
                }
            }
            pieces.push(piece);
        }
        Self { pieces }
    }

    fn push(&mut self, piece: Piece) -> io::Result<()> {
        self.pieces.push(piece);
        Ok(())
    }
}

impl Sink for Fragment {
    fn start_element(&mut self, name: Name<'_>) -> io::Result<()> {
        self.push(Piece::Start(NewName::new(name)))
    }

    fn namespace(&mut self, prefix: &str, uri: &str) -> io::Result<()> {
        self.push(Piece::Declaration { prefix: prefix.into(), uri: uri.into() })
    }

    fn attribute(&mut self, name: Name<'_>, value: &str, is_id: bool) -> io::Result<()> {
        self.push(Piece::Attribute { name: NewName::new(name), value: value.into(), is_id })
    }

    fn end_element(&mut self) -> io::Result<()> {
        self.push(Piece::End)
    }

    fn text(&mut self, text: &str) -> io::Result<()> {
        self.push(Piece::Text(text.into()))
    }

    fn comment(&mut self, text: &str) -> io::Result<()> {
        self.push(Piece::Comment(text.into()))
    }

    fn instruction(&mut self, target: &str, data: &str) -> io::Result<()> {
        self.push(Piece::Instruction { target: target.into(), data: data.into() })
    }

    fn end_document(&mut self, _prolog: Prolog) -> io::Result<()> {
        Ok(())
    }
}
