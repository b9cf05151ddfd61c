//! Load, export, load gives the same rows. Set `TWIGSQL_ROUND_TRIPS` for a long run.

use fastrand::Rng;
use twigsql::{Input, ReadOptions, Store};

use super::{load, single};
use crate::support::{export, rows};

/// Character data as it is written, and what it stands for.
const TEXTS: &[(&str, &str)] = &[
    ("word", "word"),
    (" ", " "),
    ("\r\n\t", "\n\t"),
    ("\r ", "\n "),
    ("&#13;&#10;", "\r\n"),
    ("&lt;&amp;&gt;&quot;&apos;", "<&>\"'"),
    ("]]&gt;", "]]>"),
    ("é\u{85}\u{2028}書😀", "é\u{85}\u{2028}書😀"),
    ("&#x10FFFF;", "\u{10FFFF}"),
    ("&plain;", "an entity"),
];

/// Content that an attribute cannot hold, and its part of the string value.
const MARKUP: &[(&str, &str)] = &[
    ("<![CDATA[<&]]]]>&gt;", "<&]]>"),
    ("<![CDATA[]]>", ""),
    ("<!-- <a> & - -->", ""),
    ("<!---->", ""),
    ("<?target  data ? > ?>", ""),
    ("<?empty?>", ""),
    ("&marked;", "(an entity)"),
];

const ENTITIES: &str = "<!ENTITY plain 'an entity'><!ENTITY marked '(<b id=\"e\">&plain;</b>)'>";

/// Declarations that may stand in the internal subset, in a given DTD, or nowhere.
const DECLARATIONS: &[&str] = &[
    "<!ATTLIST a id ID #IMPLIED>",
    "<!ATTLIST a id CDATA 'not an ID'>",
    "<!ATTLIST p:a id ID #IMPLIED q:k NMTOKENS ' x  y '>",
    "<!ATTLIST b k CDATA '&plain;&#9;' xmlns CDATA 'urn:default'>",
    "<!ENTITY % more '<!ATTLIST 名 k ID #IMPLIED>'>%more;",
    "<!-- ]> --><?in dtd?><!NOTATION n PUBLIC 'n'>",
];

struct Generator {
    rng: Rng,
    xml: String,
    string_value: String,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())]
    }

    fn some_of(&mut self, choices: &[&'static str]) -> Vec<&'static str> {
        let mut chosen: Vec<_> = choices.iter().copied().filter(|_| self.rng.u8(..3) == 0).collect();
        self.rng.shuffle(&mut chosen);
        chosen
    }

    fn element(&mut self, depth: usize) {
        let name = self.pick(&["a", "b", "p:a", "q:a", "名"]);
        let mut tag = format!("<{name}");
        if depth == 0 {
            tag += " xmlns:p='urn:p' xmlns:q='urn:q'";
        } else {
            tag += self.pick(&[
                "",
                "",
                " xmlns=''",
                " xmlns='urn:p'",
                " xmlns:p='urn:&amp;&#9;'",
                " xmlns:q='urn:p'",
            ]);
        }
        tag += self.pick(&["", "", " xml:space='preserve'", " xml:space='default'"]);
        for attribute in self.some_of(&["id", "k", "q:k", "xml:id"]) {
            let value: String = (0..self.rng.u8(..4)).map(|_| self.pick(TEXTS).0).collect();
            let quote = self.pick(&['"', '\'']);
            tag += &format!("\n{attribute}={quote}{value}{quote}");
        }
        self.xml += &(tag + ">");
        for _ in 0..self.rng.u8(..7) {
            let (written, meant) = match self.rng.u8(..5) {
                0 | 1 if depth < 5 => {
                    self.element(depth + 1);
                    continue;
                }
                2 => self.pick(MARKUP),
                _ => self.pick(TEXTS),
            };
            self.xml += written;
            self.string_value += meant;
        }
        self.xml += &format!("</{name}>");
    }

    fn document(&mut self) -> Vec<u8> {
        let misc = ["", "\n", "<!--outside-->", "<?outside?>"];
        self.xml = [
            self.pick(&["", "<?xml version='1.0'?>", "<?xml version='1.0' standalone='yes'?>"]),
            self.pick(&misc),
            self.pick(&["<!DOCTYPE a [", "<!DOCTYPE a PUBLIC 'p' \"it's absent\" ["]),
            ENTITIES,
            &self.some_of(DECLARATIONS).concat(),
            "]>",
            self.pick(&misc),
        ]
        .concat();
        self.element(0);
        let epilog = self.pick(&misc);
        self.xml += epilog;
        match self.rng.u8(..3) {
            0 => format!("\u{FEFF}{}", self.xml).encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => self.xml.clone().into_bytes(),
        }
    }
}

fn base_tables(store: &Store) -> Vec<Vec<String>> {
    let tables = [
        "document",
        "element",
        "attribute",
        "value",
        "path",
        "name",
        "twigsql_namespace",
        "twigsql_id_declaration",
    ];
    tables.iter().map(|table| rows(store, &format!("SELECT * FROM {table} ORDER BY 1, 2, 3"))).collect()
}

#[test]
fn an_exported_document_loads_as_the_same_rows() {
    let folder = tempfile::tempdir().unwrap();
    let dtd = folder.path().join("given.dtd");
    for seed in 0..std::env::var("TWIGSQL_ROUND_TRIPS").map_or(150, |count| count.parse().unwrap()) {
        let mut generator =
            Generator { rng: Rng::with_seed(seed), xml: String::new(), string_value: String::new() };
        let bytes = generator.document();
        let strips = seed % 5 == 0;
        let mut options = ReadOptions::default().strip_whitespace(strips);
        if seed % 3 == 0 {
            std::fs::write(&dtd, generator.some_of(DECLARATIONS).concat()).unwrap();
            options = options.dtd(&dtd);
        }
        let context = format!("seed {seed}: {}", generator.xml);
        let first = load(Input::reader("doc", &bytes[..]), options).expect(&context);
        if !strips {
            let text = single(&first, r#"SELECT value FROM value WHERE kind = 3 ORDER BY "order""#);
            assert_eq!(text, generator.string_value, "{context}");
        }

        let exported = export(&first, "doc");
        let second = load(Input::reader("doc", exported.as_bytes()), ReadOptions::default().strict(true))
            .expect(&context);
        assert_eq!(base_tables(&first), base_tables(&second), "{context}");
    }
}
