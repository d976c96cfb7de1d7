//! A second module, which makes the words of a text. Unicode's tables and the stemmers would be a third of the first, so
//! only an index with words has them loaded.
#![cfg(target_family = "wasm")]
#![allow(unsafe_code)]

use std::cell::RefCell;

thread_local!(static BUFFER: RefCell<Vec<u8>> = RefCell::default());

/// The place for the name of a language, a line feed and the text.
#[unsafe(no_mangle)]
pub extern "C" fn input(bytes: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(bytes, 0);
        buffer.as_mut_ptr()
    })
}

/// The place of the answer's length, in four bytes, and of the words, a line each.
#[unsafe(no_mangle)]
pub extern "C" fn answer() -> *const u8 {
    BUFFER.with_borrow_mut(|buffer| {
        let input = String::from_utf8_lossy(buffer);
        let (language, text) = input.split_once('\n').unwrap_or_default();
        let words = khi::internals::split_query(text, language.parse().ok()).join("\n");
        *buffer = [&(words.len() as u32).to_le_bytes(), words.as_bytes()].concat();
        buffer.as_ptr()
    })
}
