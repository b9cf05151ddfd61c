//! Compiling a table for a store, whose paths and data suggest the rows, the columns and their types.

use rustc_hash::FxHashSet;

use super::infer::{Inference, Repeated};
use super::source::Observations;
use super::structure::Structure;
use super::{Cell, Column, Pivot, Table, TableRequest, TableSource, TypeEvidence, choose_rows, nil};
use crate::translate::NodeValue;
use crate::wording::CONVERT;
use crate::xpath::plan::{Bool, Expr, Nodes, Predicate};
use crate::{ColumnType, Query, QueryOptions, Result};

impl Table {
    pub(crate) fn compile(source: &dyn TableSource, request: TableRequest<'_>) -> Result<Self> {
        let TableRequest { columns, options, .. } = request;
        let Some(rows) = request.rows else {
            let chosen = choose_rows(&source.structure()?, &options.query)?;
            let options = &options.clone().query(chosen.options);
            let mut table =
                Self::compile(source, TableRequest { rows: Some(&chosen.xpath), columns, options })?;
            table.notes.insert(0, chosen.note);
            return Ok(table);
        };
        let compile = |xpath: &str| source.compile(xpath, &options.query);
        let rows = compile(&options.limited_rows(&compile(rows)?)?)?;
        let given = columns.iter().map(|column| Ok((column.clone(), compile(column.xpath())?)));
        let given = given.collect::<Result<Vec<_>>>()?;
        let pivot = match &options.pivot {
            Some([nodes, key, value]) => {
                Some(Pivot::new([&compile(nodes)?, &compile(key)?, &compile(value)?])?)
            }
            None => None,
        };

        let mut structure =
            (given.is_empty() || options.infers_types).then(|| source.structure()).transpose()?;
        let has_nil = options.infers_types && structure.as_mut().is_some_and(Structure::hide_nil_attributes);
        let mut table = match structure.filter(|_| given.is_empty()) {
            Some(structure) => infer(source, structure, &rows, pivot.as_ref())?,
            None => Self::from_queries(rows, given)?,
        };
        if let Some(pivot) = pivot {
            pivot.extend(source, &mut table)?;
        }
        table.set_trimming(options.trims);
        if has_nil {
            table.make_nil_null()?;
        }
        if options.infers_types {
            table.infer_types(source)?;
        }
        Ok(table)
    }

