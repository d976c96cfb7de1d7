//! Which texts a word finds, and searches by text with vectors, groups and pages. The scores themselves are compared with
//! SQLite's among the tests of the commands.

use std::collections::HashMap;

use khi::{BuildOptions, Builder, ColumnType, ErrorKind, Hit, Index, Language, Plan, Schema, col};

/// Row `i` has the vector `[i]`, and is in the group `i / 100`.
fn build(texts: &[impl AsRef<str>], language: Option<Language>, options: BuildOptions) -> Vec<u8> {
    let schema = Schema::new(1).with_column("text", ColumnType::Text).with_column("group", ColumnType::Int);
    let schema = language.into_iter().fold(schema.with_words(["text"]), Schema::with_language);
    let folder = tempfile::tempdir().unwrap();
    let mut builder = Builder::create(folder.path().join("a.khi"), schema, options).unwrap();
    for (row, text) in (0..).zip(texts) {
        builder.push(&[row as f32], &[text.as_ref().into(), (row / 100i64).into()]).unwrap();
    }
    builder.finish().unwrap().verify().unwrap();
    std::fs::read(folder.path().join("a.khi")).unwrap()
}

fn index(texts: &[impl AsRef<str>], language: Option<Language>) -> Index {
    Index::from_bytes(build(texts, language, BuildOptions::default())).unwrap()
}

fn ids(hits: &[Hit]) -> Vec<i64> {
    hits.iter().map(|hit| hit.id.as_int().unwrap()).collect()
}

/// Each query matches the text that it stands with, and no other.
fn assert_finds(language: Option<Language>, cases: &[(&str, &[&str])], misses: &[&str]) {
    let index = index(&cases.iter().map(|case| case.0).collect::<Vec<_>>(), language);
    let matching = |query| {
        let filter = index.filter_expr(&col("text").matches(query)).unwrap();
        ids(&index.search([0.0]).filter(&filter).run().unwrap())
    };
    for (row, &(text, queries)) in (0..).zip(cases) {
        for &query in queries.iter().chain([&text]) {
            assert_eq!(matching(query), [row], "{query}");
            assert_eq!(ids(&index.search_text(query).k(1).run().unwrap()), [row], "{query}");
        }
    }
    misses.iter().for_each(|&query| assert_eq!(matching(query), [], "{query}"));
}

#[test]
fn codes_accents_and_scripts_without_spaces_are_found() {
    let long = "ab".repeat(100);
    let cases: &[(&str, &[&str])] = &[
        ("failed (E1234): retry", &["e1234", "RETRY, e1234!", "Ｅ１２３４", "\"e1234\" -retry*"]),
        ("call os.path.join(a_b) – now", &["os.path.join", "join", "path.join", "a_b"]),
        ("Un CAFÉ à l’hôtel", &["café", "cafe\u{301}", "cafe", "hotel", "l'hôtel"]),
        ("Straße in Łódź, ﬁne co\u{ad}operation", &["STRASSE", "lodz", "fine", "cooperation"]),
        ("ΟΔΟΣ İstanbul Привет", &["οδός", "istanbul", "ПРИВЕТ"]),
        ("東京都のﾃﾞｰﾀベースv2です", &["東京", "都", "データ", "データベース", "V2", "東京都 ベース"]),
        ("磁盘已满，请重试", &["磁盘", "已满", "重试", "满"]),
        ("서울에서 ภาษาไทยง่าย हिन्दी", &["서울", "ไทย", "ง่าย", "हिन्दी"]),
        (&long, &[]),
    ];
    assert_finds(
        None,
        cases,
        &["", " ?! ", "e123", "retries", "京東", "满请", "テータ", "\u{301}", "e1234 join"],
    );
}

#[test]
fn a_language_finds_other_forms_with_or_without_accents() {
    assert_finds(
        Some(Language::English),
        &[("running disks", &["run", "disk"]), ("résumés", &["resume"])],
        &["ran"],
    );
    assert_finds(Some(Language::Spanish), &[("información", &["informacion", "informar"])], &[]);
    assert_finds(Some(Language::Russian), &[("новые книги", &["книга", "новый"])], &[]);
}

#[test]
fn every_stemmer_takes_any_letters() {
    let alphabets =
        ["aeinorstuyéäöşığçkl", "αεηιουωάέίόσςτνμκλθ", "аеиоуыяйвнстл", "الوينتهمةكبف", "அகடதனபமயலளவாிுை்"];
    let alphabets = alphabets.map(|letters| letters.chars().collect::<Vec<_>>());
    let mut random = fastrand::Rng::with_seed(1);
    let mut word =
        |letters: &[char]| (0..random.usize(1..9)).map(|_| letters[random.usize(..letters.len())]).collect();
    let words: Vec<String> = alphabets.iter().cycle().take(10_000).map(|letters| word(letters)).collect();
    let text = words.join(" ") + " αντιθετε ισα ιζα";
    for &language in Language::ALL {
        assert_eq!(index(&[&text], Some(language)).search_text(&words[0]).run().unwrap().len(), 1);
    }
}

