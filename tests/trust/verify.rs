//! `verify` finds any changed byte and any broken rule, says where, and holds little memory.

use crate::specimen::Specimen;
use crate::{forge, meter};

#[track_caller]
fn assert_blames(file: &Specimen, section: &str, offset: usize, phrase: &str) {
    let message = file.verify().expect_err(phrase).to_string();
    let place = format!("section {section} is damaged at offset {offset}: ");
    assert!(message.starts_with(&place) && message.contains(phrase), "{message} is not {place}{phrase}");
}

#[test]
fn any_changed_byte_of_a_section_or_its_padding() {
    for (version, name) in
        [(1, "text-ids.foreign"), (1, "empty"), (2, "directions"), (3, "directions"), (3, "empty")]
    {
        let mut file = Specimen::of_version(version, name);
        let (mut parts, mut end) = (file.sections(), 32 * (1 + file.sections().len()));
        parts.sort_by_key(|(_, range)| (range.start, range.end));
        let table = forge::block_checksums(&file.0).unwrap_or(file.0.len());
        parts.extend((table..file.0.len()).step_by(4).map(|at| ("block-checksums".into(), at..at + 4)));
        for (section, range) in parts {
            for at in end..range.end {
                let (offset, phrase) =
                    if at < range.start { (at, "padding") } else { (range.start, "checksum") };
                file.0[at] ^= 1 << (at % 8);
                assert_blames(&file, &section, offset, phrase);
                file.0[at] ^= 1 << (at % 8);
            }
            end = range.end;
        }
        assert_eq!(end, file.0.len());
    }
}

/// Writes `bytes` at `within` bytes into item `item` of a section, and expects that item to be blamed.
#[track_caller]
fn assert_rule(file: &Specimen, section: &str, [item, within]: [usize; 2], bytes: &[u8], phrase: &str) {
    let offset = file.section(section).start + item;
    assert_blames(&file.with(offset + within, bytes), section, offset, phrase);
}

fn first_row(file: &Specimen, column: usize, is_null: bool) -> usize {
    let buckets = &file.0[file.section(&format!("buckets[{column}]"))];
    buckets.chunks(2).position(|bucket| (bucket == [0xff; 2]) == is_null).unwrap()
}

#[test]
fn the_rules_of_columns() {
    let file = Specimen::golden("types");
    let value = |column, is_null| [8 * first_row(&file, column, is_null), 0];
    assert_rule(&file, "fences[0]", [8, 0], &i64::MIN.to_le_bytes(), "not above the one before");
    assert_rule(&file, "fences[5]", [0, 0], &[0x7f; 8], "no place in its text");
    assert_rule(&file, "values[0]", value(0, true), &[1], "is null, but has a value");
    assert_rule(&file, "values[1]", value(1, false), &0.1f64.to_le_bytes(), "its type does not have");
    assert_rule(&file, "values[2]", value(2, false), &f64::NAN.to_le_bytes(), "its type does not have");
    assert_rule(&file, "values[3]", value(3, false), &[2], "its type does not have");
    assert_rule(&file, "values[4]", value(4, false), &[1; 8], "its type does not have");
    assert_rule(&file, "values[5]", [80, 0], &[0; 8], "no place in its text");
    assert_rule(&file, "text[5]", [0, 0], &[0xff], "not UTF-8");
    assert_rule(&file, "buckets[0]", [2 * first_row(&file, 0, false), 1], &[9], "not in the bucket");
    assert_rule(&file, "buckets[0]", [2 * 150, 0], &[0], "past the last row");
    assert_rule(&file, "zones[0]", [0, 1], &[9], "bounds");
    assert_rule(&file, "regions[0]", [0, 255], &[9], "bounds");
}

#[test]
fn the_rules_of_text() {
    let file = Specimen::build(2, true, |row| format!("{row}{}", "x".repeat(4_000)));
    let (ends, text) = (file.section("values[0]").start, file.section("text[0]"));
    assert_rule(&file, "values[0]", [0, 0], &4_097u16.to_le_bytes(), "over the limit");
    assert_blames(&file.with(ends + 2, &8_001u16.to_le_bytes()), "text[0]", text.end - 1, "unused");
}

