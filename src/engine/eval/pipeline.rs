//! Running a path's partitions on several threads, and handing out their results in order.
//!
//! The query's thread and the storage's workers each cut the next partition, run it, and leave its result in a
//! short queue. The query's thread relies on no worker: it runs whatever they have not begun, or have failed at.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;
use std::time::Duration;

use super::Evaluator;
use crate::engine::access::{NodeSet, Scan};
use crate::engine::partition::{Partition, Partitioner, Progress};
use crate::engine::stop::Evaluated;
use crate::engine::storage::Job;
use crate::engine::trace::Stats;
use crate::engine::waiting::{YIELDS, lock_soon};
use crate::model::Entry;
use crate::xpath::plan::Step;
use crate::{Order, Result};

/// How many results may wait for each thread.
const QUEUED_PER_THREAD: usize = 2;
/// How long to sleep between looks at a partition that takes long.
const PAUSE: Duration = Duration::from_micros(100);

/// A path that runs a partition at a time.
pub(crate) struct Pipeline {
    shared: Arc<Shared>,
    /// Set while workers are to help.
    job: Option<Job>,
    /// How many operators the trace had before the first partition.
    traced: usize,
}

struct Shared {
    partitioner: Partitioner,
    /// The step that reached the records, if its predicates are still to be applied.
    reached: Option<Step>,
    steps: Vec<Step>,
    queue: Mutex<Queue>,
}

struct Queue {
    progress: Progress,
    threads: usize,
    /// The partitions that have been cut and not handed out, in order.
    slots: VecDeque<(RangeInclusive<Order>, Slot)>,
}

enum Slot {
    Running,
    /// With the work that the query's trace does not have yet.
    Done(Nodes, Stats),
    Abandoned(Partition),
}

/// A [`NodeSet`] that can pass between threads.
enum Nodes {
    Lazy(Scan),
    Materialised(Vec<Entry>),
}

/// A partition that a thread is running. However that ends, its slot is filled.
struct Claim<'s> {
    shared: &'s Shared,
    partition: Partition,
    done: Option<Slot>,
}

impl Pipeline {
    pub(super) fn new(
        partitioner: Partitioner,
        reached: Option<&Step>,
        steps: &[Step],
        traced: usize,
    ) -> Self {
        let queue = Mutex::new(Queue { progress: partitioner.start(), threads: 1, slots: VecDeque::new() });
        let shared =
            Arc::new(Shared { partitioner, reached: reached.cloned(), steps: steps.to_vec(), queue });
        Self { shared, job: None, traced }
    }

    /// Lets workers run partitions ahead of those that have been asked for.
    pub(super) fn run_ahead(&mut self) {
        let shared = Arc::downgrade(&self.shared);
        self.job = Some(Arc::new(move |engine| {
            let Ok(evaluator) = engine.evaluator() else { return };
            while let Some(shared) = shared.upgrade()
                && let Ok(Some(mut claim)) = shared.claim(&evaluator)
                && let Ok(nodes) = shared.run(&evaluator, &claim.partition, 0)
            {
                claim.done = Some(Slot::Done(nodes, evaluator.scanner.trace.take_stats()));
            }
        }));
    }

    /// `None` after the last partition.
    pub(super) fn next(&mut self, evaluator: &Evaluator<'_>) -> Evaluated<Option<NodeSet>> {
        if let Some(job) = self.job.as_ref().filter(|_| !self.shared.queue().progress.is_finished()) {
            let workers = evaluator.storage().offer(job)?;
            self.shared.queue().threads = 1 + workers;
            self.job.take_if(|_| workers == 0);
        }
        let (shared, mut waits) = (&*self.shared, 0);
        let nodes = loop {
            let mut queue = shared.queue();
            let first = queue.slots.pop_front_if(|(_, slot)| !matches!(slot, Slot::Running));
            let is_over = queue.slots.is_empty() && queue.progress.is_finished();
            drop(queue);
            match first {
                Some((_, Slot::Done(nodes, stats))) => {
                    evaluator.scanner.trace.add(stats);
                    break nodes;
                }
                Some((_, Slot::Abandoned(partition))) => {
                    break shared.run(evaluator, &partition, self.traced)?;
                }
                _ if is_over => return Ok(None),
                _ => {}
            }
            if let Some(mut claim) = shared.claim(evaluator)? {
                claim.done =
                    Some(Slot::Done(shared.run(evaluator, &claim.partition, self.traced)?, Stats::default()));
            } else if waits < YIELDS {
                waits += 1;
                thread::yield_now();
            } else {
                thread::sleep(PAUSE);
            }
        };
        Ok(Some(match nodes {
            Nodes::Lazy(scan) => NodeSet::Lazy(scan),
            Nodes::Materialised(nodes) => nodes.into(),
        }))
    }
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        lock_soon(&self.queue)
    }

    /// Cuts the next partition, unless there is none or the queue is full.
    fn claim(&self, evaluator: &Evaluator<'_>) -> Result<Option<Claim<'_>>> {
        let Queue { progress, threads, slots } = &mut *self.queue();
        if slots.len() >= *threads * QUEUED_PER_THREAD {
            return Ok(None);
        }
        Ok(self.partitioner.cut(&evaluator.scanner, progress, *threads)?.map(|partition| {
            slots.push_back((partition.range.clone(), Slot::Running));
            Claim { shared: self, partition, done: None }
        }))
    }

    fn run(&self, evaluator: &Evaluator<'_>, partition: &Partition, traced: usize) -> Evaluated<Nodes> {
        let scanner = &evaluator.scanner;
        let (set, work) = self.partitioner.run(scanner, &partition.range, |records| {
            scanner.trace.note("a stretch at a time");
            scanner
                .trace
                .traced_again(traced, || evaluator.finish_walk(records, self.reached.as_ref(), &self.steps))
        })?;
        self.queue().progress.learn(partition, work, &scanner.sizes);
        Ok(match set {
            NodeSet::Lazy(scan) => Nodes::Lazy(scan),
            materialised => Nodes::Materialised(scanner.owned_list(materialised)?),
        })
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let mut queue = self.shared.queue();
        if let Some((_, slot)) = queue.slots.iter_mut().find(|(range, _)| *range == self.partition.range) {
            *slot = self.done.take().unwrap_or_else(|| Slot::Abandoned(self.partition.clone()));
        }
    }
}
