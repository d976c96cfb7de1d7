//! What a change to a collection does about another writer.

use std::io::{IsTerminal, stderr};
use std::sync::Once;
use std::time::Duration;

use khi::internals::Wait;

use crate::exit::tell;
use crate::interrupt::Interrupt;

#[derive(clap::Args)]
pub struct WaitArgs {
    /// How long to wait for another writer to finish [default: as long as it takes]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    wait: Option<Duration>,
}

impl WaitArgs {
    /// A wait that Ctrl-C ends, and that says on a terminal why nothing happens.
    pub fn until<'a>(&self, interrupt: &'a Interrupt) -> Wait<'a> {
        let told = Once::new();
        Wait::new(self.wait, move || {
            if stderr().is_terminal() {
                told.call_once(|| tell("note: waiting for another writer"));
            }
            interrupt.requested()
        })
    }
}

fn seconds(argument: &str) -> Result<Duration, String> {
    let seconds = argument.parse().map_err(|_| "write a number of seconds, like 30 or 0.5")?;
    khi_input::wait_duration(seconds).map_err(|error| error.to_string())
}