    fn make_nil_null(&mut self) -> Result<()> {
        let is_nil = nil::test()?;
        // A pivot's value is nil if the node that it comes from is.
        let has_nil_value = self.pivot.as_ref().and_then(Pivot::value_nodes).map(|values| {
            let predicates = vec![Predicate::Test(is_nil.clone())];
            Bool::Exists(Nodes::Filter { input: values.clone().into(), predicates }.into())
        });
        for plan in self.plans.iter_mut().filter(|plan| plan.nodes().is_some()) {
            match &mut plan.node_value {
                NodeValue::StringValue => {
                    let text = Expr::Nodes(Nodes::Context).into_text();
                    plan.node_value = NodeValue::Computed { text, is_null: Some(is_nil.clone()) };
                }
                NodeValue::Computed { is_null: Some(is_null), .. } => {
                    *is_null = Bool::Or([is_null.clone()].into_iter().chain(has_nil_value.clone()).collect());
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn infer_types(&mut self, source: &dyn TableSource) -> Result<()> {
        let open: Vec<usize> =
            (0..self.columns.len()).filter(|&at| !self.columns[at].has_given_type()).collect();
        if open.is_empty() {
            return Ok(());
        }
        let probe = self.probe(open.iter().map(|&at| self.plans[at].clone()));
        let seen = source.observe("types", &|| {
            let mut evidence = vec![TypeEvidence::default(); open.len()];
            for row in source.rows(&probe)? {
                for (cell, evidence) in row?.cells.iter().zip(&mut evidence) {
                    let values = cell.as_array().unwrap_or(std::slice::from_ref(cell));
                    values.iter().filter_map(Cell::as_str).for_each(|text| evidence.add(text));
                }
                if evidence.iter().all(|evidence| evidence.is_text()) {
                    break;
                }
            }
            Ok(Observations::of_flags(evidence.into_iter().map(TypeEvidence::to_bits)))
        })?;
        let evidence = seen.flags.into_iter().map(TypeEvidence::from_bits);
        for (at, of) in open.into_iter().zip(evidence.map(TypeEvidence::column_type)) {
            if of != ColumnType::Text {
                (self.columns[at], self.plans[at].of) = (self.columns[at].clone().with_type(of), of);
            }
        }
        Ok(())
    }
}

fn infer(
    source: &dyn TableSource,
    mut structure: Structure,
    rows: &Query,
    pivot: Option<&Pivot>,
) -> Result<Table> {
    let (found, counts): (Vec<_>, Vec<u64>) = source.paths_of(rows)?.into_iter().unzip();
    structure.narrow(&found, counts.iter().sum(), || {
        let mut paths = FxHashSet::default();
        for below in queries_below(rows)? {
            paths.extend(source.paths_of(&below)?.into_iter().map(|((path, _), _)| path));
        }
        Ok(paths)
    })?;
    let mut inference = Inference::new(&structure, rows.clone(), &found)?;
    let options = inference.options();
    while let Some(questions) = inference.questions() {
        inference.answer(&source.any_selects(rows, &questions, &options)?);
    }
    let (mut table, repeated) = inference.finish()?;
    if let Some(pivot) = pivot {
        let all = table.clone();
        pivot.drop_covered_columns(source, &mut table)?;
        // With no node there will be no key, and a table needs a column.
        if table.columns.is_empty() && !pivot.has_nodes(source, &all)? {
            table = all;
        }
    }
    table.notes.extend(note_on_uneven_arrays(source, &table, &repeated, &options)?);
    Ok(table)
}

/// The elements and the attributes at any depth in the rows.
pub(super) fn queries_below(rows: &Query) -> Result<[Query; 2]> {
    let below = |step| Query::with_options(&format!("({rows})//{step}"), rows.options());
    Ok([below("*")?, below("@*")?])
}

/// Arrays from one repeated element look parallel. They are only if each such element gives each one value.
fn note_on_uneven_arrays(
    source: &dyn TableSource,
    table: &Table,
    repeated: &[Repeated],
    options: &QueryOptions,
) -> Result<Option<String>> {
    /// A longer test could pass a database's limits.
    const COLUMNS_PER_QUESTION: usize = 16;
    let kept: FxHashSet<&str> = table.columns.iter().map(Column::xpath).collect();
    let (mut elements, mut questions) = (Vec::new(), Vec::new());
    for Repeated { element, columns } in repeated {
        let inside =
            columns.iter().filter(|xpath| kept.contains(xpath.as_str())).map(|xpath| &xpath[element.len()..]);
        let tests: Vec<_> = inside.map(|rest| format!("count(self::*{rest}) != 1")).collect();
        for tests in tests.chunks(COLUMNS_PER_QUESTION).filter(|_| tests.len() > 1) {
            elements.push(element.as_str());
            questions.push(format!("{element}[{}]", tests.join(" or ")));
        }
    }
    // A note that says "may" is not worth a distributed pass.
    let answers = if questions.is_empty() || source.is_distributed() {
        vec![true; questions.len()]
    } else {
        source.any_selects(&table.rows, &questions, options)?
    };
    let mut uneven: Vec<_> =
        elements.into_iter().zip(answers).filter_map(|(element, is)| is.then_some(element)).collect();
    uneven.dedup();
    Ok((!uneven.is_empty()).then(|| {
        format!(
            "the arrays from {} may not line up, since they skip missing values and run repeated ones together; \
             {CONVERT} gives each such element a table of its own",
            uneven.join(", ")
        )
    }))
}
