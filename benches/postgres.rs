//! twigsql on PostgreSQL, beside the server's own `xpath()`. docs/performance.md has the method.
//!
//! ```text
//! export TWIGSQL_TEST_POSTGRES=$(scripts/postgres start)
//! cargo bench --bench postgres -- [load] [nodes] [counts] [cliffs]
//! ```

#[expect(dead_code)]
#[path = "peers/data.rs"]
mod data;
#[expect(dead_code)]
#[path = "peers/measure.rs"]
mod measure;
#[expect(dead_code)]
#[path = "peers/queries.rs"]
mod queries;

use futures_util::TryStreamExt;
use tokio::runtime::{Builder, Runtime};
use twigsql::postgres::Store;
use twigsql::postgres::sqlx::{self, AssertSqlSafe, PgPool};
use twigsql::{Error, Query, RunOptions};

use data::{Bench, Data, XMARK, twigsql};
use measure::{header, median, row, seconds_and_megabytes, summarise};

const SMALL_XMARK: Data = Data::Xmark("0.1");

/// How many nodes QX1 to QX8 select on XMark factor 1, by libxml2.
const COUNTS: [usize; 8] = [245, 267, 12_206, 3_274, 25_500, 2_279, 22_878, 14_078];

struct Server {
    url: String,
    pool: PgPool,
    files: Bench,
    runtime: Runtime,
}

fn schema(data: Data) -> String {
    format!("twigsql_bench_{}", data.name().replace(['-', '.'], "_"))
}

impl Server {
    fn execute(&self, sql: String) {
        self.runtime.block_on(sqlx::raw_sql(AssertSqlSafe(sql)).execute(&self.pool)).unwrap();
    }

    fn has(&self, table: &str) -> bool {
        let exists = sqlx::query_scalar("SELECT to_regclass($1) IS NOT NULL").bind(table);
        self.runtime.block_on(exists.fetch_one(&self.pool)).unwrap()
    }

    /// Returns the seconds and the client's peak megabytes.
    fn load(&self, data: Data) -> (f64, f64) {
        self.execute(format!("DROP SCHEMA IF EXISTS {} CASCADE", schema(data)));
        let url =
            format!("{}{}schema={}", self.url, if self.url.contains('?') { '&' } else { '?' }, schema(data));
        seconds_and_megabytes(twigsql().arg("load").arg(url).arg(self.files.xml(data)))
    }

    fn store(&self, data: Data) -> Store {
        if !self.has(&format!("{}.document", schema(data))) {
            self.load(data);
        }
        Store::new(self.pool.clone()).schema(schema(data))
    }

    /// A table whose one row has the document in the column `doc`. It is not compressed, which is
    /// the faster way for `xpath()`.
    fn xml_table(&self, data: Data) -> String {
        let table = format!("{}.whole", schema(data));
        if !self.has(&table) {
            self.execute(format!(
                "CREATE TABLE {table} (doc xml); ALTER TABLE {table} ALTER doc SET STORAGE EXTERNAL"
            ));
            let insert =
                sqlx::query(AssertSqlSafe(format!("INSERT INTO {table} VALUES (XMLPARSE(DOCUMENT $1))")));
            let xml = std::fs::read_to_string(self.files.xml(data)).unwrap();
            self.runtime.block_on(insert.bind(xml).execute(&self.pool)).unwrap();
        }
        table
    }

    /// As `xpath()` answers: each node as XML, or any other value as one string.
    fn ours(&self, store: &Store, xpath: &str) -> Vec<String> {
        let query = Query::new(xpath).unwrap();
        let answer = self.runtime.block_on(async {
            match store.xml(&query, &RunOptions::default()).await {
                Err(Error::NotANodeSet(_)) => Ok(vec![store.evaluate(&query).await?.into_string().await?]),
                nodes => nodes?.try_collect().await,
            }
        });
        answer.unwrap()
    }

