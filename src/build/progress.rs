//! Telling the caller how far a build is, and hearing whether it should stop.

use std::fmt;
use std::ops::{ControlFlow, Range};
use std::sync::{Mutex, PoisonError};

use crate::{Error, ErrorKind, Result};

/// What a build is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Taking in rows.
    Reading,
    /// Building the tree over the attributes.
    Partitioning,
    /// Writing the rows in tree order, with their codes.
    Encoding,
    /// Building the graphs.
    Linking,
    /// Waiting for the disk.
    Syncing,
}

impl Phase {
    /// The part of a typical build's time that the phase takes.
    fn span(self) -> Range<f64> {
        match self {
            Self::Reading => 0.0..0.02,
            Self::Partitioning => 0.02..0.04,
            Self::Encoding => 0.04..0.1,
            Self::Linking => 0.1..0.98,
            Self::Syncing => 0.98..1.0,
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Reading => "reading",
            Self::Partitioning => "partitioning",
            Self::Encoding => "encoding",
            Self::Linking => "linking",
            Self::Syncing => "syncing",
        })
    }
}

/// How far a build is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub phase: Phase,
    /// While linking, the depth in the tree of the graphs being built. The root's, 0, come last.
    pub level: Option<u32>,
    /// The rows taken in so far.
    pub rows: u64,
    /// About how much of the whole build is done, from 0 to 1. It never falls.
    pub fraction: f64,
}

pub(crate) type Callback = Box<dyn FnMut(&Progress) -> ControlFlow<()> + Send>;

/// Shared by the threads of a build.
pub(super) struct Reporter(Mutex<State>);

struct State {
    callback: Option<Callback>,
    progress: Progress,
    /// Of the current phase, in its own units.
    done: f64,
    total: f64,
    is_cancelled: bool,
}

impl Reporter {
    pub fn new(expected_rows: Option<u64>) -> Self {
        let progress = Progress { phase: Phase::Reading, level: None, rows: 0, fraction: 0.0 };
        let total = expected_rows.map_or(f64::INFINITY, |rows| rows as f64);
        Self(Mutex::new(State { callback: None, progress, done: 0.0, total, is_cancelled: false }))
    }

    pub fn set_callback(&self, callback: Callback) {
        self.state().callback = Some(callback);
    }

    pub fn set_rows(&self, rows: usize) -> Result<()> {
        let mut state = self.state();
        (state.progress.rows, state.done) = (rows as u64, rows as f64);
        state.report()
    }

    /// Starts a phase that has `total` units of work.
    pub fn begin(&self, phase: Phase, total: f64) -> Result<()> {
        let mut state = self.state();
        (state.progress.phase, state.progress.level, state.done, state.total) = (phase, None, 0.0, total);
        state.report()
    }

    pub fn set_level(&self, depth: usize) {
        self.state().progress.level = Some(depth as u32);
    }

    /// Fails once the callback has cancelled the build.
    pub fn advance(&self, work: f64) -> Result<()> {
        let mut state = self.state();
        state.done += work;
        state.report()
    }

    /// For loops over rows: reports one unit of work for each, now and then.
    pub fn tick(&self, row: usize) -> Result<()> {
        if row % TICK_ROWS == TICK_ROWS - 1 { self.advance(TICK_ROWS as f64) } else { Ok(()) }
    }

    fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Few enough that the widest rows take a small part of a second.
pub(super) const TICK_ROWS: usize = 1_024;

impl State {
    fn report(&mut self) -> Result<()> {
        let span = self.progress.phase.span();
        self.progress.fraction =
            span.start + (span.end - span.start) * (self.done / self.total.max(1.0)).min(1.0);
        if let Some(callback) = self.callback.as_mut().filter(|_| !self.is_cancelled) {
            self.is_cancelled = callback(&self.progress).is_break();
        }
        if self.is_cancelled {
            Err(Error::new(ErrorKind::Cancelled, "the build was cancelled"))
        } else {
            Ok(())
        }
    }
}
