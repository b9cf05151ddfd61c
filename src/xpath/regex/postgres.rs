//! A pattern in PostgreSQL's syntax, where it has the same meaning there.
//!
//! Whether a text matches is the same in both. Which part of it matches is not: XPath takes the first
//! alternative that succeeds, and PostgreSQL the longest match, so `a|ab` finds different things in `ab`.
//! A pattern for `replace()` or `tokenize()` is therefore written only if it is proved to find the same.

use regex_automata::dfa::onepass;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{Compiler, NFA};
use regex_automata::util::start;
use regex_automata::{Anchored, MatchKind};
use regex_syntax::hir::{Class, Hir, HirKind, Look, Repetition};
use rustc_hash::FxHashSet;

use super::{Piece, Regex};

/// PostgreSQL's limit on a count in braces.
const MOST_COUNT: u32 = 255;
/// The proof gives up after this many pairs of states.
const MOST_STATES: usize = 20_000;

const LARGE_COUNT: &str = "PostgreSQL takes no count above 255 in a pattern; test string-length() instead";
const MANY_GROUPS: &str = "PostgreSQL takes at most nine groups in a replacement; use replace() twice";
const OTHER_MATCH: &str = "PostgreSQL takes the longest match and XPath the first, and for this pattern they \
    can differ; rewrite it so that it matches in one way only, as with [^,]* for .*? before a comma";

/// Why a pattern cannot be written.
type Written<T> = Result<T, &'static str>;

/// For `matches()`.
pub(crate) fn for_testing(regex: &Regex) -> Written<String> {
    Writer { groups: &[], keeps_reluctance: false }.written(&regex.0.tree)
}

/// The pattern and the replacement, for `replace()`. With no pieces, the pattern is for `tokenize()`.
pub(crate) fn for_cutting(regex: &Regex, pieces: &[Piece]) -> Written<[String; 2]> {
    let tree = &regex.0.tree;
    let mut captures = Vec::new();
    collect_captures(tree, false, &mut captures);
    captures
        .retain(|(index, _)| pieces.iter().any(|piece| matches!(piece, Piece::Group(used) if used == index)));
    let groups: Vec<usize> = captures.iter().map(|capture| capture.0).collect();
    if groups.len() > 9 {
        return Err(MANY_GROUPS);
    }
    let is_flat = has_one_best_match(tree);
    if !is_flat {
        let automaton = Compiler::new().build_from_hir(tree).map_err(|_| OTHER_MATCH)?;
        // In a pattern that needs no backtracking, a match has its groups in one way only.
        let has_same_groups = groups.is_empty()
            || !captures.iter().any(|capture| capture.1)
                && onepass::DFA::new_from_nfa(automaton.clone()).is_ok();
        if !has_same_groups || first_is_longest(&automaton) != Some(true) {
            return Err(OTHER_MATCH);
        }
    }
    let spelled = |piece: &Piece| match *piece {
        Piece::Character('\\') => r"\\".to_owned(),
        Piece::Character(character) => character.to_string(),
        Piece::Group(0) => r"\&".to_owned(),
        Piece::Group(group) => groups
            .iter()
            .position(|&kept| kept == group)
            .map(|at| format!(r"\{}", at + 1))
            .unwrap_or_default(),
    };
    Ok([
        Writer { groups: &groups, keeps_reluctance: is_flat }.written(tree)?,
        pieces.iter().map(spelled).collect(),
    ])
}

/// Each group's number, and whether it can match several times, in the order of the groups.
fn collect_captures(tree: &Hir, repeats: bool, found: &mut Vec<(usize, bool)>) {
    if let HirKind::Capture(capture) = tree.kind() {
        found.push((capture.index as usize, repeats));
    }
    let repeats =
        repeats || matches!(tree.kind(), HirKind::Repetition(repetition) if repetition.max != Some(1));
    tree.kind().subs().iter().for_each(|part| collect_captures(part, repeats, found));
}

/// Whether the pattern is a run of characters and repeated characters, in which both find the same.
///
/// Of two matches of such a run from one place, the later of each boundary is a match too, and so is the
/// earlier. So if all are greedy, or all reluctant, one match is best by either rule. If the run ends with
/// `$`, the match's end is fixed, and both share the text out from the left.
fn has_one_best_match(tree: &Hir) -> bool {
    let parts = if let HirKind::Concat(parts) = tree.kind() { parts } else { std::slice::from_ref(tree) };
    let is_uniform = |greeds: Vec<bool>| greeds.iter().all(|&greedy| greedy == greeds[0]);
    let ends_at_end = parts.last().is_some_and(|last| matches!(last.kind(), HirKind::Look(Look::End)));
    let judged = if ends_at_end { parts } else { std::slice::from_ref(tree) };
    judged.iter().all(|part| greeds(part).is_some_and(is_uniform))
}

