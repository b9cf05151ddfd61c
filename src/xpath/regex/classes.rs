//! The sets of characters that a pattern can name.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use crate::xml::{is_name_char, is_name_start};

const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po Z Zs Zl Zp \
    S Sm Sc Sk So C Cc Cf Co Cn";

/// The blocks that XML Schema 1.0 knows by names which Unicode has since changed.
const OLD_BLOCKS: [(&str, &[(char, char)]); 3] = [
    ("Greek", &[('\u{370}', '\u{3FF}')]),
    ("CombiningMarksforSymbols", &[('\u{20D0}', '\u{20FF}')]),
    ("PrivateUse", &[('\u{E000}', '\u{F8FF}'), ('\u{F0000}', '\u{FFFFD}'), ('\u{100000}', '\u{10FFFD}')]),
];

pub(super) fn of_ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|&(first, last)| ClassUnicodeRange::new(first, last)))
}

pub(super) fn negated(mut class: ClassUnicode) -> ClassUnicode {
    class.negate();
    class
}

/// A class in the syntax of the `regex` crate, which has Unicode's tables.
fn from_tables(class: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(class).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Literal(only) => {
            str::from_utf8(&only.0).ok()?.chars().next().map(|only| of_ranges(&[(only, only)]))
        }
        _ => None,
    }
}

/// The colon, and the characters that pass a test of XML's names.
fn in_names(passes: fn(char) -> bool) -> ClassUnicode {
    let mut ranges = vec![(':', ':')];
    for character in ('\0'..=char::MAX).filter(|&character| passes(character)) {
        match ranges.last_mut() {
            Some((_, last)) if u32::from(*last) + 1 == u32::from(character) => *last = character,
            _ => ranges.push((character, character)),
        }
    }
    of_ranges(&ranges)
}

/// `\d`, `\S` and their like.
pub(super) fn of_escape(letter: char) -> Option<ClassUnicode> {
    static NAME_STARTS: LazyLock<ClassUnicode> = LazyLock::new(|| in_names(is_name_start));
    static NAME_CHARACTERS: LazyLock<ClassUnicode> = LazyLock::new(|| in_names(is_name_char));
    let class = match letter.to_ascii_lowercase() {
        's' => of_ranges(&[('\t', '\n'), ('\r', '\r'), (' ', ' ')]),
        'i' => NAME_STARTS.clone(),
        'c' => NAME_CHARACTERS.clone(),
        'd' => from_tables(r"\p{Nd}")?,
        'w' => from_tables(r"[^\p{P}\p{Z}\p{C}]")?,
        _ => return None,
    };
    Some(if letter.is_ascii_uppercase() { negated(class) } else { class })
}

/// What `\p{name}` matches: a general category, or a block such as `IsBasicLatin`.
pub(super) fn of_property(name: &str) -> Option<ClassUnicode> {
    let Some(block) = name.strip_prefix("Is") else {
        return from_tables(&format!(
            r"\p{{gc={}}}",
            CATEGORIES.split(' ').find(|category| *category == name)?
        ));
    };
    if let Some((_, ranges)) = OLD_BLOCKS.iter().find(|old| old.0 == block) {
        return Some(of_ranges(ranges));
    }
    if ["HighSurrogates", "HighPrivateUseSurrogates", "LowSurrogates"].contains(&block) {
        return Some(ClassUnicode::empty());
    }
    // Every block starts at a multiple of 16.
    let mut blocks = ('\0'..=char::MAX).step_by(16).filter_map(unicode_blocks::find_unicode_block);
    let found =
        blocks.find(|found| found.name().chars().filter(|&letter| letter != ' ').eq(block.chars()))?;
    Some(of_ranges(&[(char::from_u32(found.start())?, char::from_u32(found.end())?)]))
}
