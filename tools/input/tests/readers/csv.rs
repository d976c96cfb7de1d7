//! What each spelling in a CSV file means, and what is refused.

use khi_input::{BlankLines, DateOrder, DecimalMark, Input, Options, Result};

use crate::support::*;

/// Reads `cells` as column x, beside a column that keeps each line from being blank.
fn cells(delimiter: char, cells: &[&str], options: &Options) -> Result<Read> {
    let rows: String = cells.iter().map(|cell| format!("k{delimiter}{cell}\n")).collect();
    read_table("t.csv", format!("key{delimiter}x\n{rows}"), cells.len(), options)
}

#[track_caller]
fn assert_column(delimiter: char, written: &[&str], expected: &str) -> Read {
    let read = cells(delimiter, written, &plain()).unwrap();
    assert_eq!(read.column("x"), expected, "{written:?}");
    read
}

#[test]
fn a_type_comes_from_the_whole_column() {
    let late = |last| {
        let written: Vec<&str> = std::iter::repeat_n("1", 20_000).chain([last]).collect();
        cells(',', &written, &plain()).unwrap()
    };
    assert!(late("2.5").column("x").starts_with("float64: 1.0 "));
    assert!(late("007").column("x").ends_with(" '1' '007'"));
    late("n.d.").assert_notice(&["\"x\"", "line 20002", "n.d."]);
}

#[test]
fn numbers_keep_their_values() {
    assert_column(
        ',',
        &["9007199254740993", "-9223372036854775808", "+5"],
        "int64: 9007199254740993 -9223372036854775808 5",
    );
    assert_column(
        ',',
        &["1e3", ".5", "\u{2212}2.", "-inf", "NaN", "-0.0"],
        "float64: 1000.0 0.5 -2.0 -inf null -0.0",
    );
    assert_column(',', &["12.0", "", "3.0"], "float64: 12.0 null 3.0");
    assert_column(',', &["9007199254740993", "2.0"], "int64: 9007199254740993 2");
    assert_column(',', &["\"12,34,567\"", "\"1,000\""], "int64: 1234567 1000").assert_quiet();
    assert_column(',', &["TRUE", "False", "NA"], "bool: true false null");
    assert_refused(
        cells(',', &["9007199254740993", "2.5"], &plain()),
        &["line 2", "round", "--type x=float"],
    );
}

#[test]
fn what_only_looks_like_a_number_stays_text_with_a_notice() {
    for odd in
        ["007", "+4915112345678", "18446744073709551615", "12e999", "1 2", "1.2.3", "$5", "(17)", "1_000"]
    {
        assert_column(',', &["1", odd], &format!("text: '1' '{odd}'")).assert_notice(&["line 3", odd]);
    }
    assert_column(';', &["1.5", "2,5"], "text: '1.5' '2,5'").assert_notice(&["line 3"]);
    assert_eq!(cells(',', &["007", "1e2"], &typed("x", "int")).unwrap().column("x"), "int64: 7 100");
    assert_eq!(cells(',', &["1", "2.50"], &typed("x", "text")).unwrap().column("x"), "text: '1' '2.50'");
    assert_eq!(cells(',', &["yes", "0"], &typed("x", "bool")).unwrap().column("x"), "bool: true false");
    assert_refused(cells(',', &["1", "2.5"], &typed("x", "int")), &["t.csv", "line 3", "\"x\"", "2.5"]);
    assert_refused(cells(',', &["1e39"], &typed("x", "float32")), &["line 2", "float32"]);
}

#[test]
fn a_mark_that_may_be_decimal_or_thousands_needs_evidence_or_a_flag() {
    for (delimiter, cell) in [(';', "1.234"), (';', "1,234"), ('\t', "1,234")] {
        assert_refused(cells(delimiter, &[cell], &plain()), &["\"x\"", "line 2", cell, "--decimal comma"]);
    }
    let comma = with(|options| options.decimal = Some(DecimalMark::Comma));
    assert_eq!(cells(';', &["1.234", "1,234"], &comma).unwrap().column("x"), "float64: 1234.0 1.234");
    assert!(assert_column(',', &["1.234"], "float64: 1.234").notices.is_empty());
    assert_column('\t', &["1.234"], "float64: 1.234").assert_quiet();
    assert_eq!(read_table("t.csv", "a,x\n0.5,\"1,2\"\n", 1, &plain()).unwrap().column("x"), "text: '1,2'");
    assert_column(';', &["1,234", "0,5"], "float64: 1.234 0.5");
    assert_eq!(read_table("t.csv", "a;x\n0,5;1.234\n", 1, &plain()).unwrap().column("x"), "int64: 1234");
    assert_eq!(read_table("t.csv", "a;x\n0.5;1.234\n", 1, &plain()).unwrap().column("x"), "float64: 1.234");
}