#[test]
fn the_rules_of_packed_columns_and_dictionaries() {
    let file = Specimen::golden_2("types");
    assert_eq!(["values[3]", "values[5]"].map(|name| file.section(name).len()), [150; 2]);
    let value = |column, is_null| [first_row(&file, column, is_null), 0];
    assert_rule(&file, "values[3]", value(3, false), &[2], "its type does not have");
    assert_rule(&file, "values[3]", value(3, true), &[1], "is null, but has a value");
    assert_rule(&file, "values[5]", value(5, true), &[1], "is null, but has a value");
    let entries = file.section("dictionary[5]").len() / 8;
    assert_rule(&file, "values[5]", value(5, false), &[entries as u8], "no place in its text");
    assert_rule(&file, "dictionary[5]", [16, 0], &[0xff; 8], "entry 2 has no place in its text");

    let long = Specimen::build(12, false, |row| (row % 2).to_string().repeat(65_536));
    let (ends, text) = (long.section("dictionary[0]").start, long.section("text[0]"));
    long.verify().unwrap();
    assert_rule(&long, "dictionary[0]", [0, 0], &[1], "entry 0 is over the limit");
    assert_blames(&long.with(text.end - 1, &[0xff]), "dictionary[0]", ends + 8, "no value of its type");
    assert_blames(&long.with(ends + 8, &131_071u64.to_le_bytes()), "text[0]", text.end - 1, "unused");
}

#[test]
fn the_rules_of_ids_and_orders() {
    let file = Specimen::golden("types");
    assert_rule(&file, "buckets[10]", [6, 0], &[0xff; 2], "null id");
    for (order, phrase) in [("id-order", "not above the one before"), ("input-order", "listed twice")] {
        assert_rule(&file, order, [4, 0], &file.0[file.section(order)][..4], phrase);
        assert_rule(&file, order, [8, 0], &[150], "there is no stored row 150");
    }
}

#[test]
fn the_rules_of_the_tree_and_the_graphs() {
    let file = Specimen::golden("types");
    assert_rule(&file, "tree", [0, 4], &[149], "does not hold every row");
    assert_rule(&file, "tree", [0, 8], &[0, 0, 0, 0, 0xff, 0xff, 0xff, 0xff], "does not lead to every node");
    assert_rule(&file, "tree", [20, 8], &[1], "do not part its rows");
    assert_rule(&file, "tree", [20, 8], &[0xff; 4], "do not part its rows");
    assert_rule(&file, "tree", [0, 12], &[8], "a split that it cannot have");
    assert_rule(&file, "tree", [0, 12], &[1], "its split column does not part");
    assert_rule(&file, "tree", [0, 17], &[1], "no split column");
    assert_rule(&file, "graph[0]", [0, 0], &[0xff; 2], "outside its node");
    assert_rule(&file, "graph[1]", [0, 0], &[120], "outside its node");

    // Its last level, moved below every leaf.
    let (name, level) = file.sections().into_iter().rfind(|(name, _)| name.starts_with("graph")).unwrap();
    let deeper = file.with(file.section("metadata").end - 12, &[99]).with(file.entry(&name) + 4, &[99]);
    assert_blames(&deeper.with(level.start, &[1]), "graph[99]", level.start, "below its leaf");
}

#[test]
fn the_rules_of_vectors_codes_and_signs() {
    let [l2, cosine] = ["types", "text-ids"].map(Specimen::golden);
    assert_rule(&l2, "vectors", [20, 4], &f32::NAN.to_le_bytes(), "NaN");
    assert_rule(&l2, "vectors", [20, 4], &1e20f32.to_le_bytes(), "overflows");
    assert_rule(&cosine, "vectors", [0, 0], &[0; 4 * 70], "is zero");

    let flipped = |section: &str, at: usize, bits: u8| [l2.0[l2.section(section)][at] ^ bits];
    // A component, the scale and the length; then eight signs, the weight and the length.
    for (at, bits) in [(5, 0x40), (24, 0x80), (56, 0x80)] {
        assert_rule(&l2, "codes", [64, at], &flipped("codes", 64 + at, bits), "stored row 1 ");
    }
    for (at, bits) in [(1, 0xff), (128 + 5, 1), (128 + 7, 1)] {
        assert_rule(&l2, "signs", [0, at], &flipped("signs", at, bits), "stored row 1 ");
    }
}

