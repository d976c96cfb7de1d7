//! What each Arrow type becomes, in a stream and in the files that hold it.

use std::sync::Arc;

use arrow_array::types::*;
use arrow_array::*;
use arrow_buffer::i256;
use khi::ErrorKind;
use khi_input::{Input, Options, Result};
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, DataType, FixedLenByteArrayType, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::support::*;
use crate::writers::*;

fn column(array: impl Array + 'static, options: &Options) -> Result<Read> {
    read(ones(array.len()), Some(stream(batch([("x", Arc::new(array))]))), options)
}

fn decimals(digits: &[i128], scale: i8) -> Decimal128Array {
    Decimal128Array::from(digits.to_vec()).with_precision_and_scale(38, scale).unwrap()
}

/// A column of each type, of two rows, with what it must read as.
fn every_type() -> Vec<(ArrayRef, &'static str)> {
    fn case(array: impl Array + 'static, expected: &'static str) -> (ArrayRef, &'static str) {
        (Arc::new(array), expected)
    }
    let wide = Decimal256Array::from(vec![
        Some(i256::from_i128(15).wrapping_mul(i256::from_i128(10).wrapping_pow(49))),
        None,
    ]);
    let long = "a text too long to lie inside its view";
    vec![
        case(Int8Array::from(vec![Some(-128), None]), "int64: -128 null"),
        case(UInt32Array::from(vec![u32::MAX, 0]), "int64: 4294967295 0"),
        case(UInt64Array::from(vec![i64::MAX as u64, 0]), "int64: 9223372036854775807 0"),
        case(Float16Array::from(vec![half::f16::from_f32(0.5), half::f16::NAN]), "float32: 0.5 null"),
        case(Float32Array::from(vec![0.1, f32::INFINITY]), "float32: 0.1 inf"),
        case(BooleanArray::from(vec![None, Some(true)]), "bool: null true"),
        case(decimals(&[1999, -10], 2), "float64: 19.99 -0.1"),
        case(decimals(&[123_450_000_000_000_000_000, 0], 18), "float64: 123.45 0.0"),
        case(decimals(&[9_007_199_254_740_993, 0], 0), "int64: 9007199254740993 0"),
        case(wide.with_precision_and_scale(76, 50).unwrap(), "float64: 1.5 null"),
        case(Date32Array::from(vec![-1, 19_783]), "date: 1969-12-31 2024-03-01"),
        case(Date64Array::from(vec![Some(-86_400_000), None]), "date: 1969-12-31 null"),
        case(
            TimestampSecondArray::from(vec![Some(-1), None]).with_timezone("Asia/Tokyo"),
            "timestamp[s]: 1969-12-31T23:59:59Z null",
        ),
        case(
            TimestampNanosecondArray::from(vec![Some(1), None]),
            "timestamp[ns]: 1970-01-01T00:00:00.000000001Z null",
        ),
        case(DurationMillisecondArray::from(vec![1500, -1]), "int64: 1500 -1"),
        case(Time64MicrosecondArray::from(vec![7, 8]), "int64: 7 8"),
        case(LargeStringArray::from(vec!["", "NA"]), "text: '' 'NA'"),
        case(
            StringViewArray::from(vec![Some(long), None]),
            "text: 'a text too long to lie inside its view' null",
        ),
        case(DictionaryArray::<Int8Type>::from_iter([None, Some("b")]), "text: null 'b'"),
        case(
            DictionaryArray::new(UInt16Array::from(vec![1, 0]), Arc::new(Int64Array::from(vec![5, 6]))),
            "int64: 6 5",
        ),
        case(NullArray::new(2), "text: null null"),
    ]
}

#[test]
fn every_type_keeps_its_values() {
    for (array, expected) in every_type() {
        let table = batch([("x", array)]);
        assert_eq!(read(ones(2), Some(stream(table.clone())), &plain()).unwrap().column("x"), expected);
        for (name, content) in [("t.parquet", parquet(&table)), ("t.arrow", ipc_file(&table, None))] {
            assert_eq!(read_table(name, content, 2, &plain()).unwrap().column("x"), expected, "{name}");
        }
    }
}

