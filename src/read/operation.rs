//! Whether the operation that this thread is running has met a byte that it must not use.

use std::cell::Cell;
use std::mem::ManuallyDrop;

use crate::Error;

/// Why the outcome of an operation was thrown away.
pub(crate) enum Failure {
    /// The bytes around this offset do not match their checksum.
    Damaged(u64),
    /// The file is no longer what was opened.
    Changed,
    /// The bytes are missing, and the operation will run again when they are there.
    Postponed,
    /// The source could not give the bytes.
    Unavailable(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Unavailable(error)
    }
}

#[derive(Default)]
enum State {
    #[default]
    Idle,
    Running,
    /// With the address of the bytes at fault.
    Failed(Failure, usize),
}

// Without a destructor, it can still be used while its thread ends.
thread_local!(static STATE: ManuallyDrop<Cell<State>> = const { ManuallyDrop::new(Cell::new(State::Idle)) });

/// Operations may nest, and each has its own failure. One in the bytes of another `file` goes to the operation around it.
#[inline]
pub(super) fn run<T>(file: usize, work: impl FnOnce() -> T) -> Result<T, Failure> {
    let outer = STATE.with(|state| state.replace(State::Running));
    let outcome = work();
    match STATE.with(|state| state.replace(outer)) {
        State::Failed(failure, at_fault) if at_fault == file || !is_running() => return Err(failure),
        State::Failed(failure, at_fault) => fail(at_fault, failure),
        _ => {}
    }
    Ok(outcome)
}

pub(super) fn fail(file: usize, failure: Failure) {
    STATE.with(|state| state.set(State::Failed(failure, file)));
}

/// If so, nothing that the operation has worked out may be kept, and it may as well stop.
pub(crate) fn has_failed() -> bool {
    is(|state| matches!(state, State::Failed(..)))
}

pub(super) fn is_running() -> bool {
    is(|state| !matches!(state, State::Idle))
}

fn is(test: fn(&State) -> bool) -> bool {
    STATE.with(|cell| {
        let state = cell.take();
        let holds = test(&state);
        cell.set(state);
        holds
    })
}
