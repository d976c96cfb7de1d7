//! Any bytes into `open` and `verify`.
#![no_main]

use khi::internals::inspect::Inspection;
use khi::{ErrorKind, Index};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let outcome = Index::from_bytes(bytes.to_vec()).and_then(|index| index.verify());
    if let Err(error) = &outcome {
        assert!(matches!(error.kind(), ErrorKind::Corrupt | ErrorKind::Unsupported), "{error}");
    }
    let is_sound = Inspection::from_bytes(bytes.to_vec()).is_ok_and(|inspection| {
        inspection.verify().is_ok_and(|found| found.is_empty()) && inspection.opens().is_ok()
    });
    assert_eq!(is_sound, outcome.is_ok());
});
