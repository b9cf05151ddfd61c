//! Clocks, and tables of their readings.

use std::process::{Command, Stdio};
use std::time::Instant;

use twigsql::{Engine, QueryOptions, RunOptions, Store, Value};

/// How many nodes a query selected, and in how many seconds.
#[derive(Clone, Copy, Debug)]
pub struct Timed {
    pub nodes: u64,
    pub seconds: f64,
}

impl Timed {
    /// How many times faster this is than a peer, whose answer must agree.
    pub fn lead_over(self, peer: Self, xpath: &str) -> f64 {
        assert_eq!(self.nodes, peer.nodes, "the answers to {xpath} disagree");
        peer.seconds / self.seconds
    }
}

/// The standard output of a command that must succeed.
pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The median seconds of as many runs as take 0.15 s, and of at least three unless those take 2 s.
pub fn median(mut run: impl FnMut()) -> f64 {
    let (mut times, mut total) = (Vec::new(), 0.0);
    while total < 0.15 || times.len() < 3 && total < 2.0 {
        let start = Instant::now();
        run();
        times.push(start.elapsed().as_secs_f64());
        total += times[times.len() - 1];
    }
    middle(times)
}

/// The median seconds of each of several works, which take turns for 1 s and at least five times.
/// The machine's speed drifts, and this way it is the same for all.
pub fn medians_in_turn<const N: usize>(mut works: [&mut dyn FnMut(); N]) -> [f64; N] {
    let (mut times, began) = ([(); N].map(|()| Vec::new()), Instant::now());
    while began.elapsed().as_secs_f64() < 1.0 || times[0].len() < 5 {
        for (work, times) in works.iter_mut().zip(&mut times) {
            let start = Instant::now();
            work();
            times.push(start.elapsed().as_secs_f64());
        }
    }
    times.map(middle)
}

pub fn middle(mut numbers: Vec<f64>) -> f64 {
    numbers.sort_by(f64::total_cmp);
    numbers[numbers.len() / 2]
}

/// Compiles and runs the query each time, and takes every node, so no count comes from the summary.
pub fn warm(store: &Store, xpath: &str, engine: Engine) -> Timed {
    let mut nodes = 0;
    let seconds = median(|| {
        let query = store.compile(xpath, &QueryOptions::default()).unwrap();
        nodes = match store.evaluate_with(&query, &RunOptions::default().engine(engine)).unwrap() {
            Value::Sequence(items) => items.len() as u64,
            found => found.into_nodes().unwrap().fold(0, |nodes, node| {
                std::hint::black_box(node.unwrap().order());
                nodes + 1
            }),
        };
    });
    Timed { nodes, seconds }
}

/// The seconds and the peak megabytes of one run of a command, whose output is dropped.
pub fn seconds_and_megabytes(command: &Command) -> (f64, f64) {
    let report = tempfile::NamedTempFile::new().unwrap();
    let mut timed = Command::new("/usr/bin/time");
    timed.args(["-f", "%M", "-o"]).arg(report.path()).arg(command.get_program()).args(command.get_args());
    timed.envs(command.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let start = Instant::now();
    output(timed.stdout(Stdio::null()));
    let seconds = start.elapsed().as_secs_f64();
    (seconds, std::fs::read_to_string(report).unwrap().trim().parse::<f64>().unwrap() * 1024.0 / 1e6)
}

/// The median seconds and megabytes of several runs of each work. They take turns, since the
/// machine's speed drifts.
pub fn typical<T: Copy, const N: usize>(
    works: [T; N],
    mut run: impl FnMut(T) -> (f64, f64),
) -> [(f64, f64); N] {
    const RUNS: usize = 3;
    let rounds = [(); RUNS].map(|()| works.map(&mut run));
    std::array::from_fn(|work| {
        let (seconds, megabytes) = rounds.iter().map(|round| round[work]).unzip();
        (middle(seconds), middle(megabytes))
    })
}

pub fn header(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

/// Each number is shown to three digits.
pub fn row(label: &str, numbers: &[f64]) {
    let cells: Vec<String> = numbers.iter().map(|&number| rounded(number)).collect();
    let quote = if label.contains('/') { "`" } else { "" };
    println!("| {quote}{label}{quote} | {} |", cells.join(" | "));
}

fn rounded(number: f64) -> String {
    let decimals = if number.fract() == 0.0 { 0.0 } else { (2.0 - number.log10().floor()).clamp(0.0, 3.0) };
    format!("{number:.*}", decimals as usize)
}

pub fn summarise(what: &str, ratios: &[f64]) {
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    let [least, greatest] =
        [f64::min, f64::max].map(|pick| rounded(ratios.iter().copied().reduce(pick).unwrap()));
    println!("\n{what}: geometric mean {}, from {least} to {greatest}.", rounded(mean));
}
