//! A changed file whose checksums are made right again, through everything that reads a file.
#![no_main]

#[path = "../../tests/trust/exercise.rs"]
mod exercise;
#[path = "../../tests/trust/forge.rs"]
mod forge;
#[path = "../../tests/trust/meter.rs"]
mod meter;

use std::sync::LazyLock;

use khi::internals::inspect::{Contents, Inspection};

/// A run of `khi-inspect` takes as long as all the rest, so only one input in this many gets one.
const INPUTS_PER_COMMAND: usize = 4;
const COMMANDS: [&[&str]; 8] = [
    &["FILE"],
    &["FILE", "--json"],
    &["verify", "FILE", "--json"],
    &["tree", "FILE", "--depth=999"],
    &["graph", "FILE"],
    &["row", "FILE", "7"],
    &["report", "FILE", "-o", "PAGE"],
    &["report", "FILE", "-o", "PAGE", "--columns=text,float64"],
];

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a scratch folder"));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    forge::repair_checksums(&mut bytes);
    meter::within(meter::limit_for(&bytes), || {
        let is_sound = exercise::everything(&bytes);
        let inspected = inspect(&bytes);
        assert!(inspected.is_ok() || !is_sound, "{inspected:?}");
    });
    if let Some(command) =
        COMMANDS.get(crc32fast::hash(&bytes) as usize % (INPUTS_PER_COMMAND * COMMANDS.len()))
    {
        run(command, &bytes);
    }
});

fn inspect(bytes: &[u8]) -> khi::Result<()> {
    Inspection::from_bytes(bytes.to_vec())?.read(look_at)?
}

fn look_at(contents: Contents) -> khi::Result<()> {
    let mut outcomes = vec![contents.tree(usize::MAX).map(drop), contents.graph().map(drop)];
    if let Some(row) = contents.rows().checked_sub(1) {
        (0..contents.schema().columns().len()).for_each(|column| _ = contents.value(row, column));
        let neighbours = contents.neighbours(row);
        neighbours.iter().flatten().flat_map(|(_, rows)| rows).for_each(|&row| _ = contents.id(row));
        outcomes.extend([neighbours.map(drop), contents.path(row).map(drop)]);
        outcomes.extend(contents.id(row).map(|id| contents.find(&id).map(drop)));
    }
    outcomes.into_iter().collect()
}

fn run(command: &[&str], bytes: &[u8]) {
    std::fs::write(FOLDER.path().join("FILE"), bytes).expect("room for the input");
    let argument = |&word: &&str| match word {
        "FILE" | "PAGE" => FOLDER.path().join(word),
        _ => word.into(),
    };
    let status = khi_cli::inspect::run(["khi-inspect"].iter().chain(command).map(argument));
    assert!(status <= 1, "{command:?} ended with {status}");
}

// Most changes keep every size and pick among sections, not bytes: or few would get past `open`, and the
// small sections would hardly be touched.
libfuzzer_sys::fuzz_mutator!(|bytes: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let sections = forge::sections(&bytes[..size]);
    let chosen = sections.get(seed as usize % (sections.len() + 2));
    match chosen.and_then(|section| bytes[..size].get_mut(section.clone())).filter(|part| !part.is_empty()) {
        Some(part) => {
            libfuzzer_sys::fuzzer_mutate(part, part.len(), part.len());
            size.min(max_size)
        }
        None => libfuzzer_sys::fuzzer_mutate(bytes, size, max_size),
    }
});