#[test]
fn the_least_budget_gives_the_same_words() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text =
        |words| (0..words).map(|_| format!("w{} ", random.u32(..200) * random.u32(..200))).collect();
    let mut texts: Vec<String> = (0..1_000).map(|_| text(200)).collect();
    texts.push("a ".repeat(70_000));
    let mut options = BuildOptions::default();
    options.memory = Some(32 << 20);
    assert!(build(&texts, None, options) == build(&texts, None, BuildOptions::default()));
}

/// The shorter a row's text, the better it is for `disk`.
fn disks() -> Index {
    let text = |row: usize| ["disk ", "tape ", "tape "][row % 3].to_owned() + &"x ".repeat(row * 7 % 601);
    index(&(0..600).map(text).collect::<Vec<_>>(), None)
}

#[test]
fn fusion_sums_reciprocal_ranks_and_keeps_true_distances() {
    let index = disks();
    for (filter, k) in [("", 10), ("\"group\" >= 2", 80), ("id < 4", 10)] {
        let filter = index.filter(filter).unwrap();
        let mut expected = HashMap::<i64, f32>::new();
        for search in [index.search([250.25]).recall(1.0), index.search_text("disk")] {
            for (rank, id) in (1u8..).zip(ids(&search.filter(&filter).k(k.max(50)).run().unwrap())) {
                *expected.entry(id).or_default() += 1.0 / (60.0 + f32::from(rank));
            }
        }
        let mut best: Vec<_> = expected.values().copied().collect();
        best.sort_by(|a, b| b.total_cmp(a));
        let hits = index.search([250.25]).text("disk").filter(&filter).k(k).recall(1.0).run().unwrap();
        assert_eq!(hits.len(), k.min(best.len()));
        for ((hit, id), best) in hits.iter().zip(ids(&hits)).zip(best) {
            assert!([best, expected[&id]].iter().all(|score| (score - hit.score.unwrap()).abs() < 1e-7));
            assert_eq!(hit.distance, (id as f32 - 250.25).powi(2));
        }
    }
    assert!(!ids(&index.search_like(0).unwrap().text("disk").run().unwrap()).contains(&0));
    assert_eq!(ids(&index.search([0.0]).text("?").k(3).run().unwrap()), [0, 1, 2]);
}

#[test]
fn groups_and_pages_follow_the_ranking() {
    let index = disks();
    for search in [index.search_text("disk"), index.search([250.25])] {
        let all = ids(&search.clone().k(600).run().unwrap());
        let mut groups = Vec::<Vec<i64>>::new();
        for &id in &all {
            match groups.iter_mut().find(|group| group[0] / 100 == id / 100) {
                Some(group) => group.push(id),
                None => groups.push(vec![id]),
            }
        }
        for size in [1, 3, 150] {
            let expected = |groups: &[Vec<i64>]| -> Vec<i64> {
                groups.iter().flat_map(|group| group.iter().take(size).copied()).collect()
            };
            let grouped = search.clone().k(4).group_by("group").group_size(size);
            let first = grouped.run().unwrap();
            assert_eq!(ids(&first), expected(&groups[..4]));
            assert_eq!(ids(&grouped.after(&first.cursor()).run().unwrap()), expected(&groups[4..]));
        }
        let cursor = search.run().unwrap().cursor();
        assert_eq!(ids(&search.after(&cursor).run().unwrap()), all[10..20]);
    }
    let fused = index.search([0.0]).text("nothing").k(4).group_by("group").group_size(2).run().unwrap();
    assert_eq!(ids(&fused), [0, 1, 100, 101, 200, 201, 300, 301]);
}

#[test]
fn what_does_not_go_with_text_is_refused() {
    let index = disks();
    let (text, cursor) = (index.search_text("disk"), index.search_text("disk").run().unwrap().cursor());
    for (search, word) in [
        (text.clone().within(1.0), "within"),
        (text.clone().ef(10), "ef"),
        (text.clone().plan(Plan::Graph), "plan"),
        (text.clone().recall(2.0), "recall"),
        (text.clone().group_size(2), "group_by"),
        (text.group_by("group").group_size(0), "at least 1"),
        (index.search_text("tape").after(&cursor), "cursor"),
        (index.search([0.0]).text("disk").after(&cursor), "after"),
        (index.search([0.0, 1.0]).text("disk"), "dimensions"),
    ] {
        let error = search.run().unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(word), "{error}");
    }
}