    fn theirs(&self, table: &str, xpath: &str) -> Vec<String> {
        let select =
            sqlx::query_scalar(AssertSqlSafe(format!("SELECT unnest(xpath($1, doc))::text FROM {table}")));
        self.runtime.block_on(select.bind(xpath).fetch_all(&self.pool)).unwrap()
    }
}

fn loading(server: &Server) {
    header(&["Load", "Seconds", "Client's peak, MB", "Tables and indexes, MB"]);
    for data in [SMALL_XMARK, XMARK] {
        let (seconds, megabytes) = server.load(data);
        let sql = "SELECT sum(pg_table_size(oid))::float8 / 1e6 FROM pg_class WHERE relnamespace = $1::regnamespace";
        let size =
            server.runtime.block_on(sqlx::query_scalar(sql).bind(schema(data)).fetch_one(&server.pool));
        row(&data.name(), &[seconds, megabytes, size.unwrap()]);
    }
}

/// `ask` makes the XPath to run from a twig, and `size` finds the twig's count in the answer.
fn beside_xpath(server: &Server, title: &str, ask: fn(&str) -> String, size: fn(&[String]) -> usize) {
    let (store, table) = (server.store(XMARK), server.xml_table(XMARK));
    header(&[title, "Nodes", "twigsql, ms", "`xpath()`, ms", "Times faster"]);
    let mut ratios = Vec::new();
    for (number, (twig, count)) in (1..).zip(queries::XMARK_TWIGS.into_iter().zip(COUNTS)) {
        let (xpath, mut our_answer, mut their_answer) = (ask(twig), Vec::new(), Vec::new());
        let ours = median(|| our_answer = server.ours(&store, &xpath));
        let theirs = median(|| their_answer = server.theirs(&table, &xpath));
        let nodes = size(&our_answer);
        assert!(nodes == count || XMARK.original().is_none(), "{xpath} selects {nodes} nodes");
        assert!(our_answer == their_answer, "the answers to {xpath} disagree");
        ratios.push(theirs / ours);
        row(&format!("QX{number}"), &[nodes as f64, ours * 1e3, theirs * 1e3, theirs / ours]);
    }
    summarise("Times faster than xpath()", &ratios);
}

fn nodes(server: &Server) {
    beside_xpath(server, "Every node as XML", str::to_owned, <[String]>::len);
}

fn counts(server: &Server) {
    beside_xpath(server, "Count", |twig| format!("count({twig})"), |answer| answer[0].parse().unwrap());
}

fn cliffs(server: &Server) {
    let stores = [SMALL_XMARK, XMARK].map(|data| server.store(data));
    header(&["Count of", "Factor 0.1, ms", "Factor 1, ms", "Ratio"]);
    let mut ratios = Vec::new();
    for xpath in queries::CLIFFS {
        let query = Query::new(&format!("count({xpath})")).unwrap();
        let time = |store: &Store| median(|| drop(server.runtime.block_on(store.evaluate(&query)).unwrap()));
        let [small, large] = stores.each_ref().map(time);
        ratios.push(large / small);
        row(xpath, &[small * 1e3, large * 1e3, large / small]);
    }
    summarise("Time for ten times the data", &ratios);
}

fn main() {
    let url = std::env::var("TWIGSQL_TEST_POSTGRES")
        .expect("set TWIGSQL_TEST_POSTGRES from `scripts/postgres start`");
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    let server =
        Server { pool: runtime.block_on(PgPool::connect(&url)).unwrap(), url, files: Bench::new(), runtime };
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts = [("load", loading as fn(&Server)), ("nodes", nodes), ("counts", counts), ("cliffs", cliffs)];
    assert!(
        wanted.iter().all(|name| parts.iter().any(|part| part.0 == name)),
        "the parts are load, nodes, counts and cliffs"
    );
    for (name, run) in parts {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            run(&server);
        }
    }
}
