//! The grammar of the four markup declarations.

use super::external::ExternalId;
use super::subset::Subset;
use super::{AttributeType, Entity};
use crate::xml::chars::name_len;
use crate::xml::error::{Locate, XmlError};
use crate::xml::limits::{MAX_NESTING, MAX_VALUE, nested_too_deep, too_large};
use crate::xml::parse::reference::{Reference, attribute_value, collapse_spaces, reference};

type Parsed<T = ()> = Result<T, XmlError>;

impl Subset<'_> {
    /// `elementdecl | AttlistDecl | EntityDecl | NotationDecl`
    pub fn declaration(&mut self) -> Parsed {
        if self.scanner.eat("<!ELEMENT") {
            self.element()
        } else if self.scanner.eat("<!ATTLIST") {
            self.attribute_list()
        } else if self.scanner.eat("<!ENTITY") {
            self.entity()
        } else if self.scanner.eat("<!NOTATION") {
            self.notation()
        } else {
            Err(self.scanner.expected("<!ELEMENT, <!ATTLIST, <!ENTITY or <!NOTATION"))
        }
    }

    fn end_of_declaration(&mut self) -> Parsed {
        self.space()?;
        self.scanner.expect(">")
    }

    /// `'<!ELEMENT' S Name S ('EMPTY' | 'ANY' | Mixed | children) S? '>'`
    fn element(&mut self) -> Parsed {
        self.required_space()?;
        self.scanner.name("an element's name")?;
        self.required_space()?;
        if self.scanner.eat("(") {
            self.space()?;
            if self.scanner.eat("#PCDATA") { self.mixed()? } else { self.group(1)? }
        } else if !self.scanner.eat("EMPTY") && !self.scanner.eat("ANY") {
            return Err(self.scanner.expected("EMPTY, ANY or `(`"));
        }
        self.end_of_declaration()
    }

    /// `Mixed ::= '(' S? '#PCDATA' (S? '|' S? Name)* S? ')*' | '(' S? '#PCDATA' S? ')'`, after `#PCDATA`.
    fn mixed(&mut self) -> Parsed {
        self.space()?;
        if self.scanner.eat(")") {
            self.scanner.eat("*");
            return Ok(());
        }
        self.scanner.expect("|")?;
        self.alternatives(|subset| subset.scanner.name("an element's name").map(drop))?;
        self.scanner.expect("*")
    }

    /// `S? item (S? '|' S? item)* S? ')'`
    fn alternatives(&mut self, item: fn(&mut Self) -> Parsed) -> Parsed {
        loop {
            self.space()?;
            item(self)?;
            self.space()?;
            if !self.scanner.eat("|") {
                return self.scanner.expect(")");
            }
        }
    }

    /// `(choice | seq) ('?' | '*' | '+')?`, after its `(`.
    fn group(&mut self, depth: usize) -> Parsed {
        if depth > MAX_NESTING {
            return Err(nested_too_deep("the groups of a content model", self.scanner.here()));
        }
        let mut separators: &[&str] = &["|", ","];
        loop {
            self.space()?;
            if self.scanner.eat("(") {
                self.group(depth + 1)?;
            } else {
                self.scanner.name("an element's name or `(`")?;
                self.repetition();
            }
            self.space()?;
            match separators.iter().position(|separator| self.scanner.eat(separator)) {
                Some(index) => separators = &separators[index..=index],
                None => break,
            }
        }
        self.scanner.expect(")")?;
        self.repetition();
        Ok(())
    }

    fn repetition(&mut self) {
        self.scanner.advance(usize::from(self.scanner.rest().starts_with(['?', '*', '+'])));
    }

    /// `'<!ATTLIST' S Name (S Name S AttType S DefaultDecl)* S? '>'`
    fn attribute_list(&mut self) -> Parsed {
        self.required_space()?;
        let element = self.scanner.name("an element's name")?;
        loop {
            let spaced = self.space()?;
            if self.scanner.eat(">") {
                return Ok(());
            }
            if !spaced {
                return Err(self.scanner.expected("a space or `>`"));
            }
            let name = self.scanner.name("an attribute's name or `>`")?;
            self.required_space()?;
            let kind = self.attribute_type()?;
            self.required_space()?;
            let default = self.default_value(kind)?;
            if self.in_full {
                self.dtd
                    .attributes
                    .entry(element.to_string())
                    .or_default()
                    .declare(&name, kind, default, false);
            }
        }
    }

    /// `AttType ::= StringType | TokenizedType | NotationType | Enumeration`
    fn attribute_type(&mut self) -> Parsed<AttributeType> {
        if self.scanner.eat("(") {
            self.alternatives(|subset| subset.scanner.name_token().map(drop))?;
            return Ok(AttributeType::Tokens);
        }
        let len = name_len(self.scanner.rest());
        let kind = match &self.scanner.rest()[..len] {
            "CDATA" => AttributeType::Text,
            "ID" => AttributeType::Id,
            "IDREF" | "IDREFS" | "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" | "NOTATION" => {
                AttributeType::Tokens
            }
            _ => return Err(self.scanner.expected("an attribute type such as CDATA")),
        };
        if &*self.scanner.take(len) == "NOTATION" {
            self.required_space()?;
            self.scanner.expect("(")?;
            self.alternatives(|subset| subset.scanner.name("a notation's name").map(drop))?;
        }
        Ok(kind)
    }

    /// `DefaultDecl ::= '#REQUIRED' | '#IMPLIED' | (('#FIXED' S)? AttValue)`
    fn default_value(&mut self, kind: AttributeType) -> Parsed<Option<String>> {
        if self.scanner.eat("#REQUIRED") || self.scanner.eat("#IMPLIED") {
            return Ok(None);
        }
        if self.scanner.eat("#FIXED") {
            self.required_space()?;
        }
        let (literal, offset) = self.scanner.literal("#REQUIRED, #IMPLIED or a default value")?;
        let mut value = String::new();
        if self.in_full || self.cx.options.strict {
            attribute_value(self.cx, self, &literal, self.scanner.site(offset), &mut value)?;
        }
        if kind != AttributeType::Text {
            collapse_spaces(&mut value, 0);
        }
        Ok(Some(value))
    }

    /// `'<!ENTITY' S ('%' S)? Name S (EntityValue | ExternalID NDataDecl?) S? '>'`
    fn entity(&mut self) -> Parsed {
        self.required_space()?;
        let is_parameter = self.scanner.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.scanner.ncname("an entity's name")?;
        self.required_space()?;
        let entity = if self.scanner.at_quote() {
            Entity::internal(self.entity_value()?)
        } else {
            let id = self.external_id()?;
            if self.space()? && !is_parameter && self.scanner.eat("NDATA") {
                self.required_space()?;
                self.scanner.name("a notation's name")?;
                Entity::Unparsed
            } else {
                Entity::External(id)
            }
        };
        self.end_of_declaration()?;
        let entities = if is_parameter { &mut self.dtd.parameter } else { &mut self.dtd.general };
        entities.entry(name.to_string()).or_insert(entity);
        Ok(())
    }

    /// `EntityValue`, with its character references and parameter entities replaced (4.5).
    fn entity_value(&mut self) -> Parsed<String> {
        let (literal, start) = self.scanner.literal("the entity's text")?;
        let (depth, end) = (self.scanner.depth(), start + literal.len());
        self.scanner.seek(start);
        let mut value = String::new();
        loop {
            let is_own_text = self.scanner.depth() == depth;
            let rest =
                if is_own_text { &literal[self.scanner.offset() - start..] } else { self.scanner.rest() };
            let (plain, rest) = rest.split_at(rest.find(['&', '%']).unwrap_or(rest.len()));
            if value.len() + plain.len() > MAX_VALUE {
                return Err(too_large("this entity", self.scanner.here()));
            }
            value.push_str(plain);
            let plain = plain.len();
            if rest.starts_with('&') {
                let (found, len) = reference(self.cx, rest, self.scanner.here().plus(plain))?;
                match found {
                    Reference::Character('&') if len == 1 => value.push_str("&amp;"),
                    Reference::Character(c) => value.push(c),
                    Reference::Entity(_) => value.push_str(&rest[..len]),
                }
                self.scanner.advance(plain + len);
            } else if rest.starts_with('%') {
                self.scanner.advance(plain);
                self.enter_parameter_entity(false)?;
            } else if is_own_text {
                self.scanner.seek(end + 1);
                return Ok(value);
            } else {
                self.scanner.unwind(self.scanner.depth() - 1);
            }
        }
    }

    /// `'<!NOTATION' S Name S (ExternalID | 'PUBLIC' S PubidLiteral) S? '>'`
    fn notation(&mut self) -> Parsed {
        self.required_space()?;
        self.scanner.ncname("a notation's name")?;
        self.required_space()?;
        if !self.public_id()? {
            self.external_id()?;
        } else if self.space()? && self.scanner.at_quote() {
            self.scanner.literal("a file's name")?;
        }
        self.end_of_declaration()
    }

    /// `ExternalID ::= 'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
    pub fn external_id(&mut self) -> Parsed<ExternalId> {
        if !self.public_id()? && !self.scanner.eat("SYSTEM") {
            return Err(self.scanner.expected("SYSTEM or PUBLIC"));
        }
        self.required_space()?;
        let system = self.scanner.literal("a file's name")?.0.to_string();
        Ok(ExternalId { system, declared_in: self.scanner.file().map(|file| file.path.clone()) })
    }

    /// `'PUBLIC' S PubidLiteral`, if that comes next.
    fn public_id(&mut self) -> Parsed<bool> {
        if !self.scanner.eat("PUBLIC") {
            return Ok(false);
        }
        self.required_space()?;
        let (literal, start) = self.scanner.literal("a public identifier")?;
        match literal.find(|c: char| !c.is_ascii_alphanumeric() && !" \r\n-'()+,./:=?;!*#@$_%".contains(c)) {
            Some(at) => Err(self
                .scanner
                .site(start + at)
                .error("this character is not allowed in a public identifier")),
            None => Ok(true),
        }
    }
}
