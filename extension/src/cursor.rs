//! The table-valued function `xpath(expr [, order])`.

use std::ffi::CStr;
use std::rc::Rc;

use library::{Error, Node, Nodes, Result, RunOptions, Value};
use rusqlite::types::{Value as Sql, ValueRef};
use rusqlite::vtab::{IndexConstraintOp, IndexInfo};

use crate::guard::{order_argument, xpath_argument};
use crate::session::{HostStore, Session};

pub(crate) const SCHEMA: &CStr = c"CREATE TABLE x (
    docID INTEGER, \"order\" INTEGER, kind TEXT, name TEXT, value TEXT, xpath_expr HIDDEN, xpath_context HIDDEN)";

const ORDER_COLUMN: i32 = 1;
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
    info.set_order_by_consumed(keys == [(ORDER_COLUMN, false)]);
    // A search of the whole store is costly, so that a join makes it once, in its outer loop.
    let (cost, rows) = [(1e30, 1_000_000), (1e6, 1000), (20.0, 2)][passed as usize];
    info.set_estimated_cost(cost);
    info.set_estimated_rows(rows);
    true
}

struct Position<'store> {
    node: Option<Node<'store>>,
    rest: Nodes<'store>,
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
    pub(crate) fn start(&mut self, session: &Session, arguments: &[ValueRef<'_>]) -> Result<()> {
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
                Value::Nodes(rest) => Ok(Position { node: None, rest }),
                _ => {
                    Err(Error::InvalidOption("the XPath yields a value, not nodes; use xpath_value()".into()))
                }
            })
        })?);
        self.advance()
    }

    pub(crate) fn advance(&mut self) -> Result<()> {
        let Some(mut running) = self.running.take() else { return Ok(()) };
        let has_node = running.with_dependent_mut(|_, position| -> Result<bool> {
            position.node = position.rest.next().transpose()?;
            Ok(position.node.is_some())
        })?;
        self.running = has_node.then_some(running);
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
        running.with_dependent(|_, position| {
            let Some(node) = &position.node else { return Ok(Sql::Null) };
            Ok(match column {
                0 => node.document_id()?.0.into(),
                ORDER_COLUMN => node.order().0.into(),
                2 => node.kind().to_string().into(),
                3 => node.name()?.into(),
                4 => node.value()?.into(),
                hidden => self.arguments.get((hidden - ARGUMENT_COLUMNS[0]) as usize).cloned().into(),
            })
        })
    }
}