#[test]
fn bytes_and_small_integers_mean_more_only_where_the_type_says_so() {
    let bytes =
        FixedSizeBinaryArray::try_from_sparse_iter_with_size([Some([0xab; 16]), None].into_iter(), 16);
    let (bytes, flags): (ArrayRef, ArrayRef) =
        (Arc::new(bytes.unwrap()), Arc::new(Int8Array::from(vec![0, 2])));
    let field = |name: &str, array: &ArrayRef| {
        let field = arrow_schema::Field::new(name, array.data_type().clone(), true);
        field.with_metadata([("ARROW:extension:name", format!("arrow.{name}"))])
    };
    let schema =
        arrow_schema::Schema::new(vec![field("uuid", &bytes), field("md5", &bytes), field("bool8", &flags)]);
    let table = RecordBatch::try_new(schema.into(), vec![bytes.clone(), bytes, flags]).unwrap();
    for (name, content) in [("t.parquet", parquet(&table)), ("t.arrow", ipc_file(&table, None))] {
        let read = read_table(name, content, 2, &plain()).unwrap();
        assert_eq!(read.column("uuid"), "text: 'abababab-abab-abab-abab-abababababab' null");
        assert_eq!(read.column("bool8"), "bool: false true");
        read.assert_notice(&["\"md5\"", "left out"]);
    }
    let native =
        native_column::<FixedLenByteArrayType>("fixed_len_byte_array(16) x (UUID)", &[vec![0; 16].into()]);
    assert_eq!(native.unwrap().column("x"), "text: '00000000-0000-0000-0000-000000000000'");
}

#[test]
fn a_long_ipc_batch_is_cut_into_windows_that_arrow_agrees_with() {
    let mut random = Random(3);
    let picks = UInt32Array::from_iter_values((0..2_500).map(|_| random.below(2) as u32));
    let nested = StructArray::from(batch([(
        "a",
        Arc::new(StringViewArray::from(vec!["longer than twelve bytes"; 2_500])),
    )]));
    let runs: Int32RunArray = (0..2_500).map(|row| [Some("a"), None, Some("b")][row / 100 % 3]).collect();
    let mut arrays: Vec<ArrayRef> = vec![Arc::new(nested), Arc::new(runs), lists(&random.vectors(2_500, 67))];
    arrays
        .extend(every_type().iter().map(|(array, _)| arrow_select::take::take(array, &picks, None).unwrap()));
    let table = RecordBatch::try_from_iter(
        arrays.into_iter().enumerate().map(|(at, array)| (format!("c{at}"), array)),
    )
    .unwrap();
    let expected = read(stream(table.clone()), None, &plain()).unwrap();
    let halves = ipc_stream(&[table.slice(0, 3), table.slice(3, 2_497)]);
    for content in [ipc_file(&table, None), ipc_file(&table, Some(arrow_ipc::CompressionType::ZSTD)), halves]
    {
        for options in [plain(), with(|options| options.memory = Some(1 << 20))] {
            read_file("t.arrow", &content, &options).unwrap().assert_same(&expected, "windows");
        }
    }
}

#[test]
fn a_batch_larger_than_the_budget_streams_but_a_page_cannot() {
    let vectors = Random(4).vectors(600, 1_000);
    let (table, small) = (batch([("v", lists(&vectors))]), with(|options| options.memory = Some(2 << 20)));
    for codec in [None, Some(arrow_ipc::CompressionType::LZ4_FRAME), Some(arrow_ipc::CompressionType::ZSTD)] {
        assert!(read_file("t.arrow", ipc_file(&table, codec), &small).unwrap().vectors == vectors);
    }

    let table =
        batch([("v", lists(&vectors[..1])), ("x", Arc::new(StringArray::from(vec!["a".repeat(600_000)])))]);
    for codec in [Compression::UNCOMPRESSED, Compression::SNAPPY] {
        let content = parquet_with(&table, codec);
        let refusal = read_file("t.parquet", &content, &small).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Budget);
        assert!(refusal.to_string().ends_with("--memory 4MiB"), "{refusal}");
        assert!(read_file("t.parquet", &content, &with(|options| options.memory = Some(4 << 20))).is_ok());
    }
}

#[test]
fn a_value_that_would_change_is_refused_by_name() {
    let huge = || UInt64Array::from(vec![1, u64::MAX]);
    assert_refused(column(huge(), &plain()), &["row 1", "\"x\"", "18446744073709551615", "--type x=text"]);
    assert_eq!(column(huge(), &typed("x", "text")).unwrap().column("x"), "text: '1' '18446744073709551615'");
    let long = || decimals(&[-1_234_567_890_123_456_789], 19);
    assert_refused(column(long(), &plain()), &["row 0", "-0.1234567890123456789", "--type x=float"]);
    assert_eq!(column(long(), &typed("x", "float")).unwrap().column("x"), "float64: -0.12345678901234568");
    assert_refused(column(Date64Array::from(vec![1]), &plain()), &["row 0", "date"]);
    assert_refused(column(TimestampSecondArray::from(vec![i64::MAX]), &typed("x", "timestamp")), &["row 0"]);
}