/// Whether each repetition of a flat run is greedy. `None` for anything else.
fn greeds(tree: &Hir) -> Option<Vec<bool>> {
    match tree.kind() {
        HirKind::Alternation(_) => None,
        HirKind::Repetition(Repetition { min, max, greedy, sub }) => {
            let is_character = match sub.kind() {
                HirKind::Literal(bytes) => String::from_utf8_lossy(&bytes.0).chars().count() == 1,
                other => matches!(other, HirKind::Class(_)),
            };
            is_character.then(|| Vec::from_iter((Some(*min) != *max).then_some(*greedy)))
        }
        other => Some(other.subs().iter().map(greeds).collect::<Option<Vec<_>>>()?.concat()),
    }
}

/// Runs the automata for the first match and for all matches side by side, on every text at once. The first
/// is the longest unless some text ends a match in the second alone. `None` if that takes too long.
fn first_is_longest(automaton: &NFA) -> Option<bool> {
    let build = |kind| {
        let config =
            DFA::config().match_kind(kind).cache_capacity(64 << 20).minimum_cache_clear_count(Some(0));
        DFA::builder().configure(config).build_from_nfa(automaton.clone()).ok()
    };
    let (first, all) = (build(MatchKind::LeftmostFirst)?, build(MatchKind::All)?);
    let (first_cache, all_cache) = (&mut first.create_cache(), &mut all.create_cache());
    let (mut unvisited, mut seen) = (Vec::new(), FxHashSet::default());
    for before in [None, Some(b'\n'), Some(b' ')] {
        let start = start::Config::new().anchored(Anchored::Yes).look_behind(before);
        unvisited
            .push((first.start_state(first_cache, &start).ok()?, all.start_state(all_cache, &start).ok()?));
    }
    while let Some((in_first, in_all)) = unvisited.pop() {
        for unit in all.byte_classes().representatives(..) {
            let step = |dfa: &DFA, cache, state| match unit.as_u8() {
                Some(byte) => dfa.next_state(cache, state, byte).ok(),
                None => dfa.next_eoi_state(cache, state).ok(),
            };
            let next = (step(&first, &mut *first_cache, in_first)?, step(&all, &mut *all_cache, in_all)?);
            if next.1.is_match() && !next.0.is_match() {
                return Some(false);
            }
            if !unit.is_eoi() && !next.1.is_dead() && seen.insert(next) {
                unvisited.push(next);
            }
        }
        if seen.len() > MOST_STATES {
            return None;
        }
    }
    Some(true)
}

struct Writer<'a> {
    /// The groups that are to capture.
    groups: &'a [usize],
    keeps_reluctance: bool,
}

impl Writer<'_> {
    fn written(&self, tree: &Hir) -> Written<String> {
        let all = |parts: &[Hir]| parts.iter().map(|part| self.written(part)).collect::<Written<Vec<_>>>();
        Ok(match tree.kind() {
            HirKind::Empty => String::new(),
            HirKind::Literal(bytes) => String::from_utf8_lossy(&bytes.0).chars().map(escaped).collect(),
            HirKind::Class(class) => {
                let unicode = match class {
                    Class::Unicode(class) => Some(class.clone()),
                    Class::Bytes(class) => class.to_unicode_class(),
                };
                let spelled =
                    |range: &regex_syntax::hir::ClassUnicodeRange| match range.start() == range.end() {
                        true => escaped(range.start()),
                        false => format!("{}-{}", escaped(range.start()), escaped(range.end())),
                    };
                let ranges: String = unicode.iter().flat_map(|class| class.ranges()).map(spelled).collect();
                // No text has U+0000, so it stands for no character.
                format!("[{}]", if ranges.is_empty() { escaped('\0') } else { ranges })
            }
            HirKind::Look(Look::Start) => "^".into(),
            HirKind::Look(Look::StartLF) => r"(?:^|(?<=\n)(?=.))".into(),
            HirKind::Look(Look::EndLF) => r"(?:$|(?=\n))".into(),
            HirKind::Look(_) => "$".into(),
            HirKind::Repetition(Repetition { min, max, greedy, sub }) => {
                let mark = if self.keeps_reluctance && !greedy { "?" } else { "" };
                let count = match (*min, *max) {
                    (min, max) if max.unwrap_or(min) > MOST_COUNT => return Err(LARGE_COUNT),
                    (min, Some(max)) if min == max => format!("{{{min}}}"),
                    (0, None) => format!("*{mark}"),
                    (1, None) => format!("+{mark}"),
                    (min, max) => {
                        format!("{{{min},{}}}{mark}", max.map(|max| max.to_string()).unwrap_or_default())
                    }
                };
                format!("(?:{}){count}", self.written(sub)?)
            }
            HirKind::Capture(capture) if self.groups.contains(&(capture.index as usize)) => {
                format!("({})", self.written(&capture.sub)?)
            }
            HirKind::Capture(capture) => self.written(&capture.sub)?,
            HirKind::Concat(parts) => all(parts)?.concat(),
            HirKind::Alternation(parts) => format!("(?:{})", all(parts)?.join("|")),
        })
    }
}

/// A character as itself, in a class or outside one.
fn escaped(character: char) -> String {
    match u32::from(character) {
        _ if character.is_ascii_alphanumeric() => character.to_string(),
        _ if character.is_ascii_punctuation() => format!(r"\{character}"),
        code @ ..0x10000 => format!(r"\u{code:04X}"),
        code => format!(r"\U{code:08X}"),
    }
}
