//! The reading core as a WebAssembly module. An instance has one index, and answers requests in JSON.
//!
//! It cannot wait. Where its host lacks bytes, the request fails, and `src/engine.ts` repeats it once it has them.
#![cfg(target_family = "wasm")]
#![allow(unsafe_code)]

mod conditions;
mod failure;
mod host;
mod requests;
mod values;

use std::cell::RefCell;

use serde_json::json;

use failure::Failure;

#[derive(Default)]
struct Instance {
    index: Option<khi::Index>,
    input: Vec<u8>,
    output: Vec<u8>,
}

thread_local!(static INSTANCE: RefCell<Instance> = RefCell::default());

/// The place for the next request: the components of its query, and then its JSON.
#[unsafe(no_mangle)]
pub extern "C" fn input(bytes: usize) -> *mut u8 {
    INSTANCE.with_borrow_mut(|instance| {
        instance.input.resize(bytes, 0);
        instance.input.as_mut_ptr()
    })
}

/// Answers the request. The result is the place of the answer's length, in four bytes, and its JSON.
#[unsafe(no_mangle)]
pub extern "C" fn answer(components: usize, json_bytes: usize) -> *const u8 {
    INSTANCE.with_borrow_mut(|Instance { index, input, output }| {
        let (query, json) = input.split_at(4 * components);
        let query: Vec<_> = query.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let request = serde_json::from_slice(&json[..json_bytes]);
        let request = request.map_err(|_| Failure::input("a text has half of a surrogate pair"));
        let reply = match request.and_then(|request| requests::answer(index, &request, &query)) {
            Ok(value) => vec![value].into(),
            Err(Failure { name, message, path }) => {
                json!([null, {"name": name, "message": message, "path": path}])
            }
        };
        output.resize(4, 0);
        serde_json::to_writer(&mut *output, &reply).expect("a vector takes any JSON");
        let length = output.len() as u32 - 4;
        output[..4].copy_from_slice(&length.to_le_bytes());
        output.as_ptr()
    })
}