#[test]
fn text_is_parsed_only_on_request() {
    let days = |day| StringArray::from(vec![day]);
    assert_eq!(column(days("2024-03-01"), &plain()).unwrap().column("x"), "text: '2024-03-01'");
    assert_eq!(column(days("2024-03-01"), &typed("x", "date")).unwrap().column("x"), "date: 2024-03-01");
    assert_refused(column(days("03/04/2024"), &typed("x", "date")), &["row 0", "--date-order"]);
    let bytes = |bytes| BinaryArray::from_vec(vec![bytes]);
    column(bytes(b"a"), &plain()).unwrap().assert_notice(&["\"x\"", "left out", "bytes"]);
    assert_eq!(column(bytes(b"a"), &typed("x", "text")).unwrap().column("x"), "text: 'a'");
    assert_refused(column(bytes(b"\xff"), &typed("x", "text")), &["row 0", "UTF-8"]);
    assert_refused(
        column(bytes(b"a"), &with(|options| options.columns = names(&["x"]))),
        &["\"x\"", "cannot store"],
    );
}

#[test]
fn a_vector_is_any_list_of_any_number() {
    macro_rules! rows {
        ($kind:ty) => {
            [[9, 9], [1, 2], [3, 4]].map(|row| Some(row.map(|number: u8| Some(number as $kind))))
        };
    }
    let arrays: [ArrayRef; 5] = [
        Arc::new(ListArray::from_iter_primitive::<Float64Type, _, _>(rows!(f64))),
        Arc::new(LargeListArray::from_iter_primitive::<Int8Type, _, _>(rows!(i8))),
        Arc::new(FixedSizeListArray::from_iter_primitive::<UInt8Type, _, _>(rows!(u8), 2)),
        Arc::new(FixedSizeListArray::from_iter_primitive::<Int64Type, _, _>(rows!(i64), 2)),
        Arc::new(ListViewArray::from(ListArray::from_iter_primitive::<Float32Type, _, _>(rows!(f32)))),
    ];
    for array in arrays {
        let table = batch([("v", array.slice(1, 2))]);
        assert_eq!(
            read_file("t.arrow", ipc_file(&table, None), &plain()).unwrap().vectors,
            [[1.0, 2.0], [3.0, 4.0]]
        );
        assert_eq!(read(stream(table), None, &plain()).unwrap().vectors, [[1.0, 2.0], [3.0, 4.0]]);
    }
    for (second, cause) in [
        (None, "no vector"),
        (Some(vec![Some(1.0), None]), "component 1"),
        (Some(vec![Some(1.0)]), "1 dimension"),
    ] {
        let array = ListArray::from_iter_primitive::<Float32Type, _, _>([Some(vec![Some(1.0); 2]), second]);
        let content = parquet(&batch([("v", Arc::new(array))]));
        assert_refused(read_file("t.parquet", content, &plain()), &["t.parquet", "row 1", "\"v\"", cause]);
    }
}

