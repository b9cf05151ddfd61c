//! A pattern to the syntax tree of the `regex` crate. The grammar is XML Schema's, with XPath's anchors,
//! reluctant quantifiers and groups that do not capture. An error is the words that follow "the pattern".

use regex_syntax::hir::{Capture, Class, ClassUnicode, Hir, Look, Repetition};

use super::classes::{negated, of_escape, of_property, of_ranges};
use crate::xpath::strings::is_blank;

/// How deep groups and classes may nest.
const MOST_DEPTH: usize = 64;

type Parsed<T> = Result<T, String>;

/// The tree, and how many groups capture.
pub(super) fn parse(source: &str, flags: &str) -> Parsed<(Hir, usize)> {
    let mut parser =
        Parser { rest: source, flags, groups: 0, depth: 0, in_class: false, has_consumed: false };
    if flags.contains('q') {
        let each = source.chars().map(|character| class(parser.range(character, character)));
        return Ok((Hir::concat(each.collect()), 0));
    }
    let tree = parser.alternatives()?;
    if parser.peek().is_some() {
        return Err(r"has a ) that closes nothing; write \) for the character".into());
    }
    Ok((tree, parser.groups))
}

fn class(class: ClassUnicode) -> Hir {
    Hir::class(Class::Unicode(class))
}

enum Escape {
    Character(char),
    Class(ClassUnicode),
}

