//! Whether a table can be computed for each document apart, so that its rows do not depend on how the documents
//! are split among processes.

use super::analysis::Content;
use super::projection::Projection;
use crate::table::TableRequest;
use crate::xpath::plan::{Expr, Items, Nodes, Predicate, Sequence, Strings};
use crate::xpath::with_stack;
use crate::{Error, Query, Result};

/// What an XPath does, as words after its text, and the way out.
struct Refusal(&'static str, &'static str);

const OTHER_DOCUMENT: Refusal = Refusal(
    "reads another document with doc()",
    "read that document as a table of its own and join the two, or test doc-name() in a predicate",
);
const POSITION_OF_NODE: Refusal = Refusal(
    "counts positions over the nodes of all documents",
    "count within each document, as in /descendant::a[1], or sort and limit the result",
);
const POSITION_OF_ROW: Refusal = Refusal(
    "uses position() or last(), which count the rows of all documents",
    "count within the document, as in count(preceding-sibling::*) + 1, or number the rows of the result",
);
const COMBINATION: Refusal = Refusal(
    "combines the nodes of all documents",
    "move that part into a predicate, as in //a[@ref = //b/@id], where it sees one document, or join two tables",
);

/// Refuses a table whose meaning needs all documents at once.
pub(crate) fn require_local(TableRequest { rows, columns, options }: TableRequest<'_>) -> Result<()> {
    let compile = |xpath: &str| Query::with_options(xpath, &options.query.provisional());
    let refuse = |query: &Query, Refusal(what, way_out)| {
        Error::InvalidOption(format!("{query} {what}, but here each document is read apart\nhint: {way_out}"))
    };
    if let Some(rows) = rows.map(compile).transpose()? {
        let nodes = rows.node_set()?;
        let mut projection = Projection::default();
        projection.add_selection(nodes, Content::Nothing, false);
        let outcome = if projection.reads_other_documents { Err(OTHER_DOCUMENT) } else { distributes(nodes) };
        outcome.map_err(|refusal| refuse(&rows, refusal))?;
    }
    let pivot = options.pivot.iter().flatten().map(String::as_str);
    for xpath in columns.iter().map(|column| column.xpath()).chain(pivot) {
        let query = compile(xpath)?;
        if reads_other_documents(query.plan()) {
            return Err(refuse(&query, OTHER_DOCUMENT));
        }
        if query.plan().needs().is_positional() {
            return Err(refuse(&query, POSITION_OF_ROW));
        }
    }
    Ok(())
}

fn reads_other_documents(plan: &Expr) -> bool {
    let mut projection = Projection::default();
    projection.add_indivisible(plan);
    projection.reads_other_documents
}

/// Whether the nodes from a set of documents are the union of those from each. Steps and predicates need no
/// look: they start from one node, and without `doc()` cannot leave its document.
fn distributes(nodes: &Nodes) -> Result<(), Refusal> {
    with_stack(|| match nodes {
        Nodes::Context | Nodes::Root => Ok(()),
        Nodes::Id(tokens) if matches!(&**tokens, Strings::One(text) if text.needs().is_constant()) => Ok(()),
        Nodes::Path { start, .. } => distributes(start),
        Nodes::Filter { predicates, .. } if predicates.iter().any(Predicate::is_positional) => {
            Err(POSITION_OF_NODE)
        }
        Nodes::Filter { input, .. } => distributes(input),
        Nodes::Union(operands) => operands.iter().try_for_each(distributes),
        Nodes::Intersect(left, right) | Nodes::Except(left, right) => {
            distributes(left).and(distributes(right))
        }
        Nodes::Sequence(sequence) => items_distribute(sequence),
        Nodes::Document(_) | Nodes::Id(_) | Nodes::At(..) | Nodes::Listed(_) => Err(COMBINATION),
    })
}

/// The same for a sequence whose order does not matter.
fn items_distribute(sequence: &Sequence) -> Result<(), Refusal> {
    with_stack(|| match &*sequence.items {
        Items::Empty => Ok(()),
        Items::Nodes(nodes) => distributes(nodes),
        Items::Concat(parts) => parts.iter().try_for_each(items_distribute),
        Items::For { input, body, .. } if input.needs().is_constant() => items_distribute(body),
        Items::For { variable, body, .. } if body.needs().reads_place_of(*variable) => Err(POSITION_OF_NODE),
        // In the body, `//b` would start from all documents again.
        Items::For { input, body, .. } if !body.needs().reads_context() => items_distribute(input),
        Items::If(test, then, otherwise) if !test.needs().reads_context() => {
            items_distribute(then).and(items_distribute(otherwise))
        }
        _ => Err(COMBINATION),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Column, TableOptions};

    fn refusal(rows: &str, column: &str) -> Option<String> {
        let request = TableRequest {
            rows: Some(rows),
            columns: &[Column::new("c", column)],
            options: &TableOptions::default(),
        };
        require_local(request).err().map(|error| error.to_string())
    }

    #[test]
    fn what_stays_in_one_document_passes() {
        for rows in [
            "/",
            "//a[1]",
            "/descendant::a[last()]",
            "(//a | //b)[@c]",
            "//a except //b/a",
            "//a[(//b)[1] = .]",
            "//a[@ref = //b/@id]/following::c[2]",
            "//a/(b | c)[1]",
            "id('x')/a",
            "(for $a in //a return $a/b[@c = $a/@c])/.",
            "//p:a[. = 'doc(1) (//a)[1] position()']",
        ] {
            assert_eq!(refusal(rows, "."), None, "{rows}");
        }
        for column in
            ["(//b)[1]", "b[position() = last()]", "count(//a)", "doc-name()", "//b[@id = current()/@ref]"]
        {
            assert_eq!(refusal("//a", column), None, "{column}");
        }
    }

    #[test]
    fn what_needs_all_documents_is_refused() {
        for (rows, column, Refusal(what, _)) in [
            ("(//a)[1]", ".", POSITION_OF_NODE),
            ("//c | (//a)[@b][last()]/d", ".", POSITION_OF_NODE),
            ("(//a)[position() mod 2 = 0]", ".", POSITION_OF_NODE),
            ("(//a ! (if (position() = 2) then . else ()))/.", ".", POSITION_OF_NODE),
            ("doc('x')//a", ".", OTHER_DOCUMENT),
            ("//a[b[. = doc('x')/c]]", ".", OTHER_DOCUMENT),
            ("id(//a/@ref)", ".", COMBINATION),
            ("(for $a in //a return //b[@id = $a/@ref])/.", ".", COMBINATION),
            ("if (//a) then //b else //c", ".", COMBINATION),
            ("//a[. = current()//b]", ".", COMBINATION),
            ("let $all := //b return //a[. = $all]", ".", COMBINATION),
            ("//a", "position()", POSITION_OF_ROW),
            ("//a", "concat(@n, last())", POSITION_OF_ROW),
            ("//a", "count(doc(@href)//b)", OTHER_DOCUMENT),
        ] {
            let message = refusal(rows, column).unwrap_or_default();
            assert!(message.contains(what), "{rows} {column}: {message}");
        }
    }
}
