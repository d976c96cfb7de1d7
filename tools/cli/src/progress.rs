//! The progress bar on standard error. It shows only on a terminal.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::time::Duration;

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use khi::Progress;

use crate::exit::tell;
use crate::interrupt::Interrupt;
use crate::text;

/// Positions of the bar: fine enough that a build of hours moves between two redraws.
const STEPS: u64 = 1_000_000;
/// Keeps the clock going while a phase has nothing to report.
const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
/// Before this share of the work is done, the time left would be a wild guess.
const LEAST_FRACTION_FOR_ESTIMATE: f32 = 0.02;

/// Dropping the bar wipes it from the terminal.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(activity: &'static str) -> Self {
        let style =
            ProgressStyle::with_template("{elapsed_precise} {msg:28!} {wide_bar} {percent:>3}% {left:16}")
                .unwrap_or_else(|_| ProgressStyle::default_bar())
                .with_key("left", write_time_left);
        let bar = ProgressBar::new(STEPS).with_style(style).with_message(activity);
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAW_INTERVAL);
        }
        Self(bar)
    }

    pub fn note(&self, message: &str) {
        self.0.suspend(|| tell(format_args!("note: {message}")));
    }

    pub fn set_fraction(&self, fraction: f64) {
        self.0.set_position(position(fraction));
    }

    /// A build's progress callback, which moves this bar and passes on a request to stop.
    pub fn follow(&self, interrupt: &Interrupt) -> impl FnMut(&Progress) -> ControlFlow<()> + Send + 'static {
        let (bar, interrupt) = (self.0.clone(), interrupt.clone());
        let shown = !bar.is_hidden();
        move |progress| {
            if shown {
                bar.set_position(position(progress.fraction));
                bar.set_message(match progress.level {
                    Some(level) => format!("{}, level {level}", progress.phase),
                    None => format!("{}, {}", progress.phase, text::counted(progress.rows, "row", "rows")),
                });
            }
            interrupt.flow()
        }
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

fn position(fraction: f64) -> u64 {
    (fraction * STEPS as f64) as u64
}

/// Goes by the pace of the whole run: indicatif's own estimate follows the last seconds, and so would
/// leap at each change of phase.
fn write_time_left(state: &ProgressState, out: &mut dyn Write) {
    let done = state.fraction();
    if done >= LEAST_FRACTION_FOR_ESTIMATE {
        let _ = write!(out, "{} left", HumanDuration(state.elapsed().mul_f32((1.0 - done) / done)));
    }
}
