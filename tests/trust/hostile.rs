//! Wrong contents under right checksums: nothing panics, hangs or allocates far beyond the file's size.

use khi::{ErrorKind, Plan};

use crate::specimen::Specimen;
use crate::{exercise, meter};

/// Returns whether the file passes `verify`.
fn survives(file: &Specimen) -> bool {
    meter::within(meter::limit_for(&file.0), || exercise::everything(&file.0))
}

#[test]
fn each_section_filled_with_an_extreme() {
    for file in Specimen::all_golden() {
        assert!(survives(&file));
        for (_, range) in file.sections() {
            for byte in [0, 1, 0x7f, 0x80, 0xff] {
                survives(&file.with(range.start, &vec![byte; range.len()]));
            }
        }
    }
}

#[test]
fn random_words_in_random_sections() {
    let (mut random, mut outcomes) = (fastrand::Rng::with_seed(1), [0; 2]);
    for file in Specimen::all_golden() {
        let sections = file.sections().into_iter().map(|(_, range)| range);
        let directory = 0..32 * file.sections().len();
        let parts: Vec<_> = sections.chain([directory]).filter(|part| part.len() >= 8).collect();
        for _ in 0..300 {
            let part = &parts[random.usize(..parts.len())];
            let at = random.usize(part.start..=part.end - 4) & !3;
            let words = [random.u32(..200), random.u32(..), u32::MAX, 1 << 31, f32::INFINITY.to_bits()];
            let changed = file.with(at, &words[random.usize(..words.len())].to_le_bytes());
            outcomes[usize::from(survives(&changed))] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 0), "{outcomes:?}");
}

/// No golden file is large enough to have these sections. No rule is about them, so no content may cost a row.
#[test]
fn what_only_guides_a_search_cannot_shorten_its_answer() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(2));
    let (path, mut options) = (folder.path().join("large.khi"), khi::BuildOptions::default());
    (options.store, options.degree, options.ef_build) = (khi::Store::Codes, 4, 4);
    let mut builder = khi::Builder::create(&path, khi::Schema::new(200), options).unwrap();
    let mut vector = || Vec::from_iter((1..=200).map(|at| (random.f32() - 0.5) / at as f32));
    (0..16_384).for_each(|_| builder.push(&vector(), &[]).unwrap());
    let (query, _) = (vector(), builder.finish().unwrap());
    let file = Specimen(std::fs::read(path).unwrap());
    for range in ["record", "axes", "outlines"].map(|name| file.section(name)) {
        assert!(!range.is_empty());
        for word in [0.0, 1e-9, 0.01, -1.0, 1e30, f32::INFINITY, f32::NAN] {
            let index = file.with(range.start, &word.to_le_bytes().repeat(range.len() / 4)).open().unwrap();
            for filter in ["", "id < 3000", "id < 30"].map(|text| index.filter(text).unwrap()) {
                let search = index.search(&query).filter(&filter);
                #[cfg(feature = "internals")]
                assert_eq!(
                    khi::internals::scanning_by(search.clone(), khi::internals::Scan::Outlines)
                        .run()
                        .unwrap()
                        .len(),
                    10
                );
                assert_eq!(search.run().unwrap().len(), 10, "{word}");
            }
        }
    }
}

/// The widths of its slots are 4, 3 and 1; those of the other file's root are 2.
#[test]
fn a_walk_passes_over_neighbours_that_are_no_rows() {
    for mut file in ["text-ids.foreign", "types"].map(Specimen::golden) {
        let rows = file.open().unwrap().len() as usize;
        for (_, level) in file.sections().into_iter().filter(|(name, _)| name.starts_with("graph")) {
            let width = level.len() / rows / 4;
            for row in 0..rows {
                // Just past either end, and as far as a slot reaches.
                let wild = [
                    (rows - row) as i32,
                    -1 - row as i32,
                    i32::MAX >> (32 - 8 * width),
                    i32::MIN >> (32 - 8 * width),
                ];
                let slot = level.start + (4 * row + 3) * width;
                file.0[slot..][..width].copy_from_slice(&wild[row % 4].to_le_bytes()[..width]);
            }
        }
        let index = file.with(0, &[]).open().unwrap();
        assert!(index.verify().is_err());
        let query = vec![1.0; index.schema().dimensions()];
        for filter in ["", "id is not null", &format!("{} >= 0", index.schema().columns()[1].name)] {
            let filter = index.filter(filter).unwrap();
            let hits = index.search(&query).filter(&filter).k(3).ef(8).plan(Plan::Graph).run().unwrap();
            assert!(hits.len() == 3 && hits.stats().hops > 0, "{hits:?}");
            hits.iter().for_each(|hit| assert_eq!(index.row(hit).unwrap().id().unwrap(), hit.id));
        }
    }
}

/// Each hit once copied its id, however long: here 500 times the whole text.
#[test]
fn ids_that_each_span_the_whole_text() {
    let file = Specimen::build(1_000, true, |row| format!("{row:100}"));
    let (index, size) = (file.open().unwrap(), file.section("text[0]").len() as u64);
    let is_odd = |stored: usize| file.0[file.section("values[1]")][stored] == 1;
    let ends: Vec<_> = (0..1_000)
        .flat_map(|row| (size * u64::from(is_odd(row))).to_le_bytes().into_iter().take(3))
        .collect();
    let (odd, damaged) = (index.filter("odd").unwrap(), file.with(file.section("values[0]").start, &ends));
    let index = damaged.open().unwrap();
    let search = index.search([0.0]).filter(&odd).k(500).plan(Plan::Exact);
    let outcome = meter::within(meter::limit_for(&file.0), || search.run());
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Corrupt);
}
