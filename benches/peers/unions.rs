//! The section on a union of many steps in SQL. Times are in milliseconds.

use twigsql::{Engine, Store};

use crate::data::{Bench, Data};
use crate::measure::{header, row, warm};

const NAMES: &str = "africa asia australia europe namerica samerica item description parlist listitem text \
    mailbox mail person profile watches open_auction bidder annotation closed_auction category address keyword \
    bold emph";

pub fn ancestors(bench: &Bench) {
    let store = Store::open(bench.store(Data::Xmark("0.1"))).unwrap();
    let steps = |axis: &str| NAMES.split(' ').map(|name| format!("{axis}::{name}")).collect::<Vec<_>>();
    let (union, names) = (steps("ancestor").join(" | "), steps("self").join(" or "));
    header(&["With 25 names", "As a union", "In one step", "Times as long"]);
    for (label, rest) in [("any such ancestor", ""), ("the nearest one has an id", "/@id")] {
        let [union, step] = [format!("({union})[last()]"), format!("ancestor::*[{names}][1]")]
            .map(|nearest| warm(&store, &format!("//*[{nearest}{rest}]"), Engine::Sql));
        row(label, &[union.seconds * 1e3, step.seconds * 1e3, step.lead_over(union, label)]);
    }
}