#[test]
fn dates_and_times_are_read_in_utc() {
    assert_column(
        ';',
        &["2024-03-01", "2024/3/1", "1 Mar 2024", "March 1st, 2024"],
        &format!("date:{}", " 2024-03-01".repeat(4)),
    );
    assert_column(
        ';',
        &["2024-03-01T00:30:00+02:00", "2024-03-01 12:05 AM", "2024-03-01 23:00:00,25-0130", "1969-12-31"],
        "timestamp[us]: 2024-02-29T22:30:00Z 2024-03-01T00:05:00Z 2024-03-02T00:30:00.250000Z 1969-12-31T00:00:00Z",
    );
    assert_column(';', &["1969-12-31T23:59:59.000000001Z"], "timestamp[ns]: 1969-12-31T23:59:59.000000001Z");
    assert_column(';', &["3/15/69", "1/2/68"], "text: '3/15/69' '1/2/68'")
        .assert_notice(&["century", "--type x=date"]);
    let chosen = cells(';', &["3/15/69", "1/2/68"], &typed("x", "date")).unwrap();
    assert_eq!(chosen.column("x"), "date: 1969-03-15 2068-01-02");
    for odd in ["2023-02-29", "2024-03-01 24:30", "2024-03-01 10:00 EST", "1.2.10", "2024.1.5"] {
        assert_column(';', &["2024-01-01", odd], &format!("text: '2024-01-01' '{odd}'"))
            .assert_notice(&["line 3", odd]);
    }
    assert_eq!(cells(';', &["20240301"], &typed("x", "date")).unwrap().column("x"), "date: 2024-03-01");
    assert_refused(cells(';', &["2024-03-01 10:00"], &typed("x", "date")), &["line 2", "date"]);
}

#[test]
fn an_iso_time_that_loads_is_found_by_a_filter_of_the_same_text() {
    let written = [
        "2024-03-01 10:00:00 GMT",
        "2024-03-01 11:00 GMT+0:30",
        "2024-03-01T12:00:00UTC-2",
        "2024.03.02",
        "2024/3/2 1:05 PM",
        "2024-03-03, 10:00:00,25 a.m. +0130",
        "2024-03-04 at \u{a0}9:00Z",
        "2024-3-5t00:00:00.000000001z",
    ];
    let folder = Folder::new();
    let table = folder.write("t.csv", format!("t;n\n{};1", written.join(";1\n")));
    let index =
        crate::source::build(ones(written.len()), Some(table), &plain(), &folder.path("t.khi")).unwrap();
    assert_eq!(index.schema().columns()[0].kind.to_string(), "timestamp[ns]");
    for text in written {
        assert_eq!(index.count(&index.filter(&format!("t = '{text}'")).unwrap()).unwrap(), 1, "{text}");
    }
    for extended in ["+2024-03-01", "2024-03-01 10:00:00.0000000001"] {
        assert_column(';', &[extended], &format!("text: '{extended}'"));
    }
}

#[test]
fn day_and_month_need_evidence_or_a_flag() {
    assert_refused(
        cells(',', &["01/01/2024", "03/04/2024"], &plain()),
        &["line 3", "03/04/2024", "--date-order dmy"],
    );
    assert_refused(
        cells(',', &["03/04/2024"], &with(|options| options.keyword_hints = true)),
        &["date_order=\"dmy\""],
    );
    let ordered = |order| {
        let mut options = typed("x", "date");
        options.date_order = Some(order);
        cells(',', &["03/04/05"], &options).unwrap().column("x")
    };
    assert_eq!(ordered(DateOrder::DayFirst), "date: 2005-04-03");
    assert_eq!(ordered(DateOrder::MonthFirst), "date: 2005-03-04");
    assert_eq!(ordered(DateOrder::YearFirst), "date: 2003-04-05");
    assert_column(',', &["03/04/2024", "03/14/2024"], "date: 2024-03-04 2024-03-14");
    assert_column(',', &["03.04.2024"], "date: 2024-04-03").assert_quiet();
    assert_column(',', &["13/04/2024", "04/13/2024"], "text: '13/04/2024' '04/13/2024'")
        .assert_notice(&["line 3"]);
    let beside = read_table("t.csv", "a,x\n12/31/2024,03/04/2024\n", 1, &plain()).unwrap();
    assert_eq!(beside.column("x"), "date: 2024-03-04");
    beside.assert_quiet();
    let unused = cells(',', &["03/04/2024"], &with(|options| options.columns = names(&["key"]))).unwrap();
    assert_eq!(unused.names(), ["key"]);
}

