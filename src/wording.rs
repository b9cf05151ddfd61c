//! The ways out that messages name. The library's messages name its methods, and the command line
//! rewrites those as its flags and commands before it prints them.

use std::fmt;

/// One way out, as the command line and as Rust spell it. It displays as the latter. A `{}` in both stands
/// for an argument, which Rust's spelling has in double quotes.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    command: &'static str,
    library: &'static str,
}

impl Term {
    pub(crate) fn as_str(self) -> &'static str {
        self.library
    }

    pub(crate) fn with(self, argument: &str) -> String {
        self.library.replace("{}", &serde_json::Value::from(argument).to_string())
    }

    #[cfg(feature = "cli")]
    fn rewrite(self, message: &str) -> String {
        let Some((before, after)) = self.library.split_once("{}") else {
            return message.replace(self.library, self.command);
        };
        let (mut rewritten, mut rest) = (String::new(), message);
        while let Some((head, tail)) = rest.split_once(before) {
            let mut strings = serde_json::Deserializer::from_str(tail).into_iter::<String>();
            let argument = strings.next().and_then(Result::ok);
            rewritten.push_str(head);
            rest = match argument.zip(tail[strings.byte_offset()..].strip_prefix(after)) {
                Some((argument, rest)) => {
                    rewritten.push_str(&self.command.replace("{}", &argument.replace('\'', r"'\''")));
                    rest
                }
                None => {
                    rewritten.push_str(before);
                    tail
                }
            };
        }
        rewritten + rest
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.library)
    }
}

/// `a, b and 3 more`
pub(crate) fn first_few(items: &[String], most: usize) -> String {
    match items.split_at_checked(most) {
        Some((named, rest @ [_, ..])) => format!("{} and {} more", named.join(", "), rest.len()),
        _ => items.join(", "),
    }
}

macro_rules! terms {
    ($($(#[$only:meta])? $name:ident: $command:literal, $library:literal;)*) => {
        $($(#[$only])? pub(crate) const $name: Term = Term { command: $command, library: $library };)*

        /// A message of the library's, in the command line's terms.
        #[cfg(feature = "cli")]
        pub(crate) fn for_the_command(message: &str) -> String {
            [$($name),*].iter().fold(message.to_owned(), |message, term| term.rewrite(&message))
        }
    };
}

// A term that starts as another does comes before it.
terms! {
    BIND_PREFIX: "-N {}=URI", "`QueryOptions::namespace` for {}";
    BIND_VARIABLE: "--var {}=VALUE", "`QueryOptions::variable` for {}";
    IGNORE_NAMESPACES: "--ignore-namespaces", "`QueryOptions::ignore_namespaces`";
    ARRAY: "[]", "[] or `Column::with_array`";
    COLUMN: "'{}'", "`Column::from_str({})`";
    SAVE_TABLE: "--into", "`Store::save_table`";
    CONVERT: "`twigsql convert`", "`convert::Conversion`";
    CONVERT_ROWS: "--rows", "`ConvertOptions::rows`";
    NO_FORMULA_GUARD: "--no-formula-guard", "`Format::without_formula_guard`";
    SET_ATTRIBUTE: "set-attribute", "`Edit::set_attribute`";
    USE_SERVER: "write postgres://USER:PASSWORD@HOST:PORT/DATABASE", "use `postgres::Store`";
    #[cfg(feature = "postgres")]
    SCHEMA: "?schema=NAME", "`Store::schema`";

    ENCODING_NAMED: "--encoding {}", "`ReadOptions::encoding({})`";
    EXCLUDE_GLOB: "--exclude '{}'", "`ReadOptions::exclude({})`";
    INCLUDE_ARCHIVES: "--include '{}' --include '*.xml'", "`ReadOptions::include` with {} and \"*.xml\"";
    DTD: "--dtd", "`ReadOptions::dtd`";
    ENCODING: "--encoding", "`ReadOptions::encoding`";
    EXCLUDE: "--exclude", "`ReadOptions::exclude`";
    EXTERNAL_ENTITIES: "--external-entities", "`ReadOptions::external_entities`";
    INCLUDE: "--include", "`ReadOptions::include`";
    MAX_DEPTH: "--max-depth", "`ReadOptions::max_depth`";
    RECOVER: "--recover", "`ReadOptions::recover`";
    SALVAGE: "--salvage", "`ReadOptions::salvage`";
    STRICT: "--strict", "`ReadOptions::strict`";

    GAP: "--gap", "`LoadOptions::gap`";
    KEEP_GOING: "--keep-going", "`LoadOptions::keep_going`";
    NAME: "--name", "`Input::named`";
    REPLACE_DOCUMENT: "--replace", "`LoadOptions::replace`";
    REPLACE_OUTPUT: "--replace", "`Destination::replace`";
    REPLACE_TABLE: "--replace", "`SaveOptions::replace`";
    #[cfg(feature = "postgres")]
    UPDATE: "--update", "`LoadOptions::update`";

    CHECK: "`twigsql check`", "`Store::check`";
    CREATE: "`twigsql load`", "`Store::create`";
    DOCUMENTS: "`twigsql docs`", "`Store::documents`";
    EXPORT: "`twigsql export`", "`postgres::Store::export`";
    LOAD: "`twigsql load`", "`Store::load`";
    REINDEX: "`twigsql reindex`", "`Store::reindex`";
    REMOVE: "`twigsql remove`", "`Store::remove`";
}
