//! An auction site with the structure and distributions of the XMark benchmark.

use std::fmt::Display;
use std::io::{self, Write};

use super::words::Words;
use crate::experiment::random::Random;

const REGIONS: [(&str, u32); 6] = [
    ("africa", 550),
    ("asia", 2_000),
    ("australia", 2_200),
    ("europe", 6_000),
    ("namerica", 10_000),
    ("samerica", 1_000),
];
const MARKUP: [&str; 3] = ["bold", "keyword", "emph"];
const COUNTRIES: [&str; 12] = [
    "Brazil", "Canada", "China", "Egypt", "France", "Germany", "India", "Japan", "Kenya", "Mexico", "Norway",
    "Peru",
];
const PAYMENTS: [&str; 4] = ["Money order", "Creditcard", "Personal Check", "Cash"];
const SHIPPING: [&str; 4] = [
    "Ships within the country only",
    "Ships to any country",
    "The buyer pays a fixed charge",
    "Charges are in the description",
];

/// A generator of auction sites shaped like those of Schmidt et al., "XMark: A Benchmark for XML Data
/// Management". The elements, their counts and their nesting follow the benchmark; the text does not.
///
/// ```
/// let mut xml = Vec::new();
/// twigsql::experiment::Xmark::default().factor(0.001).write_to(&mut xml)?;
/// assert!(xml.ends_with(b"</site>\n"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Xmark {
    factor: f64,
    seed: u64,
}

impl Default for Xmark {
    fn default() -> Self {
        Self { factor: 1.0, seed: 0 }
    }
}

impl Xmark {
    /// Scales the document. The default, 1, gives about 1.67 million elements in 115 MB.
    #[must_use]
    pub fn factor(self, factor: f64) -> Self {
        Self { factor, ..self }
    }

    /// Chooses among documents of the same shape. The default is 0.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Writes the document, through a buffer of its own.
    ///
    /// # Errors
    /// `InvalidInput`, before anything is written, if the factor is out of range; else those of `out`.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        super::check_factor(self.factor)?;
        let scaled = |count: u32| ((f64::from(count) * self.factor).round() as u64).max(1);
        let regions = REGIONS.map(|(name, items)| (name, scaled(items)));
        let mut site = Site {
            out: super::begin(out)?,
            random: Random::new(self.seed),
            words: Words::new(),
            items: regions.iter().map(|(_, items)| items).sum(),
            categories: scaled(1_000),
            persons: scaled(25_500),
            open_auctions: scaled(12_000),
        };
        site.element("site", |site| site.sections(&regions, scaled(9_750)))?;
        site.out.flush()
    }
}

struct Site<W> {
    out: W,
    random: Random,
    words: Words,
    items: u64,
    categories: u64,
    persons: u64,
    open_auctions: u64,
}

type Done = io::Result<()>;

/// The site's structure.
impl<W: Write> Site<W> {
    fn sections(&mut self, regions: &[(&str, u64)], closed_auctions: u64) -> Done {
        let mut first = 0;
        self.element("regions", |site| {
            regions.iter().try_for_each(|&(region, items)| {
                first += items;
                site.list(region, first - items..first, Self::item)
            })
        })?;
        self.list("categories", 0..self.categories, |site, id| {
            writeln!(site.out, "<category id=\"category{id}\">")?;
            site.name()?;
            site.description()?;
            writeln!(site.out, "</category>")
        })?;
        self.list("catgraph", 0..self.categories, |site, _| {
            let (from, to) = (site.random.below(site.categories), site.random.below(site.categories));
            writeln!(site.out, "<edge from=\"category{from}\" to=\"category{to}\"/>")
        })?;
        self.list("people", 0..self.persons, Self::person)?;
        self.list("open_auctions", 0..self.open_auctions, Self::open_auction)?;
        let sold = self.open_auctions..self.open_auctions + closed_auctions;
        self.list("closed_auctions", sold, Self::closed_auction)
    }

    fn item(&mut self, id: u64) -> Done {
        let featured = if self.random.chance(0.1) { " featured=\"yes\"" } else { "" };
        writeln!(self.out, "<item id=\"item{id}\"{featured}>")?;
        self.leaf("location", Self::country)?;
        self.quantity()?;
        self.name()?;
        self.leaf("payment", |site| site.some_of(&PAYMENTS))?;
        self.description()?;
        self.leaf("shipping", |site| site.some_of(&SHIPPING))?;
        for _ in 0..=self.random.weighted(&[15, 25, 18, 12, 8, 6, 5, 3, 2, 6]) {
            self.reference("incategory", "category", self.categories)?;
        }
        let mails = self.random.weighted(&[390, 375, 150, 53, 21, 8, 3]) as u64;
        self.list("mailbox", 0..mails, |site, _| site.element("mail", Self::mail))?;
        writeln!(self.out, "</item>")
    }

