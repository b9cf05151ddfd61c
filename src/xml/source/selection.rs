//! Which files of a folder or an archive are read: by extension, or by the user's globs.

use std::cell::Cell;

use globset::{GlobBuilder, GlobMatcher};

use super::names::{archive_extension, is_hidden, is_xml, without_compression_suffix};
use super::skipped::Reason;
use crate::wording::{EXCLUDE, EXCLUDE_GLOB, INCLUDE, Term};
use crate::xml::error::{XmlError, printable};
use crate::xml::options::ReadOptions;

pub(super) struct Selection {
    include: Vec<Glob>,
    exclude: Vec<Glob>,
}

impl Selection {
    pub fn new(options: &ReadOptions) -> Result<Self, XmlError> {
        let compile = |globs: &[String], option| -> Result<_, _> {
            globs.iter().map(|glob| Glob::new(glob, option)).collect()
        };
        Ok(Self {
            include: compile(&options.include, INCLUDE)?,
            exclude: compile(&options.exclude, EXCLUDE)?,
        })
    }

    /// `path` is inside the input. `is_nested` tells that it leads through an archive in the input.
    pub fn reason_to_skip(&self, path: &str, is_nested: bool) -> Option<Reason> {
        let is_hidden = is_hidden(path);
        // Every glob is tried, so that each knows whether it has ever matched.
        let able = self.include.iter().filter(|glob| glob.names_hidden || !is_hidden);
        let is_included = able.fold(false, |any, glob| glob.matches(path) | any);
        // Globs that only name archives say nothing of the files in them.
        let by_extension =
            self.include.is_empty() || is_nested && self.include.iter().all(|glob| glob.names_archive);
        match () {
            () if self.excludes(path) => Some(Reason::Excluded),
            () if is_included => None,
            () if is_hidden => Some(Reason::Hidden),
            () if by_extension && is_xml(path) => None,
            () if archive_extension(path).is_some() => Some(Reason::Archive),
            () if by_extension => Some(Reason::NotXml),
            () => Some(Reason::NotIncluded),
        }
    }

    pub fn excludes(&self, path: &str) -> bool {
        self.exclude.iter().fold(false, |any, glob| glob.matches(path) | any)
    }

    #[cfg(feature = "compression")]
    pub fn has_includes(&self) -> bool {
        !self.include.is_empty()
    }

    /// Whether a file in a hidden folder can be chosen.
    pub fn enters_hidden_folders(&self) -> bool {
        self.include.iter().any(|glob| glob.names_hidden)
    }

    /// A glob that has matched nothing is probably mistyped.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        self.include.iter().chain(&self.exclude).filter(|glob| !glob.has_matched.get()).map(|glob| {
            format!(
                "the glob `{}` of {} matched no file in a folder or an archive",
                printable(&glob.written),
                glob.option
            )
        })
    }
}

/// For a folder that another has listed: whether each of the files at these paths is read, and the notes on the
/// rest. It fails as the reading would if none is.
#[cfg(feature = "cli")]
pub(crate) fn choose_files(
    folder: &str,
    paths: &[String],
    options: &ReadOptions,
) -> Result<(Vec<bool>, Vec<String>), XmlError> {
    use super::skipped::{Files, Skipped, nothing_chosen};

    let (selection, names) = (Selection::new(options)?, super::names::Names::of_input(folder.into(), folder));
    let (mut skipped, mut left_out) = (Skipped::default(), Files::default());
    let is_read = |path: &String| {
        let Some(reason) = selection.reason_to_skip(path, false) else { return true };
        skipped.add(reason, &names.member(path).source);
        left_out.add(path);
        false
    };
    let chosen: Vec<bool> = paths.iter().map(is_read).collect();
    if !chosen.contains(&true) {
        return Err(nothing_chosen(folder, "folder", &left_out, options.has_globs()));
    }
    Ok((chosen, skipped.notes().chain(selection.notes()).collect()))
}

struct Glob {
    written: String,
    option: Term,
    matcher: GlobMatcher,
    /// With a slash it is matched with the whole path, and otherwise with the file's name.
    has_slash: bool,
    /// As in a shell, `*` alone does not choose what is hidden.
    names_hidden: bool,
    names_archive: bool,
    has_matched: Cell<bool>,
}

impl Glob {
    fn new(written: &str, option: Term) -> Result<Self, XmlError> {
        let relative = written.trim_start_matches("./").trim_start_matches('/');
        let pattern = format!("{relative}{}", if written.ends_with('/') { "**" } else { "" });
        let glob = GlobBuilder::new(&pattern).literal_separator(true).backslash_escape(false).build();
        let glob = glob.map_err(|error| {
            XmlError::of(option.as_str(), format!("`{written}` is not a glob: {}", error.kind()))
                .hint("to match one of * ? [ ] { } itself, put it in brackets, as in [[]")
        })?;
        Ok(Self {
            written: written.to_owned(),
            option,
            matcher: glob.compile_matcher(),
            has_slash: written.contains('/'),
            names_hidden: is_hidden(relative),
            names_archive: archive_extension(relative).is_some(),
            has_matched: Cell::new(false),
        })
    }

    /// `*.xml` also matches `a.xml.gz`, whose document is `a.xml`.
    fn matches(&self, path: &str) -> bool {
        let subject = if self.has_slash { path } else { path.rsplit('/').next().unwrap_or(path) };
        let matches =
            self.matcher.is_match(subject) || self.matcher.is_match(without_compression_suffix(subject));
        self.has_matched.set(self.has_matched.get() || matches);
        matches
    }
}

/// The option that excludes the file at this path inside an input, and no file elsewhere.
pub(in crate::xml) fn option_to_exclude(path: &str) -> String {
    let anchor = if path.contains('/') && !path.starts_with('-') { "" } else { "./" };
    let glob = format!("{anchor}{}", globset::escape(path));
    // What a message cannot show is left to a wildcard, which matches one byte.
    let glob: String = glob
        .chars()
        .map(|c| match c.to_string() {
            shown if printable(&shown) == shown => shown,
            _ => "?".repeat(c.len_utf8()),
        })
        .collect();
    EXCLUDE_GLOB.with(&glob)
}