#[test]
fn a_word_for_null_can_be_real_text() {
    assert_column(',', &["DE", "NA", "", "NULL", "None"], "text: 'DE' 'NA' null 'NULL' 'None'")
        .assert_notice(&["--nulls NA"]);
    let both = read_table("t.csv", "n,x\n1,a\nNone,None\n", 2, &plain()).unwrap();
    assert_eq!((&*both.column("n"), &*both.column("x")), ("int64: 1 null", "text: 'a' 'None'"));
    let listed = with(|options| options.nulls = names(&["-999"]));
    assert_eq!(cells(',', &["1", "-999"], &listed).unwrap().column("x"), "int64: 1 null");
    assert_eq!(cells(',', &["a", "NULL"], &listed).unwrap().column("x"), "text: 'a' 'NULL'");
    let as_id = with(|options| options.id = Some("x".to_owned()));
    assert_eq!(cells(',', &["zlib", "NULL"], &as_id).unwrap().column("x"), "text: 'zlib' 'NULL'");
    assert_eq!(cells(',', &["1.0", "2.0"], &as_id).unwrap().column("x"), "int64: 1 2");
}

#[test]
fn quotes_are_never_lost_or_left_open() {
    assert_column(
        ',',
        &["\"Heroes\" by Bowie", "5\" disk", "\" a \"", "  b  "],
        "text: '\"Heroes\" by Bowie' '5\" disk' ' a ' 'b'",
    );
    assert_column('\t', &["\"open", "b"], "text: '\"open' 'b'").assert_quiet();
    assert_refused(cells(',', &["a", "\"open", "b"], &plain()), &["line 3", "never closed"]);
    assert_refused(cells(',', &["\"open", "\"b\""], &plain()), &["line 2", "closing quote"]);
    assert_refused(cells(',', &[r#""say \"hi\"""#], &plain()), &["line 2", "written twice"]);
}

#[test]
fn a_blank_line_never_shifts_rows_unnoticed() {
    let table = |text, rows| read_table("t.csv", text, rows, &plain());
    let skipped = table("a,b\n1,2\n\n3,4\n", 2).unwrap();
    assert_eq!(skipped.column("a"), "int64: 1 3");
    skipped.assert_quiet();
    assert!(table("a,b\n1,2\n\n,\n", 1).unwrap().notices.is_empty());
    assert_refused(table("a,b\n1,2\n\n3,4\n", 3), &["line 3", "--blank-lines null"]);
    assert_refused(table("a,b\n1,2\n\n3,4\n", 4), &["2 rows", "4 vectors"]);
    for text in ["a\n1\n\n3\n\n\n", "a\n1\n\"\"\n3\n\"\"\n", "a,b\n1,2\n,\n\n3,4\n,\n,\n"] {
        let read = table(text, 4).unwrap();
        assert_eq!(read.column("a"), "int64: 1 null 3 null");
        read.assert_quiet();
    }
    let meaning = |meaning| with(|options| options.blank_lines = Some(meaning));
    assert_eq!(
        read_table("t.csv", "a,b\n1,2\n\n3,4\n", 3, &meaning(BlankLines::Null)).unwrap().column("b"),
        "int64: 2 null 4"
    );
    assert_refused(
        read_table("t.csv", "a\n1\n\n3\n", 3, &meaning(BlankLines::Skip)),
        &["2 rows", "3 vectors"],
    );
    let (folder, uncounted) = (Folder::new(), Input::matrix(1, None, std::iter::once(Ok(vec![1.0; 2]))));
    assert_refused(
        read(uncounted, Some(folder.write("t.csv", "a\n1\n\n3\n")), &plain()),
        &["--blank-lines skip"],
    );
}

#[test]
fn the_header_is_found_below_whatever_precedes_it() {
    for above in [
        "sep=,\n",
        "\n\n",
        "Report\n",
        "Source,shop,\n",
        "Group,,Other\n",
        "Exported,2024-01-01\n",
        "# a, b\n# c\n",
    ] {
        let read = read_table("t.csv", format!("{above}a,b,c\n1,x,2\n3,y,4\n"), 2, &plain()).expect(above);
        assert_eq!(
            (read.names(), read.column("c")),
            (vec!["a", "b", "c"], "int64: 2 4".to_owned()),
            "{above:?}"
        );
    }
    let header = |text, options: &Options| read_table("t.csv", text, 1, options).unwrap().names().join(" ");
    assert_eq!(header("#id,b\n1,2\n", &plain()), "#id b");
    assert_eq!(header("name,2019,2020\nx,1,2\n", &plain()), "name 2019 2020");
    assert_eq!(header("a,,a,\nx,y,z,\n", &plain()), "a column_2 a_3");
    assert_eq!(header(",a\nrow,1\n", &plain()), "column_1 a");
    assert_eq!(header("Unnamed: 0,a\n0,1\n", &plain()), "a");
    assert_eq!(header("x,y\na,b\n1,2\n", &with(|options| options.header_line = Some(2))), "a b");
    assert_eq!(header("a:b,c\n1:2,x\n", &with(|options| options.delimiter = ":".parse().ok())), "a b,c");
    assert_eq!(
        read_table("t.csv", "price\n1,5\n2,25\n", 2, &plain()).unwrap().column("price"),
        "float64: 1.5 2.25"
    );
    assert_refused(read_file("t.csv", "1,\"[1, 2]\"\n2,\"[3, 4]\"\n", &plain()), &["line 1", "header"]);
    for rows in [1, 2] {
        assert_refused(read_table("t.csv", "1.5,2\n3,4\n", rows, &plain()), &["t.csv", "header"]);
    }
    assert_refused(read_table("t.csv", "cat\ndog\n", 2, &plain()), &["1 row", "lack a header"]);
    assert_refused(read_table("t.csv", "a,b\nx,1\nTotal,1\n", 1, &plain()), &["2 rows", "totals"]);
}

#[test]
fn a_row_must_fit_the_header() {
    let table = |text| read_table("t.csv", text, 3, &plain());
    assert_refused(table("a,b\n1,2\n3,4,5\n6,7\n"), &["t.csv", "line 3", "3 cells"]);
    assert_refused(table("a,b\r\n\"x\r\ny\",2\r\n3,4\r\n5"), &["line 5", "1 cell,"]);
    assert_refused(table("a,b\n1,2,3\n4,5,6\n7,8,9\n"), &["line 2", "3 cells"]);
    assert_refused(table("a,b\n1,2\na,b\n3,4\n"), &["line 3", "repeated"]);
    assert_eq!(table("a,b\n1,2,\n3,4,\n5,6,\n").unwrap().column("b"), "int64: 2 4 6");
}

#[test]
fn an_encoding_is_never_guessed() {
    let table = |content: &[u8], options: &Options| read_table("t.csv", content, 2, options);
    assert_refused(table(b"x\nZo\xc3\xab\nCaf\xe9\n", &plain()), &["line 3", "--encoding windows-1252"]);
    assert_refused(table(b"x\0\n\0a\0\n\0b\0\n\0", &plain()), &["--encoding utf-16"]);
    let cyrillic = encoding_rs::WINDOWS_1251.encode("x\na\nМосква\n").0;
    assert_refused(table(&cyrillic, &plain()), &["line 3", "--encoding"]);
    let named = |label: &str| with(|options| options.encoding = Some(label.to_owned()));
    assert_eq!(table(&cyrillic, &named("cp1251")).unwrap().column("x"), "text: 'a' 'Москва'");
    assert_refused(table(&cyrillic, &named("utf_8")), &["line 3", "not valid utf_8"]);
    assert_refused(table(&cyrillic, &named("klingon")), &["unknown encoding"]);
    assert_refused(table(b"x\na\n\x82\n", &named("shift_jis")), &["line 3", "not valid shift_jis"]);
}

#[test]
fn a_character_may_straddle_two_chunks() {
    for padding in (1 << 16) - 7..1 << 16 {
        let text = format!("{}😀", "a".repeat(padding));
        let read = read_table("t.csv", format!("x\n{text}\n"), 1, &plain()).unwrap();
        assert!(read.rows == [[format!("'{text}'")]] && read.notices.is_empty(), "after {padding} bytes");
    }
    let late = [format!("x\né\n{}\n", "a".repeat(1 << 17)).as_bytes(), b"\xe9\n"].concat();
    assert_refused(read_table("t.csv", late, 3, &plain()), &["line 4", "not UTF-8"]);
}

#[test]
fn a_vector_may_be_printed_by_any_program() {
    let vectors = |cell| read_file("t.csv", format!("k;v\na;[1, 2]\nb;{cell}\n"), &plain());
    for cell in [
        "[0.5,-2e0]",
        "\"[ 0.5\n -2. ]\"",
        "{0.5,-2}",
        "0.5|-2",
        "[[0.5, -2]]",
        "[np.float32(0.5), np.float32(-2.0)]",
    ] {
        assert_eq!(vectors(cell).unwrap().vectors[1], [0.5, -2.0], "{cell}");
    }
    let faults = [
        ("[1 ... 2]", "\"...\""),
        ("[1, x]", "component 1"),
        ("[1,,2]", "component 1"),
        ("[0,5 1,5]", "\"5 1\""),
        ("[0,5, 1]", "decimal point"),
        ("[1]", "1 dimension,"),
        ("", "no vector"),
    ];
    for (cell, cause) in faults {
        assert_refused(vectors(cell), &["t.csv", "line 3", "\"v\"", cause]);
    }
}
