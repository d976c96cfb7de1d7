//! `.npz` and safetensors files, which may hold several arrays.

use khi::ErrorKind;

use crate::support::*;
use crate::writers::*;

/// The same arrays in each kind of archive. An array is a name, a shape and the numbers.
fn archives(arrays: &[(&str, &[usize], &[f32])]) -> [(&'static str, Vec<u8>); 3] {
    let bytes = |numbers: &[f32]| encode(numbers.to_vec(), "<f4");
    let names: Vec<String> = arrays.iter().map(|(name, ..)| format!("{name}.npy")).collect();
    let members = names.iter().zip(arrays).map(|(name, (_, shape, numbers))| {
        let shape: String = shape.iter().map(|size| format!("{size},")).collect();
        (name.as_str(), [npy_header("<f4", false, &format!("({shape})")), bytes(numbers)].concat())
    });
    let members: Vec<_> = members.collect();
    let tensors: Vec<_> =
        arrays.iter().map(|&(name, shape, numbers)| (name, "F32", shape, bytes(numbers))).collect();
    [
        ("a.npz", zip(&members, false)),
        ("a.npz", zip(&members, true)),
        ("a.safetensors", safetensors(&tensors)),
    ]
}

#[test]
fn the_only_matrix_is_read_and_the_rest_is_named() {
    for (name, content) in archives(&[("labels", &[2], &[7.0, 8.0]), ("x", &[2, 1], &[1.0, 2.0])]) {
        let read = read_file(name, content, &plain()).unwrap();
        assert_eq!(read.vectors, [[1.0], [2.0]]);
        read.assert_notice(&["\"x\"", "\"labels\" is left out"]);
    }
    for (name, content) in archives(&[("query", &[2], &[7.0, 8.0])]) {
        assert_eq!(read_file(name, content, &plain()).unwrap().vectors, [[7.0, 8.0]]);
    }
}

#[test]
fn one_of_several_matrices_needs_its_name() {
    for (name, content) in archives(&[("train", &[2, 1], &[1.0, 2.0]), ("test", &[1, 2], &[3.0, 4.0])]) {
        assert_refused(read_file(name, &content, &plain()), &[name, "\"train\"", "\"test\"", "--vector"]);
        assert_refused(read_file(name, &content, &vector("tset")), &["\"tset\"", "\"test\""]);
        let read = read_file(name, content, &vector("test")).unwrap();
        assert_eq!(read.vectors, [[3.0, 4.0]]);
        read.assert_quiet();
    }
}

#[test]
fn an_array_that_is_no_matrix_of_numbers_is_named() {
    for (name, content) in archives(&[("tokens", &[1, 2, 2], &[0.0; 4])]) {
        assert_refused(read_file(name, content, &plain()), &["\"tokens\"", "[1, 2, 2]"]);
    }
    let tensor =
        |kind, shape| read_file("a.safetensors", safetensors(&[("v", kind, shape, vec![0; 8])]), &plain());
    assert_refused(tensor("F8_E4M3", &[2, 4]), &["\"v\"", "F8_E4M3", "not supported"]);
    assert_refused(tensor("F32", &[usize::MAX, 2]), &["\"v\"", "damaged"]);
}

#[test]
fn a_changed_number_fails_the_archives_checksum() {
    let [(name, mut content), ..] = archives(&[("v", &[1, 1], &[1.5])]);
    let at = content.windows(4).position(|bytes| bytes == 1.5f32.to_le_bytes()).unwrap();
    content[at] ^= 1;
    assert_refused(read_file(name, content, &plain()), &[name, "damaged"]);
}

#[test]
fn a_list_of_arrays_must_fit_the_budget() {
    let names: Vec<String> = (0..3_000).map(|at| format!("layer{at}")).collect();
    let arrays: Vec<_> = names.iter().map(|name| (name.as_str(), &[1usize][..], &[0f32][..])).collect();
    for (name, content) in archives(&arrays) {
        let refusal = read_file(name, content, &with(|options| options.memory = Some(1 << 20)));
        assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Budget, "{name}");
    }
}