#[test]
fn the_rules_of_halves_and_of_codes_alone() {
    let [halves, codes] = ["text-ids", "directions"].map(Specimen::golden_2);
    assert_rule(&halves, "vectors", [140, 2], &[0x00, 0x7c], "component 1 of the vector is infinite");
    assert_rule(&halves, "vectors", [140, 0], &[0; 140], "is zero");
    for length in [0.0, -1.0, f32::NAN, f32::INFINITY] {
        assert_rule(&codes, "lengths", [4, 0], &length.to_le_bytes(), "not a positive number");
    }
    let flipped = |section: &str, at: usize, bits: u8| [codes.0[codes.section(section)][at] ^ bits];
    // The scale and the squared length; then a scale that is no number.
    for at in [24, 56] {
        assert_rule(&codes, "codes", [64, at], &flipped("codes", 64 + at, 0x80), "stored row 1");
    }
    assert_rule(&codes, "codes", [64, 0], &[0xc1; 32], "NaN");
    assert_rule(&codes, "signs", [0, 1], &flipped("signs", 1, 0xff), "stored row 1 ");
}

#[test]
fn a_large_file_takes_little_memory() {
    const MIB: usize = 1 << 20;
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("large.khi");
    // More rows than one region, so that the bounds of several are checked too.
    std::fs::write(&path, Specimen::build(5_000, false, |row| format!("{row:16000}")).0).unwrap();
    let index = khi::Index::open(&path).unwrap();
    assert!(index.size_bytes() > 75 * MIB as u64);

    // Linux tells how much of each map is resident.
    let resident_bytes = || {
        let maps = std::fs::read_to_string("/proc/self/smaps").ok()?;
        let kilobytes =
            |part: &str| part.split_once("\nRss:")?.1.split_whitespace().next()?.parse::<usize>().ok();
        // Advice about huge pages cuts the mapping into parts.
        let parts = maps.split_once(path.to_str()?)?.1.split(path.to_str()?);
        Some(1024 * parts.map(kilobytes).sum::<Option<usize>>()?)
    };
    let mut most = None;
    std::thread::scope(|scope| {
        let verifying = scope.spawn(|| meter::within(MIB, || index.verify().unwrap()));
        while !verifying.is_finished() {
            most = most.max(resident_bytes());
            assert_eq!(most.is_some(), cfg!(target_os = "linux"));
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
    });
    assert!(most < Some(40 * MIB), "{most:?} bytes were resident");
}

#[test]
fn a_wrong_byte_in_any_section_of_the_words() {
    let file = Specimen::of_version(3, "words");
    let is_of_words = |(name, _): &(String, _)| name.starts_with("word-") || name.starts_with("vocabulary");
    let sections = Vec::from_iter(file.sections().into_iter().filter(is_of_words));
    assert_eq!(sections.len(), 7);
    for (section, range) in sections {
        for at in [range.start, range.start.midpoint(range.end), range.end - 1] {
            let message = file.with(at, &[!file.0[at]]).verify().expect_err(&section).to_string();
            assert!(!message.contains("checksum"), "{section}: {message}");
        }
    }
}

#[test]
fn a_wrong_number_in_any_section_of_the_lists_or_the_clusters() {
    let file = Specimen::golden_2("lists");
    for section in [
        "items[1]",
        "posting-ends[0]",
        "postings[0]",
        "clusters",
        "sketches",
        "cluster-ends",
        "cluster-order",
        "cluster-signs",
    ] {
        let start = file.section(section).start;
        let changed: Vec<_> =
            file.0[start..][..8.min(file.section(section).len())].iter().map(|byte| !byte).collect();
        let message = file.with(start, &changed).verify().expect_err(section).to_string();
        assert!(message.contains(&section[..4]) && !message.contains("checksum"), "{section}: {message}");
    }
}