    fn mail(&mut self) -> Done {
        for tag in ["from", "to"] {
            self.leaf(tag, |site| format!("{} {}", site.full_name(), site.mailto()))?;
        }
        self.leaf("date", Self::date)?;
        self.text()
    }

    fn person(&mut self, id: u64) -> Done {
        writeln!(self.out, "<person id=\"person{id}\">")?;
        self.leaf("name", Self::full_name)?;
        self.leaf("emailaddress", Self::mailto)?;
        self.optional("phone", |site| {
            format!("+{} ({}) {}", site.digits(2), site.digits(3), site.digits(8))
        })?;
        if self.random.chance(0.5) {
            self.element("address", Self::address)?;
        }
        self.optional("homepage", |site| format!("http://www.{}/~{}", site.domain(), site.proper(5_000)))?;
        self.optional("creditcard", |site| [(); 4].map(|()| site.digits(4).to_string()).join(" "))?;
        if self.random.chance(0.5) {
            self.profile()?;
        }
        if self.random.chance(0.5) {
            let watches = self.random.geometric(4.0);
            self.list("watches", 0..watches, |site, _| {
                site.reference("watch", "open_auction", site.open_auctions)
            })?;
        }
        writeln!(self.out, "</person>")
    }

    fn address(&mut self) -> Done {
        self.leaf("street", |site| format!("{} {} St", site.digits(2), site.proper(5_000)))?;
        self.leaf("city", |site| site.proper(250))?;
        self.leaf("country", Self::country)?;
        self.optional("province", |site| site.proper(50))?;
        self.leaf("zipcode", |site| site.random.between(3, 40))
    }

    fn profile(&mut self) -> Done {
        let cents = 900_000 + self.random.below(3_000_000) + self.random.geometric(4.0) * 500_000;
        writeln!(self.out, "<profile income=\"{}\">", money(cents))?;
        for _ in 0..self.random.geometric(3.0) {
            self.reference("interest", "category", self.categories)?;
        }
        self.optional("education", |site| {
            *site.random.pick(&["High School", "College", "Graduate School", "Other"])
        })?;
        self.optional("gender", |site| *site.random.pick(&["male", "female"]))?;
        self.leaf("business", Self::yes_or_no)?;
        self.optional("age", |site| 18 + site.random.geometric(13.0).min(70))?;
        writeln!(self.out, "</profile>")
    }

    fn open_auction(&mut self, id: u64) -> Done {
        writeln!(self.out, "<open_auction id=\"open_auction{id}\">")?;
        let mut cents = self.price();
        self.leaf("initial", |_| money(cents))?;
        self.optional("reserve", |site| money(cents + site.price()))?;
        for _ in 0..self.random.geometric(5.0) {
            let increase = 150 * (1 + self.random.geometric(9.0));
            cents += increase;
            self.element("bidder", |site| {
                site.leaf("date", Self::date)?;
                site.leaf("time", |site| {
                    [24, 60, 60].map(|bound| format!("{:02}", site.random.below(bound))).join(":")
                })?;
                site.reference("personref", "person", site.persons)?;
                site.leaf("increase", |_| money(increase))
            })?;
        }
        self.leaf("current", |_| money(cents))?;
        self.optional("privacy", Self::yes_or_no)?;
        self.item_reference(id)?;
        self.reference("seller", "person", self.persons)?;
        self.annotation()?;
        self.terms()?;
        self.element("interval", |site| {
            site.leaf("start", Self::date)?;
            site.leaf("end", Self::date)
        })?;
        writeln!(self.out, "</open_auction>")
    }

    fn closed_auction(&mut self, auction: u64) -> Done {
        self.element("closed_auction", |site| {
            site.reference("seller", "person", site.persons)?;
            site.reference("buyer", "person", site.persons)?;
            site.item_reference(auction)?;
            site.leaf("price", |site| money(site.price()))?;
            site.leaf("date", Self::date)?;
            site.terms()?;
            site.annotation()
        })
    }

    /// Stepping by a prime spreads the auctions over the regions and sells each item once.
    fn item_reference(&mut self, auction: u64) -> Done {
        writeln!(self.out, "<itemref item=\"item{}\"/>", auction * 1_000_003 % self.items)
    }

    fn terms(&mut self) -> Done {
        self.quantity()?;
        let types = ["Regular", "Featured", "Regular, Dutch", "Featured, Dutch"];
        self.leaf("type", |site| types[site.random.weighted(&[48, 48, 2, 2])])
    }

    fn annotation(&mut self) -> Done {
        self.element("annotation", |site| {
            site.reference("author", "person", site.persons)?;
            site.description()?;
            site.leaf("happiness", |site| site.random.between(1, 10))
        })
    }

    fn quantity(&mut self) -> Done {
        self.leaf("quantity", |site| 1 + site.random.geometric(0.08))
    }

