//! The table-valued function `xpath(expr [, order])`.

use std::ffi::CStr;
use std::rc::Rc;

use library::{Error, Node, Result, RunOptions, Value};
use rusqlite::types::{Value as Sql, ValueRef};
use rusqlite::vtab::{IndexConstraintOp, IndexInfo};

use crate::guard::{order_argument, xpath_argument};
use crate::session::{HostStore, Session};

pub(crate) const SCHEMA: &CStr = c"CREATE TABLE x (
    docID INTEGER, \"order\" INTEGER, kind TEXT, name TEXT, value TEXT, xpath_expr HIDDEN, xpath_context HIDDEN)";

const ORDER_COLUMN: i32 = 1;
const VALUE_COLUMN: i32 = 4;
const ARGUMENT_COLUMNS: [i32; 2] = [5, 6];

/// Passes the arguments on, in order. False for a plan that would call before they are known.
pub(crate) fn plan(info: &mut IndexInfo) -> bool {
    let mut passed = 0;
    for column in ARGUMENT_COLUMNS {
        let equalities = info.constraints().enumerate().filter(|(_, constraint)| {
            constraint.column() == column
                && constraint.operator() == IndexConstraintOp::SQLITE_INDEX_CONSTRAINT_EQ
        });
        match equalities.map(|(index, constraint)| (constraint.is_usable(), index)).max() {
            Some((true, index)) => {
                passed += 1;
                let mut usage = info.constraint_usage(index);
                usage.set_argv_index(passed);
                usage.set_omit(true);
            }
            Some((false, _)) => return false,
            // SQLite also asks about each side of an OR, without the arguments.
            None => break,
        }
    }
    let keys: Vec<_> = info.order_bys().map(|key| (key.column(), key.is_order_by_desc())).collect();
    let is_sorted = keys == [(ORDER_COLUMN, false)];
    info.set_order_by_consumed(is_sorted);
    info.set_idx_num(is_sorted.into());
    // A search of the whole store is costly, so that a join makes it once, in its outer loop.
    let (cost, rows) = [(1e30, 1_000_000), (1e6, 1000), (20.0, 2)][passed as usize];
    info.set_estimated_cost(cost);
    info.set_estimated_rows(rows);
    true
}

enum Position<'store> {
    Nodes {
        node: Option<Node<'store>>,
        rest: Box<dyn Iterator<Item = Result<Node<'store>>> + 'store>,
    },
    /// The items of a sequence, as text, since that is the type of the column.
    Values {
        value: Option<String>,
        rest: std::vec::IntoIter<Value<'store>>,
    },
}

self_cell::self_cell!(
    struct Running {
        owner: Rc<HostStore>,
        #[not_covariant]
        dependent: Position,
    }
);

/// Streams the nodes, and reads only the columns that are asked for.
#[derive(Default)]
pub(crate) struct Scan {
    running: Option<Running>,
    arguments: Vec<Sql>,
    rows: i64,
}

impl Scan {
    /// `is_sorted` says that the plan has promised the rows in document order.
    pub(crate) fn start(
        &mut self,
        session: &Session,
        arguments: &[ValueRef<'_>],
        is_sorted: bool,
    ) -> Result<()> {
        *self = Self::default();
        let usage = || Error::InvalidOption("xpath() needs an XPath, as in xpath('//title')".into());
        let Some(xpath) = xpath_argument(*arguments.first().ok_or_else(usage)?)? else { return Ok(()) };
        let mut options = RunOptions::default();
        self.arguments.push(xpath.to_owned().into());
        if let Some(&context) = arguments.get(1) {
            let Some(order) = order_argument(context)? else { return Ok(()) };
            options = options.context(order);
            self.arguments.push(order.0.into());
        }
        self.running = Some(session.read(|store| {
            let query = session.compile(store, xpath)?;
            Running::try_new(store.clone(), |store| match store.evaluate_with(&query, &options)? {
                Value::Nodes(listed) if is_sorted && !query.is_in_document_order() => {
                    let mut nodes = listed.collect::<Result<Vec<_>>>()?;
                    nodes.sort_by_key(Node::order);
                    Ok(Position::Nodes { node: None, rest: Box::new(nodes.into_iter().map(Ok)) })
                }
                Value::Nodes(rest) => Ok(Position::Nodes { node: None, rest: Box::new(rest) }),
                Value::Sequence(items) => Ok(Position::Values { value: None, rest: items.into_iter() }),
                _ => {
                    Err(Error::InvalidOption("the XPath yields a value, not nodes; use xpath_value()".into()))
                }
            })
        })?);
        self.advance()
    }

    pub(crate) fn advance(&mut self) -> Result<()> {
        let Some(mut running) = self.running.take() else { return Ok(()) };
        let has_row = running.with_dependent_mut(|_, position| match position {
            Position::Nodes { node, rest } => {
                *node = rest.next().transpose()?;
                Ok::<_, Error>(node.is_some())
            }
            Position::Values { value, rest } => {
                *value = rest.next().map(Value::into_string).transpose()?;
                Ok(value.is_some())
            }
        })?;
        self.running = has_row.then_some(running);
        self.rows += 1;
        Ok(())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.running.is_none()
    }

    /// The node's position in the result, from 1.
    pub(crate) fn rowid(&self) -> i64 {
        self.rows
    }

    pub(crate) fn column(&self, column: i32) -> Result<Sql> {
        let Some(running) = &self.running else { return Ok(Sql::Null) };
        if column >= ARGUMENT_COLUMNS[0] {
            return Ok(self.arguments.get((column - ARGUMENT_COLUMNS[0]) as usize).cloned().into());
        }
        running.with_dependent(|_, position| {
            Ok(match (position, column) {
                (Position::Nodes { node: Some(node), .. }, _) => match column {
                    0 => node.document_id()?.0.into(),
                    ORDER_COLUMN => node.order().0.into(),
                    2 => node.kind().to_string().into(),
                    3 => node.name()?.into(),
                    _ => node.value()?.into(),
                },
                (Position::Values { value, .. }, VALUE_COLUMN) => value.clone().into(),
                _ => Sql::Null,
            })
        })
    }
}
