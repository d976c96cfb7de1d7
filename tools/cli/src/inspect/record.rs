//! The trials that a build has run on its own file, as the summary shows them.

use std::io::{self, Write};

use khi::internals::inspect::{Record, Trial};
use serde_json::{Value as Json, json};

use crate::table::{Align, Table};

/// Each kind of trial that was run, with the names of its effort and its work.
fn kinds(record: &Record) -> impl Iterator<Item = ([&'static str; 3], &[Trial])> {
    let kinds = [
        (["walks", "beam", "hops"], &record.walks[..]),
        (["scans", "probe_factor", "clusters"], &record.clusters.trials),
        (["outlines", "probe_factor", "ranks"], &record.outlines.trials),
    ];
    kinds.into_iter().filter(|(_, trials)| trials[0].effort > 0.0)
}

pub fn write(record: &Record, out: &mut dyn Write) -> io::Result<()> {
    for ([kind, effort, work], trials) in kinds(record) {
        writeln!(out, "\nRecall@10 that the build measured for {kind}, less one standard error:")?;
        let mut table = Table::new([effort, "rows", "mixtures", work].map(|heading| (heading, Align::Right)));
        for trial in trials {
            let [rows, mixtures] = recalls(trial).map(|recall| format!("{recall:.3}"));
            table.push([trial.effort.to_string(), rows, mixtures, format!("{:.0}", trial.work)]);
        }
        table.write(out)?;
    }
    Ok(())
}

pub fn to_json(record: &Record) -> Json {
    let of_kind = |([kind, effort, work], trials): ([&str; 3], &[Trial])| {
        let describe = |trial: &Trial| {
            let [rows, mixtures] = recalls(trial);
            json!({effort: trial.effort, "rows": rows, "mixtures": mixtures, work: trial.work})
        };
        (kind.to_owned(), trials.iter().map(describe).collect::<Json>())
    };
    kinds(record).map(of_kind).collect()
}

fn recalls(trial: &Trial) -> [f32; 2] {
    [1.0 - trial.misses_of_rows, 1.0 - trial.misses_of_mixtures]
}