    fn name(&mut self) -> Done {
        self.out.write_all(b"<name>")?;
        let count = self.random.between(1, 4);
        self.run_of_words(count)?;
        self.out.write_all(b"</name>\n")
    }

    fn description(&mut self) -> Done {
        self.element("description", |site| site.prose(&[0.3, 0.2]))
    }

    /// A text or a list. `list_chances` has an entry for each level that lists may still nest.
    fn prose(&mut self, list_chances: &[f64]) -> Done {
        match list_chances.split_first() {
            Some((&chance, deeper)) if self.random.chance(chance) => {
                let items = 2 + self.random.weighted(&[41, 37, 15, 7]) as u64;
                self.list("parlist", 0..items, |site, _| site.element("listitem", |site| site.prose(deeper)))
            }
            _ => self.text(),
        }
    }

    fn text(&mut self) -> Done {
        self.out.write_all(b"<text>\n")?;
        for _ in 0..self.random.geometric(1.78) {
            let count = self.random.geometric(28.0);
            self.run_of_words(count)?;
            let outer = self.random.below(3);
            self.markup(outer, true)?;
        }
        let count = 1 + self.random.geometric(28.0);
        self.run_of_words(count)?;
        self.out.write_all(b"\n</text>\n")
    }

    fn markup(&mut self, kind: u64, may_nest: bool) -> Done {
        let tag = MARKUP[kind as usize];
        write!(self.out, "<{tag}> ")?;
        let count = 1 + self.random.geometric(5.5);
        self.run_of_words(count)?;
        if may_nest {
            for _ in 0..self.random.geometric(0.127) {
                let other = (kind + self.random.between(1, 2)) % 3;
                self.markup(other, false)?;
            }
        }
        write!(self.out, "</{tag}> ")
    }
}

/// Ways to write an element. No generated text needs escaping.
impl<W: Write> Site<W> {
    fn element(&mut self, tag: &str, content: impl FnOnce(&mut Self) -> Done) -> Done {
        writeln!(self.out, "<{tag}>")?;
        content(self)?;
        writeln!(self.out, "</{tag}>")
    }

    fn list(&mut self, tag: &str, ids: std::ops::Range<u64>, entry: impl Fn(&mut Self, u64) -> Done) -> Done {
        self.element(tag, |site| ids.into_iter().try_for_each(|id| entry(site, id)))
    }

    fn leaf<T: Display>(&mut self, tag: &str, value: impl FnOnce(&mut Self) -> T) -> Done {
        let value = value(self);
        writeln!(self.out, "<{tag}>{value}</{tag}>")
    }

    fn optional<T: Display>(&mut self, tag: &str, value: impl FnOnce(&mut Self) -> T) -> Done {
        if self.random.chance(0.5) { self.leaf(tag, value) } else { Ok(()) }
    }

    fn reference(&mut self, tag: &str, target: &str, targets: u64) -> Done {
        writeln!(self.out, "<{tag} {target}=\"{target}{}\"/>", self.random.below(targets))
    }

    fn run_of_words(&mut self, count: u64) -> Done {
        for _ in 0..count {
            self.out.write_all(self.words.draw(&mut self.random).as_bytes())?;
            self.out.write_all(b" ")?;
        }
        Ok(())
    }
}

/// Values.
impl<W> Site<W> {
    fn proper(&mut self, variety: u64) -> String {
        self.words.proper(&mut self.random, variety)
    }

    fn full_name(&mut self) -> String {
        format!("{} {}", self.proper(2_000), self.proper(5_000))
    }

    fn domain(&mut self) -> String {
        format!("{}.example", self.proper(150).to_lowercase())
    }

    fn mailto(&mut self) -> String {
        format!("mailto:{}@{}", self.proper(5_000), self.domain())
    }

    fn country(&mut self) -> &'static str {
        if self.random.chance(0.75) { "United States" } else { self.random.pick::<&str>(&COUNTRIES) }
    }

    fn yes_or_no(&mut self) -> &'static str {
        self.random.pick::<&str>(&["Yes", "No"])
    }

    fn some_of(&mut self, options: &[&str]) -> String {
        options.iter().copied().filter(|_| self.random.chance(0.5)).collect::<Vec<_>>().join(", ")
    }

    fn digits(&mut self, count: u32) -> u64 {
        self.random.between(10_u64.pow(count - 1), 10_u64.pow(count) - 1)
    }

    fn date(&mut self) -> String {
        let random = &mut self.random;
        format!("{:02}/{:02}/{}", random.between(1, 12), random.between(1, 28), random.between(1998, 2001))
    }

    /// In cents.
    fn price(&mut self) -> u64 {
        self.random.geometric(9.5) * 1_000 + self.random.between(1, 1_000)
    }
}

fn money(cents: u64) -> String {
    format!("{}.{:02}", cents / 100, cents % 100)
}
