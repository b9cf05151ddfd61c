//! Random documents: recursive, with mixed content, namespaces and IDs.

use fastrand::Rng;

use super::pick;

const ELEMENTS: &[&str] = &["a", "a", "a", "b", "b", "b", "c", "c", "p:a", "q:b"];
const ATTRIBUTES: &[&str] = &["x", "y", "p:x", "k"];
const VALUES: &[&str] = &[
    "1",
    "2",
    "2",
    "3",
    " 3 ",
    "-1",
    "0",
    "-0",
    "1.5",
    ".25",
    "ab",
    "ab",
    "b",
    "i1 i2",
    "i3",
    "A\u{e9}\u{1f600}",
    "+1",
    " ",
];
const DECLARATIONS: &[&str] = &["xmlns='urn:p'", "xmlns=''", "xmlns:q='urn:p'", "xmlns:r='urn:r'"];

/// libxml2 refuses two elements with one ID, finds an empty instruction unequal to an empty element,
/// and on the preceding axis can miss a root element that is the document's first child.
pub fn document(rng: &mut Rng, for_libxml2: bool) -> String {
    let repeat_ids = !for_libxml2;
    let mut writer = Writer { left: rng.usize(3..30), rng, xml: String::new(), ids: 0, repeat_ids };
    writer.xml += "<!DOCTYPE a [<!ATTLIST b id ID #IMPLIED>]>";
    if for_libxml2 {
        writer.xml += "<!--1-->";
    }
    writer.aside();
    writer.element(0);
    writer.aside();
    if for_libxml2 { writer.xml.replace("<?t?>", "<?t b?>") } else { writer.xml }
}

struct Writer<'a> {
    rng: &'a mut Rng,
    xml: String,
    /// How many more elements there may be.
    left: usize,
    ids: u32,
    repeat_ids: bool,
}

impl Writer<'_> {
    fn aside(&mut self) {
        self.xml += pick(self.rng, &["", "", "", "<!--2-->", "<!--ab-->", "<?a 1?>", "<?t?>"]);
    }

    fn element(&mut self, depth: usize) {
        let name = pick(self.rng, ELEMENTS);
        self.xml += &format!("<{name}");
        if depth == 0 {
            self.xml += " xmlns:p='urn:p' xmlns:q='urn:q'";
        } else if self.rng.u8(..8) == 0 {
            self.xml += &format!(" {}", pick(self.rng, DECLARATIONS));
        }
        self.attributes(name);
        self.xml += ">";
        let mut after_text = false;
        for _ in 0..if depth < 2 { self.rng.usize(2..8) } else { self.rng.usize(..5) } {
            match self.rng.u8(..10) {
                0..=5 if self.left > 0 && depth < 6 => {
                    self.left -= 1;
                    self.element(depth + 1);
                    after_text = false;
                }
                6 => self.aside(),
                _ if after_text => {}
                _ => {
                    self.xml += pick(self.rng, VALUES);
                    after_text = true;
                }
            }
        }
        self.xml += &format!("</{name}>");
    }

    fn attributes(&mut self, element: &str) {
        for name in ATTRIBUTES {
            if self.rng.u8(..3) == 0 {
                self.xml += &format!(" {name}='{}'", pick(self.rng, VALUES));
            }
        }
        match self.rng.u8(..8) {
            0 => self.xml += &format!(" xml:lang='{}'", pick(self.rng, &["en", "EN-gb", "de", "eng", ""])),
            1..=3 => {
                self.ids = if self.repeat_ids { self.rng.u32(1..4) } else { self.ids + 1 };
                let name = if element == "b" || self.rng.bool() { "id" } else { "xml:id" };
                self.xml += &format!(" {name}='i{}'", self.ids);
            }
            _ => {}
        }
    }
}