/// Reads a Parquet file of one column that no Arrow writer makes.
fn native_column<T: DataType>(declaration: &str, values: &[T::T]) -> Result<Read> {
    let schema = parse_message_type(&format!("message m {{ required {declaration}; }}")).unwrap();
    let mut writer = SerializedFileWriter::new(Vec::new(), Arc::new(schema), Arc::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<T>().write_batch(values, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    read_table("t.parquet", writer.into_inner().unwrap(), values.len(), &plain())
}

#[test]
fn an_enum_from_avro_or_protobuf_is_text() {
    let read = native_column::<ByteArrayType>("binary x (ENUM)", &["RED".into()]).unwrap();
    assert_eq!(read.column("x"), "text: 'RED'");
}

#[test]
fn sparks_old_timestamps_do_not_wrap_around() {
    let read = |moments: &[[u32; 3]]| {
        let values: Vec<Int96> = moments.iter().map(|words| words.to_vec().into()).collect();
        native_column::<Int96Type>("int96 x", &values)
    };
    let (far, fine) = ([0, 0, 5_373_484], [1, 0, 2_440_588]);
    assert_eq!(read(&[far]).unwrap().column("x"), "timestamp[us]: 9999-12-31T00:00:00Z");
    assert_eq!(read(&[fine]).unwrap().column("x"), "timestamp[ns]: 1970-01-01T00:00:00.000000001Z");
    assert_refused(read(&[far, fine]), &["\"x\"", "1677"]);
}

#[test]
fn parts_may_differ_where_one_type_holds_both() {
    let folder = Folder::new();
    let first = batch([("n", Arc::new(Int32Array::from(vec![1]))), ("x", Arc::new(NullArray::new(1)))]);
    let second = batch([
        ("x", Arc::new(BooleanArray::from(vec![true]))),
        ("n", Arc::new(Float32Array::from(vec![0.5]))),
        ("late", Arc::new(Int8Array::from(vec![7]))),
    ]);
    folder.write("t/year=2023/city=New%20York/0.parquet", parquet(&first));
    folder.write("t/year=2024/city=__HIVE_DEFAULT_PARTITION__/0.parquet", parquet(&second));
    let open = |rows| read(ones(rows), Some(Input::path(folder.path("t"))), &plain());
    let table = open(2).unwrap();
    let columns = ["n", "x", "late", "year", "city"].map(|name| table.column(name));
    assert_eq!(
        columns,
        ["float64: 1.0 0.5", "bool: null true", "int64: null 7", "int64: 2023 2024", "text: 'New York' null"]
    );
    table.assert_notice(&["\"late\"", "lack"]);

    folder.write("t/year=2025/city=NULL/0.parquet", parquet(&first));
    assert_eq!(open(3).unwrap().column("city"), "text: 'New York' null null");

    folder.write("t/z.parquet", parquet(&batch([("n", Arc::new(StringArray::from(vec!["a"])))])));
    assert_refused(open(4), &["\"n\"", "text in z.parquet", "--type"]);
    folder.write("t/_delta_log/0.json", "{}");
    assert_refused(open(4), &["Delta"]);
}

#[test]
fn a_stream_from_before_the_continuation_marker_is_read() {
    use arrow_ipc::writer::{IpcWriteOptions, StreamWriter};

    let table = batch([("v", lists(&[vec![1.0, 2.0]]))]);
    let old = IpcWriteOptions::try_new(8, true, arrow_ipc::MetadataVersion::V4).unwrap();
    let mut writer = StreamWriter::try_new_with_options(Vec::new(), &table.schema(), old).unwrap();
    writer.write(&table).unwrap();
    let content = writer.into_inner().unwrap();
    for name in ["t.arrows", "no-extension"] {
        assert_eq!(read_file(name, &content, &plain()).unwrap().vectors, [[1.0, 2.0]]);
    }
}

#[test]
fn a_footer_with_the_slips_of_some_writers_is_read() {
    use parquet::file::metadata::ParquetMetaDataReader;
    use parquet::file::properties::WriterProperties;

    let table = batch([("n", Arc::new(Int64Array::from_iter_values(0..37)))]);
    let properties = WriterProperties::builder().set_dictionary_enabled(false).build();
    let mut writer =
        parquet::arrow::ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties)).unwrap();
    writer.write(&table).unwrap();
    let sound = writer.into_inner().unwrap();
    let footer_start =
        sound.len() - 8 - u32::from_le_bytes(*sound[sound.len() - 8..].first_chunk().unwrap()) as usize;
    let metadata = |content: &[u8]| {
        ParquetMetaDataReader::new().parse_and_finish(&bytes::Bytes::copy_from_slice(content)).unwrap()
    };

    // In Thrift, the file's number of rows is the first 64-bit field that holds 37, which is 74 in zigzag.
    let mut uncounted = sound.clone();
    uncounted
        [footer_start + sound[footer_start..].windows(2).position(|pair| pair == [0x16, 74]).unwrap() + 1] =
        0;
    assert_eq!(metadata(&uncounted).file_metadata().num_rows(), 0);

    let mut builder = metadata(&sound).into_builder();
    let mut groups = builder.take_row_groups();
    let chunk = &mut groups[0].columns_mut()[0];
    *chunk = chunk.clone().into_builder().set_dictionary_page_offset(Some(0)).build().unwrap();
    let mut zero_offset = sound[..footer_start].to_vec();
    let changed = builder.set_row_groups(groups).build();
    parquet::file::metadata::ParquetMetaDataWriter::new(&mut zero_offset, &changed).finish().unwrap();
    assert_eq!(metadata(&zero_offset).row_group(0).column(0).dictionary_page_offset(), Some(0));

    for content in [uncounted, zero_offset] {
        assert_eq!(read_table("t.parquet", content, 37, &plain()).unwrap().rows[36], ["36"]);
    }
}
