//! The queries.

/// QX1 to QX8 of Zhou, Meng, Jiang and Xie, "F-Index: A Flattened Structural Index for Speeding up
/// Twig Query Processing", in XPath's spelling.
pub const XMARK_TWIGS: [&str; 8] = [
    "/site/regions/africa/item/description/parlist/listitem/text/keyword",
    "/site/closed_auctions/closed_auction[annotation/description[parlist/listitem/text[keyword[bold]]]]/price",
    "/site/closed_auctions//emph",
    "/site/people/person[.//age]//education",
    "//site/people/person/name",
    "//text[bold]/emph/keyword",
    "//listitem[.//bold]/text//emph",
    "//listitem[.//bold]/text[.//emph]/keyword",
];

/// QT1 to QT4 of the same paper.
pub const TREEBANK_TWIGS: [&str; 4] =
    ["//S//ADJP[.//MD]", "//S[JJ]/NP", "//S/VP/PP[NP/VBN]/IN", "//S/VP//PP[.//NP/VBN]/IN"];

/// Value, positional and reverse-axis queries on XMark.
pub const MIXED: [&str; 12] = [
    "/site/people/person[profile/@income > 50000]/name",
    "//closed_auction[price >= 40]/price",
    "//item[contains(description, 'gold')]/name",
    "//open_auction[sum(bidder/increase) > 10 * initial]",
    "/site/open_auctions/open_auction/bidder[1]/increase",
    "//bidder[last()]",
    "(//keyword)[1000]",
    "//open_auction[count(bidder) > 5]",
    "//keyword/ancestor::listitem",
    "//increase[. > 20]/..",
    "//bidder/preceding-sibling::bidder[1]",
    "//*[not(*)]",
];

pub const LOOKUPS: [&str; 6] = [
    "//person[@id = 'person12345']",
    "/site/people/person[@id = 'person12345']/name",
    "//*[@id = 'item20000']",
    "//item[location = 'Mongolia']",
    "//person[emailaddress = 'mailto:Farrel@duke.edu']",
    "//city[text() = 'Zurich']",
];

/// Searches of long text, or of all text, on XMark.
pub const TEXT: [&str; 5] = [
    "//*[text() = 'Zurich']",
    "//text[contains(., 'gold')]",
    "//text()[contains(., 'gold')]",
    "/site/regions/*/item[contains(description, 'gold')]/name",
    "//*[contains(text(), 'gold')]",
];

/// Searches for a rare word on XMark, each with the quickest XPath 1.0 that gives pugixml the same nodes.
pub const RARE_WORDS: [(&str, &str); 7] = [
    same("//text[contains(., 'milkmaid')]"),
    same("//text()[contains(., 'Mongolia')]"),
    same("/site/regions/*/item[contains(description, 'milkmaid')]/name"),
    same("//*[contains(text(), 'Mongolia')]"),
    same("//text()[starts-with(., 'Mongolia')]"),
    (
        "//text()[ends-with(., 'ongolia')]",
        "//text()[contains(., 'ongolia')][substring(., string-length() - 6) = 'ongolia']",
    ),
    ("//text[matches(., 'milkmaid(s|ed)?')]", "//text[contains(., 'milkmaid')]"),
];

/// Queries that test every node of XMark or walk a long axis, paired in the same way.
pub const WHOLE_DOCUMENT: [(&str, &str); 4] = [
    // pugixml puts the root's string value together in quadratic time: 11 s at a tenth of the size.
    ("//*[. = 'Germany']", "//*[text() = 'Germany']"),
    same("//text()[normalize-space() = 'Germany']"),
    same("//*[count(ancestor::*) > 10]"),
    same("//keyword/preceding::*[1]"),
];

pub const fn same(xpath: &str) -> (&str, &str) {
    (xpath, xpath)
}

pub const COLLECTION: [&str; 4] = [
    "//software[year = '1985']/description",
    "//software[@cloneof]/part/dataarea/rom",
    "//rom[@crc = '29201406']",
    "/softwarelist/software[last()]",
];

/// Queries that are quadratic if evaluated a node at a time.
pub const CLIFFS: [&str; 9] = [
    "//keyword/ancestor::listitem",
    "//item[following::item]",
    "//person/following-sibling::person[1]",
    "//bidder[last()]",
    "(//keyword)[1000]",
    "//*[not(*)]",
    "//person[@id = //buyer/@person]",
    "//open_auction[sum(bidder/increase) > 10 * initial]",
    "//item[contains(description, 'gold')]",
];

/// XPath 2 and 3, each with the factor of XMark on which Saxon-HE is timed. Saxon runs the join as a nested
/// loop, which takes minutes at factor 1.
pub const SEQUENCES: [(&str, &str); 4] = [
    ("1", "distinct-values(//location)"),
    ("1", "//item[some $c in incategory satisfies $c/@category = ('category1', 'category2')]"),
    ("1", r"//person[matches(emailaddress, '\.edu$')]"),
    ("0.1", "for $p in //person return count(//closed_auction[buyer/@person = $p/@id])"),
];