struct Parser<'a> {
    rest: &'a str,
    flags: &'a str,
    groups: usize,
    depth: usize,
    in_class: bool,
    /// Something before this place can match a character.
    has_consumed: bool,
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        if !self.in_class && self.flags.contains('x') {
            self.rest = self.rest.trim_start_matches(is_blank);
        }
        self.rest.chars().next()
    }

    fn next_if(&mut self, is_wanted: impl FnOnce(char) -> bool) -> Option<char> {
        let next = self.peek().filter(|&next| is_wanted(next))?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn next(&mut self) -> Option<char> {
        self.next_if(|_| true)
    }

    fn take(&mut self, wanted: char) -> bool {
        self.next_if(|next| next == wanted).is_some()
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MOST_DEPTH {
            return Err(format!("nests more than {MOST_DEPTH} deep, which is the limit"));
        }
        self.depth += 1;
        let parsed = inside(self);
        self.depth -= 1;
        parsed
    }

    /// The flag `i` concerns characters and ranges, but not `\p{Lu}` and its like.
    fn range(&self, first: char, last: char) -> ClassUnicode {
        let mut range = of_ranges(&[(first, last)]);
        if self.flags.contains('i') {
            range.case_fold_simple();
        }
        range
    }

    /// regExp ::= branch ('|' branch)*
    fn alternatives(&mut self) -> Parsed<Hir> {
        let (mut branches, before, mut after) = (Vec::new(), self.has_consumed, false);
        while branches.is_empty() || self.take('|') {
            let mut pieces = Vec::new();
            self.has_consumed = before;
            while let Some(first) = self.next_if(|next| next != '|' && next != ')') {
                let atom = self.atom(first)?;
                pieces.push(self.quantified(atom)?);
            }
            after |= self.has_consumed;
            branches.push(Hir::concat(pieces));
        }
        self.has_consumed = after;
        Ok(Hir::alternation(branches))
    }

    /// atom ::= NormalChar | charClass | '(' '?:'? regExp ')' | '^' | '$'
    fn atom(&mut self, first: char) -> Parsed<Hir> {
        let is_multiline = self.flags.contains('m');
        let matched = match first {
            '^' if is_multiline && self.has_consumed => return Err(LATE_LINE_START.into()),
            '^' => return Ok(Hir::look(if is_multiline { Look::StartLF } else { Look::Start })),
            '$' => return Ok(Hir::look(if is_multiline { Look::EndLF } else { Look::End })),
            '(' => return self.nested(Self::group),
            '[' => {
                self.in_class = true;
                let parsed = self.class()?;
                self.in_class = false;
                parsed
            }
            '.' if self.flags.contains('s') => negated(ClassUnicode::empty()),
            '.' => negated(of_ranges(&[('\n', '\n'), ('\r', '\r')])),
            '\\' => match self.escape()? {
                Escape::Character(character) => self.range(character, character),
                Escape::Class(class) => class,
            },
            '?' | '*' | '+' | '{' | '}' | ']' => {
                return Err(format!(r"has a stray {first}; write \{first} for the character"));
            }
            _ => self.range(first, first),
        };
        self.has_consumed = true;
        Ok(class(matched))
    }

    fn group(&mut self) -> Parsed<Hir> {
        let captures = !self.take('?');
        if !captures && !self.take(':') {
            return Err(
                "has a (? other than (?: and XPath has no look-around; give flags as an argument".into()
            );
        }
        self.groups += usize::from(captures);
        let (index, inside) = (self.groups as u32, self.alternatives()?);
        if !self.take(')') {
            return Err(r"has a ( that is never closed; write \( for the character".into());
        }
        Ok(if captures { Hir::capture(Capture { index, name: None, sub: inside.into() }) } else { inside })
    }

    /// quantifier ::= ([?*+] | '{' Digits (',' Digits?)? '}') '?'?
    fn quantified(&mut self, atom: Hir) -> Parsed<Hir> {
        let (min, max) = match self.next_if(|next| "?*+{".contains(next)) {
            None => return Ok(atom),
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            Some(_) => self
                .counts()
                .ok_or(r"has a { that starts no count such as {2} or {2,5}; write \{ for the character")?,
        };
        let properties = atom.properties();
        if max != Some(1)
            && properties.look_set().contains(Look::StartLF)
            && properties.maximum_len() != Some(0)
        {
            return Err(LATE_LINE_START.into());
        }
        Ok(Hir::repetition(Repetition { min, max, greedy: !self.take('?'), sub: atom.into() }))
    }

    fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        let count = |this: &mut Self| {
            String::from_iter(std::iter::from_fn(|| this.next_if(|next| next.is_ascii_digit()))).parse().ok()
        };
        let min = count(self)?;
        let max = match self.take(',') {
            false => Some(min),
            true if self.peek() == Some('}') => None,
            true => Some(count(self).filter(|&max| max >= min)?),
        };
        self.take('}').then_some((min, max))
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Parsed<Escape> {
        Ok(match self.next().ok_or(r"ends with a \; write \\ for the character")? {
            'n' => Escape::Character('\n'),
            'r' => Escape::Character('\r'),
            't' => Escape::Character('\t'),
            symbol if r"\|.?*+(){}-[]^$".contains(symbol) => Escape::Character(symbol),
            '1'..='9' => return Err("has a back-reference, which twigsql does not support, since it cannot be matched in linear time".into()),
            letter @ ('p' | 'P') => {
                let is_open = self.take('{');
                let name = String::from_iter(std::iter::from_fn(|| self.next_if(|next| next != '}')));
                let class = of_property(&name).filter(|_| is_open && self.take('}'));
                let class = class.ok_or(r"has a \p that names no category or block, as \p{Lu} and \p{IsGreek} do")?;
                Escape::Class(if letter == 'P' { negated(class) } else { class })
            }
            letter => Escape::Class(of_escape(letter).ok_or_else(|| {
                format!(r"has \{letter}, which XPath lacks; its escapes are \d \s \w \i \c \p{{..}} \n \r \t and those of the characters that mean something in a pattern")
            })?),
        })
    }

    /// After its bracket: charClassExpr ::= '[' '^'? charGroupPart+ ('-' charClassExpr)? ']'
    fn class(&mut self) -> Parsed<ClassUnicode> {
        let is_negated = self.take('^');
        let mut members = self.class_part()?;
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            members.union(&self.class_part()?);
        }
        if is_negated {
            members.negate();
        }
        if self.take('-') && self.take('[') {
            members.difference(&self.nested(Self::class)?);
        }
        if self.take(']') { Ok(members) } else { Err(OPEN_CLASS.into()) }
    }

    /// charGroupPart ::= singleChar ('-' singleChar)? | charClassEsc
    fn class_part(&mut self) -> Parsed<ClassUnicode> {
        let first = match self.class_member()? {
            Escape::Character(first) => first,
            Escape::Class(class) => return Ok(class),
        };
        if ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end)) || !self.take('-') {
            return Ok(self.range(first, first));
        }
        match self.class_member()? {
            Escape::Character(last) if first <= last => Ok(self.range(first, last)),
            _ => Err(format!(
                r"has a range from {first:?} that does not end at a later character; write \- for a hyphen"
            )),
        }
    }

    fn class_member(&mut self) -> Parsed<Escape> {
        match self.next().ok_or(OPEN_CLASS)? {
            '\\' => self.escape(),
            bracket @ ('[' | ']') => {
                Err(format!(r"has a stray {bracket} in a class; write \{bracket} for the character"))
            }
            character => Ok(Escape::Character(character)),
        }
    }
}

const OPEN_CLASS: &str = r"has a [ that is never closed; write \[ for the character";

/// The `regex` crate has a line start after a final line feed, and XPath has none.
const LATE_LINE_START: &str =
    r"has a ^ after other characters, which twigsql does not support with the flag m; write \n for it";
