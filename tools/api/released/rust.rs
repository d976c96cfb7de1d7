//! Every public item of the last release, used as its signature allows. Written by `tools/api/record`.

#![allow(warnings)]

mod Batch {
    fn on_progress<'it>(it: &'it mut khi::Batch, callback: impl std::ops::FnMut(&'_ khi::Progress) -> std::ops::ControlFlow<()> + std::marker::Send + 'static) { khi::Batch::on_progress(it, callback) }
    fn push<'it>(it: &'it mut khi::Batch, vector: &'_ [f32], values: &'_ [khi::Value<'_>]) -> khi::Result<()> { khi::Batch::push(it, vector, values) }
    fn push_batch<'it>(it: &'it mut khi::Batch, vectors: &'_ [f32], values: &'_ [khi::Value<'_>]) -> khi::Result<()> { khi::Batch::push_batch(it, vectors, values) }
    fn finish(it: khi::Batch) -> khi::Result<khi::Commit> { khi::Batch::finish(it) }
    fn trait_1(it: khi::Batch) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Batch) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Batch) -> impl std::marker::Unpin { it }
    fn trait_20(it: khi::Batch) -> impl std::fmt::Debug { it }
}
mod BuildOptions {
    fn field_memory(it: khi::BuildOptions) -> std::option::Option<u64> { it.memory }
    fn field_threads(it: khi::BuildOptions) -> std::option::Option<usize> { it.threads }
    fn field_temp_dir(it: khi::BuildOptions) -> std::option::Option<std::path::PathBuf> { it.temp_dir }
    fn field_expected_rows(it: khi::BuildOptions) -> std::option::Option<u64> { it.expected_rows }
    fn field_store(it: khi::BuildOptions) -> khi::Store { it.store }
    fn field_degree(it: khi::BuildOptions) -> usize { it.degree }
    fn field_ef_build(it: khi::BuildOptions) -> usize { it.ef_build }
    fn field_balance(it: khi::BuildOptions) -> f64 { it.balance }
    fn field_leaf_size(it: khi::BuildOptions) -> usize { it.leaf_size }
    fn field_seed(it: khi::BuildOptions) -> u64 { it.seed }
    fn field_all_levels(it: khi::BuildOptions) -> bool { it.all_levels }
    fn memory_budget<'it>(it: &'it khi::BuildOptions) -> u64 { khi::BuildOptions::memory_budget(it) }
    fn validate<'it>(it: &'it khi::BuildOptions) -> khi::Result<()> { khi::BuildOptions::validate(it) }
    fn trait_1(it: khi::BuildOptions) -> impl std::marker::Send { it }
    fn trait_2(it: khi::BuildOptions) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::BuildOptions) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::BuildOptions) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::BuildOptions) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::BuildOptions) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::BuildOptions) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::BuildOptions) -> impl std::cmp::PartialEq { it }
    fn trait_26(it: khi::BuildOptions) -> impl std::default::Default { it }
}
mod Builder {
    fn create(path: impl std::convert::AsRef<std::path::Path>, schema: khi::Schema, options: khi::BuildOptions) -> khi::Result<khi::Builder> { khi::Builder::create(path, schema, options) }
    fn on_progress<'it>(it: &'it mut khi::Builder, callback: impl std::ops::FnMut(&'_ khi::Progress) -> std::ops::ControlFlow<()> + std::marker::Send + 'static) { khi::Builder::on_progress(it, callback) }
    fn push<'it>(it: &'it mut khi::Builder, vector: &'_ [f32], values: &'_ [khi::Value<'_>]) -> khi::Result<()> { khi::Builder::push(it, vector, values) }
    fn push_batch<'it>(it: &'it mut khi::Builder, vectors: &'_ [f32], values: &'_ [khi::Value<'_>]) -> khi::Result<()> { khi::Builder::push_batch(it, vectors, values) }
    fn finish(it: khi::Builder) -> khi::Result<khi::Index> { khi::Builder::finish(it) }
    fn trait_1(it: khi::Builder) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Builder) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Builder) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Builder) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Builder) -> impl std::panic::RefUnwindSafe { it }
    fn trait_20(it: khi::Builder) -> impl std::fmt::Debug { it }
}
mod Col {
    fn eq<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::eq(it, value) }
    fn ne<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::ne(it, value) }
    fn lt<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::lt(it, value) }
    fn le<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::le(it, value) }
    fn gt<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::gt(it, value) }
    fn ge<'v>(it: khi::Col, value: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::ge(it, value) }
    fn between<'v>(it: khi::Col, low: impl std::convert::Into<khi::Value<'v>>, high: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::between(it, low, high) }
    fn is_in<'v>(it: khi::Col, values: impl std::iter::IntoIterator<Item = impl std::convert::Into<khi::Value<'v>>>) -> khi::Expr { khi::Col::is_in(it, values) }
    fn contains<'v>(it: khi::Col, item: impl std::convert::Into<khi::Value<'v>>) -> khi::Expr { khi::Col::contains(it, item) }
    fn contains_any<'v>(it: khi::Col, items: impl std::iter::IntoIterator<Item = impl std::convert::Into<khi::Value<'v>>>) -> khi::Expr { khi::Col::contains_any(it, items) }
    fn contains_all<'v>(it: khi::Col, items: impl std::iter::IntoIterator<Item = impl std::convert::Into<khi::Value<'v>>>) -> khi::Expr { khi::Col::contains_all(it, items) }
    fn like(it: khi::Col, pattern: &'_ str, escape: std::option::Option<char>) -> khi::Expr { khi::Col::like(it, pattern, escape) }
    fn ilike(it: khi::Col, pattern: &'_ str, escape: std::option::Option<char>) -> khi::Expr { khi::Col::ilike(it, pattern, escape) }
    fn is_null(it: khi::Col) -> khi::Expr { khi::Col::is_null(it) }
    fn is_not_null(it: khi::Col) -> khi::Expr { khi::Col::is_not_null(it) }
    fn trait_1(it: khi::Col) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Col) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Col) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Col) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Col) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Col) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Col) -> impl std::fmt::Debug { it }
}
mod Collection {
    fn create(path: impl std::convert::AsRef<std::path::Path>, schema: khi::Schema, options: khi::BuildOptions) -> khi::Result<khi::Collection> { khi::Collection::create(path, schema, options) }
    fn open(path: impl std::convert::AsRef<std::path::Path>) -> khi::Result<khi::Collection> { khi::Collection::open(path) }
    fn exists(path: impl std::convert::AsRef<std::path::Path>) -> bool { khi::Collection::exists(path) }
    fn path<'it>(it: &'it khi::Collection) -> &'it std::path::Path { khi::Collection::path(it) }
    fn schema<'it>(it: &'it khi::Collection) -> &'it khi::Schema { khi::Collection::schema(it) }
    fn options_mut<'it>(it: &'it mut khi::Collection) -> &'it mut khi::BuildOptions { khi::Collection::options_mut(it) }
    fn set_wait<'it>(it: &'it mut khi::Collection, wait: std::time::Duration) { khi::Collection::set_wait(it, wait) }
    fn snapshot<'it>(it: &'it khi::Collection) -> khi::Result<khi::Index> { khi::Collection::snapshot(it) }
    fn add<'it>(it: &'it khi::Collection, schema: &'_ khi::Schema) -> khi::Result<khi::Batch> { khi::Collection::add(it, schema) }
    fn update<'it>(it: &'it khi::Collection, schema: &'_ khi::Schema) -> khi::Result<khi::Update> { khi::Collection::update(it, schema) }
    fn delete<'it>(it: &'it khi::Collection, ids: impl std::iter::IntoIterator<Item = impl std::convert::Into<khi::Id>>) -> khi::Result<khi::Commit> { khi::Collection::delete(it, ids) }
    fn delete_where<'it>(it: &'it khi::Collection, filter: &'_ khi::Filter) -> khi::Result<khi::Commit> { khi::Collection::delete_where(it, filter) }
    fn compact<'it>(it: &'it khi::Collection) -> khi::Result<khi::Commit> { khi::Collection::compact(it) }
    fn compact_with<'it>(it: &'it khi::Collection, callback: impl std::ops::FnMut(&'_ khi::Progress) -> std::ops::ControlFlow<()> + std::marker::Send + 'static) -> khi::Result<khi::Commit> { khi::Collection::compact_with(it, callback) }
    fn trait_1(it: khi::Collection) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Collection) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Collection) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Collection) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Collection) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Collection) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Collection) -> impl std::fmt::Debug { it }
}
mod Column {
    fn field_name(it: khi::Column) -> std::string::String { it.name }
    fn field_kind(it: khi::Column) -> khi::ColumnType { it.kind }
    fn trait_0(it: khi::Column) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Column) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Column) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Column) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Column) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::Column) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Column) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::Column) -> impl std::cmp::PartialEq { it }
    fn trait_25(it: khi::Column) -> impl std::cmp::Eq { it }
}
mod ColumnType {
    fn variant_Int() -> khi::ColumnType { khi::ColumnType::Int }
    fn variant_Float32() -> khi::ColumnType { khi::ColumnType::Float32 }
    fn variant_Float64() -> khi::ColumnType { khi::ColumnType::Float64 }
    fn variant_Bool() -> khi::ColumnType { khi::ColumnType::Bool }
    fn variant_Date() -> khi::ColumnType { khi::ColumnType::Date }
    fn variant_Timestamp() -> fn(khi::TimeUnit) -> khi::ColumnType { khi::ColumnType::Timestamp }
    fn variant_Text() -> khi::ColumnType { khi::ColumnType::Text }
    fn variant_TextList() -> khi::ColumnType { khi::ColumnType::TextList }
    fn variant_IntList() -> khi::ColumnType { khi::ColumnType::IntList }
    fn item(it: khi::ColumnType) -> std::option::Option<khi::ColumnType> { khi::ColumnType::item(it) }
    fn trait_1(it: khi::ColumnType) -> impl std::marker::Send { it }
    fn trait_2(it: khi::ColumnType) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::ColumnType) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::ColumnType) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::ColumnType) -> impl std::panic::RefUnwindSafe { it }
    fn trait_23(it: khi::ColumnType) -> impl std::clone::Clone { it }
    fn trait_24(it: khi::ColumnType) -> impl std::marker::Copy { it }
    fn trait_25(it: khi::ColumnType) -> impl std::fmt::Debug { it }
    fn trait_27(it: khi::ColumnType) -> impl std::cmp::PartialEq { it }
    fn trait_28(it: khi::ColumnType) -> impl std::cmp::Eq { it }
    fn trait_29(it: khi::ColumnType) -> impl std::hash::Hash { it }
    fn trait_30(it: khi::ColumnType) -> impl std::fmt::Display { it }
}
mod Commit {
    fn field_index(it: khi::Commit) -> khi::Index { it.index }
    fn field_added(it: khi::Commit) -> u64 { it.added }
    fn field_removed(it: khi::Commit) -> u64 { it.removed }
    fn trait_0(it: khi::Commit) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Commit) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Commit) -> impl std::marker::Unpin { it }
    fn trait_21(it: khi::Commit) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Commit) -> impl std::fmt::Debug { it }
}
mod Error {
    fn kind<'it>(it: &'it khi::Error) -> khi::ErrorKind { khi::Error::kind(it) }
    fn path<'it>(it: &'it khi::Error) -> std::option::Option<&'it std::path::Path> { khi::Error::path(it) }
    fn row<'it>(it: &'it khi::Error) -> std::option::Option<u64> { khi::Error::row(it) }
    fn io_error<'it>(it: &'it khi::Error) -> std::option::Option<&'it std::io::Error> { khi::Error::io_error(it) }
    fn trait_1(it: khi::Error) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Error) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Error) -> impl std::marker::Unpin { it }
    fn trait_21(it: khi::Error) -> impl std::fmt::Debug { it }
    fn trait_22(it: khi::Error) -> impl std::fmt::Display { it }
    fn trait_23(it: khi::Error) -> impl std::error::Error { it }
}
mod ErrorKind {
    fn variant_Io() -> khi::ErrorKind { khi::ErrorKind::Io }
    fn variant_Corrupt() -> khi::ErrorKind { khi::ErrorKind::Corrupt }
    fn variant_Unsupported() -> khi::ErrorKind { khi::ErrorKind::Unsupported }
    fn variant_InvalidInput() -> khi::ErrorKind { khi::ErrorKind::InvalidInput }
    fn variant_InvalidFilter() -> khi::ErrorKind { khi::ErrorKind::InvalidFilter }
    fn variant_UnknownId() -> khi::ErrorKind { khi::ErrorKind::UnknownId }
    fn variant_Budget() -> khi::ErrorKind { khi::ErrorKind::Budget }
    fn variant_Locked() -> khi::ErrorKind { khi::ErrorKind::Locked }
    fn variant_Cancelled() -> khi::ErrorKind { khi::ErrorKind::Cancelled }
    fn trait_0(it: khi::ErrorKind) -> impl std::marker::Send { it }
    fn trait_1(it: khi::ErrorKind) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::ErrorKind) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::ErrorKind) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::ErrorKind) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::ErrorKind) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::ErrorKind) -> impl std::marker::Copy { it }
    fn trait_23(it: khi::ErrorKind) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::ErrorKind) -> impl std::cmp::PartialEq { it }
    fn trait_26(it: khi::ErrorKind) -> impl std::cmp::Eq { it }
    fn trait_27(it: khi::ErrorKind) -> impl std::hash::Hash { it }
}
mod Expr {
    fn all(parts: impl std::iter::IntoIterator<Item = khi::Expr>) -> khi::Expr { khi::Expr::all(parts) }
    fn any(parts: impl std::iter::IntoIterator<Item = khi::Expr>) -> khi::Expr { khi::Expr::any(parts) }
    fn and(it: khi::Expr, other: khi::Expr) -> khi::Expr { khi::Expr::and(it, other) }
    fn or(it: khi::Expr, other: khi::Expr) -> khi::Expr { khi::Expr::or(it, other) }
    fn not(it: khi::Expr) -> khi::Expr { khi::Expr::not(it) }
    fn trait_1(it: khi::Expr) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Expr) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Expr) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Expr) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Expr) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Expr) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Expr) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::Expr) -> impl std::ops::Not<Output = khi::Expr> { it }
}
mod Filter {
    fn trait_0(it: khi::Filter) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Filter) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Filter) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Filter) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Filter) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::Filter) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Filter) -> impl std::fmt::Debug { it }
}
mod Hit {
    fn field_id(it: khi::Hit) -> khi::Id { it.id }
    fn field_distance(it: khi::Hit) -> f32 { it.distance }
    fn trait_0(it: khi::Hit) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Hit) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Hit) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Hit) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Hit) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::Hit) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Hit) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::Hit) -> impl std::cmp::PartialEq { it }
}
mod Hits {
    fn stats<'it>(it: &'it khi::Hits) -> &'it khi::Stats { khi::Hits::stats(it) }
    fn cursor<'it>(it: &'it khi::Hits) -> std::string::String { khi::Hits::cursor(it) }
    fn trait_1(it: khi::Hits) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Hits) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Hits) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Hits) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Hits) -> impl std::panic::RefUnwindSafe { it }
    fn trait_23(it: khi::Hits) -> impl std::clone::Clone { it }
    fn trait_24(it: khi::Hits) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::Hits) -> impl std::cmp::PartialEq { it }
    fn trait_26(it: khi::Hits) -> impl std::ops::Deref<Target = [khi::Hit]> { it }
    fn trait_27(it: khi::Hits) -> impl std::iter::IntoIterator<Item = khi::Hit, IntoIter = std::vec::IntoIter<khi::Hit>> { it }
    fn trait_28<'a>(it: &'a khi::Hits) -> impl std::iter::IntoIterator<Item = &'a khi::Hit, IntoIter = std::slice::Iter<'a, khi::Hit>> { it }
}
mod Id {
    fn variant_Int() -> fn(i64) -> khi::Id { khi::Id::Int }
    fn variant_Text() -> fn(std::string::String) -> khi::Id { khi::Id::Text }
    fn exhaustive(it: khi::Id) { let (khi::Id::Int { .. } | khi::Id::Text { .. }) = it; }
    fn as_int<'it>(it: &'it khi::Id) -> std::option::Option<i64> { khi::Id::as_int(it) }
    fn as_text<'it>(it: &'it khi::Id) -> std::option::Option<&'it str> { khi::Id::as_text(it) }
    fn trait_1(it: khi::Id) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Id) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Id) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Id) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Id) -> impl std::panic::RefUnwindSafe { it }
    fn trait_23<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a khi::Id> { it }
    fn trait_24(it: khi::Id) -> impl std::clone::Clone { it }
    fn trait_25(it: khi::Id) -> impl std::fmt::Debug { it }
    fn trait_27(it: khi::Id) -> impl std::cmp::PartialEq { it }
    fn trait_28(it: khi::Id) -> impl std::cmp::Eq { it }
    fn trait_29(it: khi::Id) -> impl std::cmp::PartialOrd { it }
    fn trait_30(it: khi::Id) -> impl std::cmp::Ord { it }
    fn trait_31(it: khi::Id) -> impl std::hash::Hash { it }
    fn trait_32(it: khi::Id) -> impl std::fmt::Display { it }
    fn trait_33(it: khi::Id) -> impl std::convert::From<i64> { it }
    fn trait_34(it: khi::Id) -> impl std::convert::From<i32> { it }
    fn trait_35(it: khi::Id) -> impl std::convert::From<u32> { it }
    fn trait_36<'any>(it: khi::Id) -> impl std::convert::From<&'any str> { it }
    fn trait_37(it: khi::Id) -> impl std::convert::From<std::string::String> { it }
    fn trait_38<'any>(it: khi::Id) -> impl std::convert::From<&'any khi::Id> { it }
}
mod Index {
    fn warm<'it>(it: &'it khi::Index) { khi::Index::warm(it) }
    fn open(path: impl std::convert::AsRef<std::path::Path>) -> khi::Result<khi::Index> { khi::Index::open(path) }
    fn refresh<'it>(it: &'it khi::Index) -> khi::Result<khi::Index> { khi::Index::refresh(it) }
    fn generation<'it>(it: &'it khi::Index) -> std::option::Option<u64> { khi::Index::generation(it) }
    fn from_bytes(bytes: impl std::convert::AsRef<[u8]> + std::marker::Send + std::marker::Sync + 'static) -> khi::Result<khi::Index> { khi::Index::from_bytes(bytes) }
    fn verify<'it>(it: &'it khi::Index) -> khi::Result<()> { khi::Index::verify(it) }
    fn schema<'it>(it: &'it khi::Index) -> &'it khi::Schema { khi::Index::schema(it) }
    fn len<'it>(it: &'it khi::Index) -> u64 { khi::Index::len(it) }
    fn is_empty<'it>(it: &'it khi::Index) -> bool { khi::Index::is_empty(it) }
    fn path<'it>(it: &'it khi::Index) -> std::option::Option<&'it std::path::Path> { khi::Index::path(it) }
    fn size_bytes<'it>(it: &'it khi::Index) -> u64 { khi::Index::size_bytes(it) }
    fn build_options<'it>(it: &'it khi::Index) -> khi::BuildOptions { khi::Index::build_options(it) }
    fn filter<'it>(it: &'it khi::Index, text: &'_ str) -> khi::Result<khi::Filter> { khi::Index::filter(it, text) }
    fn filter_expr<'it>(it: &'it khi::Index, expr: &'_ khi::Expr) -> khi::Result<khi::Filter> { khi::Index::filter_expr(it, expr) }
    fn count<'it>(it: &'it khi::Index, filter: &'_ khi::Filter) -> khi::Result<u64> { khi::Index::count(it, filter) }
    fn search<'a>(it: &'a khi::Index, query: &'a [f32]) -> khi::Search<'a> { khi::Index::search(it, query) }
    fn search_like<'it>(it: &'it khi::Index, id: impl std::convert::Into<khi::Id>) -> khi::Result<khi::Search<'it>> { khi::Index::search_like(it, id) }
    fn get<'it>(it: &'it khi::Index, id: impl std::convert::Into<khi::Id>) -> khi::Result<std::option::Option<khi::Row<'it>>> { khi::Index::get(it, id) }
    fn row<'it>(it: &'it khi::Index, hit: &'_ khi::Hit) -> khi::Result<khi::Row<'it>> { khi::Index::row(it, hit) }
    fn rows<'it>(it: &'it khi::Index) -> impl std::iter::Iterator<Item = khi::Result<khi::Row<'it>>> { khi::Index::rows(it) }
    fn rows_where<'a>(it: &'a khi::Index, filter: &'_ khi::Filter) -> khi::Result<impl std::iter::Iterator<Item = khi::Result<khi::Row<'a>>> + use<'a>> { khi::Index::rows_where(it, filter) }
    fn trait_2(it: khi::Index) -> impl std::marker::Send { it }
    fn trait_3(it: khi::Index) -> impl std::marker::Sync { it }
    fn trait_6(it: khi::Index) -> impl std::marker::Unpin { it }
    fn trait_23(it: khi::Index) -> impl std::clone::Clone { it }
    fn trait_24(it: khi::Index) -> impl std::fmt::Debug { it }
}
mod List {
    fn iter<'it, 'a>(it: &'it khi::List<'a>) -> impl std::iter::Iterator<Item = khi::Value<'a>> + std::clone::Clone + use<'a> { khi::List::iter(it) }
    fn len<'it, 'a>(it: &'it khi::List<'a>) -> usize { khi::List::len(it) }
    fn is_empty<'it, 'a>(it: &'it khi::List<'a>) -> bool { khi::List::is_empty(it) }
    fn trait_1<'a>(it: khi::List<'a>) -> impl std::marker::Send { it }
    fn trait_2<'a>(it: khi::List<'a>) -> impl std::marker::Sync { it }
    fn trait_5<'a>(it: khi::List<'a>) -> impl std::marker::Unpin { it }
    fn trait_6<'a>(it: khi::List<'a>) -> impl std::panic::UnwindSafe { it }
    fn trait_7<'a>(it: khi::List<'a>) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22<'a>(it: khi::List<'a>) -> impl std::clone::Clone { it }
    fn trait_23<'a>(it: khi::List<'a>) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::List<'_>) -> impl std::cmp::PartialEq { it }
    fn trait_25(it: khi::List<'_>) -> impl std::fmt::Debug { it }
}
mod Metric {
    fn variant_L2() -> khi::Metric { khi::Metric::L2 }
    fn variant_Cosine() -> khi::Metric { khi::Metric::Cosine }
    fn variant_Dot() -> khi::Metric { khi::Metric::Dot }
    fn trait_0(it: khi::Metric) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Metric) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Metric) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Metric) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Metric) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Metric) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Metric) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::Metric) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::Metric) -> impl std::default::Default { it }
    fn trait_27(it: khi::Metric) -> impl std::cmp::PartialEq { it }
    fn trait_28(it: khi::Metric) -> impl std::cmp::Eq { it }
    fn trait_29(it: khi::Metric) -> impl std::hash::Hash { it }
    fn trait_30(it: khi::Metric) -> impl std::fmt::Display { it }
    fn trait_31(it: khi::Metric) -> impl std::str::FromStr<Err = khi::Error> { it }
}
mod OpenOptions {
    fn new() -> khi::OpenOptions { khi::OpenOptions::new() }
    fn verify(it: khi::OpenOptions, verify: bool) -> khi::OpenOptions { khi::OpenOptions::verify(it, verify) }
    fn open<'it>(it: &'it khi::OpenOptions, path: impl std::convert::AsRef<std::path::Path>) -> khi::Result<khi::Index> { khi::OpenOptions::open(it, path) }
    fn trait_1(it: khi::OpenOptions) -> impl std::marker::Send { it }
    fn trait_2(it: khi::OpenOptions) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::OpenOptions) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::OpenOptions) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::OpenOptions) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::OpenOptions) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::OpenOptions) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::OpenOptions) -> impl std::default::Default { it }
}
mod Phase {
    fn variant_Reading() -> khi::Phase { khi::Phase::Reading }
    fn variant_Partitioning() -> khi::Phase { khi::Phase::Partitioning }
    fn variant_Encoding() -> khi::Phase { khi::Phase::Encoding }
    fn variant_Linking() -> khi::Phase { khi::Phase::Linking }
    fn variant_Syncing() -> khi::Phase { khi::Phase::Syncing }
    fn trait_0(it: khi::Phase) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Phase) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Phase) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Phase) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Phase) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Phase) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Phase) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::Phase) -> impl std::fmt::Debug { it }
    fn trait_26(it: khi::Phase) -> impl std::cmp::PartialEq { it }
    fn trait_27(it: khi::Phase) -> impl std::cmp::Eq { it }
    fn trait_28(it: khi::Phase) -> impl std::hash::Hash { it }
    fn trait_29(it: khi::Phase) -> impl std::fmt::Display { it }
}
mod Plan {
    fn variant_Auto() -> khi::Plan { khi::Plan::Auto }
    fn variant_Graph() -> khi::Plan { khi::Plan::Graph }
    fn variant_Scan() -> khi::Plan { khi::Plan::Scan }
    fn variant_Exact() -> khi::Plan { khi::Plan::Exact }
    fn trait_0(it: khi::Plan) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Plan) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Plan) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Plan) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Plan) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Plan) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Plan) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::Plan) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::Plan) -> impl std::default::Default { it }
    fn trait_27(it: khi::Plan) -> impl std::cmp::PartialEq { it }
    fn trait_28(it: khi::Plan) -> impl std::cmp::Eq { it }
    fn trait_29(it: khi::Plan) -> impl std::hash::Hash { it }
    fn trait_30(it: khi::Plan) -> impl std::fmt::Display { it }
    fn trait_31(it: khi::Plan) -> impl std::str::FromStr<Err = khi::Error> { it }
}
mod Progress {
    fn field_phase(it: khi::Progress) -> khi::Phase { it.phase }
    fn field_level(it: khi::Progress) -> std::option::Option<u32> { it.level }
    fn field_rows(it: khi::Progress) -> u64 { it.rows }
    fn field_fraction(it: khi::Progress) -> f64 { it.fraction }
    fn trait_0(it: khi::Progress) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Progress) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Progress) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Progress) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Progress) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::Progress) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Progress) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::Progress) -> impl std::cmp::PartialEq { it }
}
fn Result<T, E>(it: khi::Result<T, E>) -> std::result::Result<T, E> { it }
mod Row {
    fn id<'it, 'a>(it: &'it khi::Row<'a>) -> khi::Result<khi::Id> { khi::Row::id(it) }
    fn vector<'it, 'a>(it: &'it khi::Row<'a>) -> &'a [f32] { khi::Row::vector(it) }
    fn read_vector<'it, 'a>(it: &'it khi::Row<'a>) -> std::borrow::Cow<'a, [f32]> { khi::Row::read_vector(it) }
    fn value<'it, 'a>(it: &'it khi::Row<'a>, column: usize) -> khi::Result<khi::Value<'a>> { khi::Row::value(it, column) }
    fn get<'it, 'a>(it: &'it khi::Row<'a>, column: &'_ str) -> khi::Result<khi::Value<'a>> { khi::Row::get(it, column) }
    fn values<'it, 'a>(it: &'it khi::Row<'a>) -> khi::Result<std::vec::Vec<khi::Value<'a>>> { khi::Row::values(it) }
    fn trait_1<'a>(it: khi::Row<'a>) -> impl std::marker::Send { it }
    fn trait_2<'a>(it: khi::Row<'a>) -> impl std::marker::Sync { it }
    fn trait_5<'a>(it: khi::Row<'a>) -> impl std::marker::Unpin { it }
    fn trait_22<'a>(it: khi::Row<'a>) -> impl std::clone::Clone { it }
    fn trait_23<'a>(it: khi::Row<'a>) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::Row<'_>) -> impl std::fmt::Debug { it }
}
mod Schema {
    fn new(dimensions: usize) -> khi::Schema { khi::Schema::new(dimensions) }
    fn with_metric(it: khi::Schema, metric: khi::Metric) -> khi::Schema { khi::Schema::with_metric(it, metric) }
    fn with_column(it: khi::Schema, name: impl std::convert::Into<std::string::String>, kind: khi::ColumnType) -> khi::Schema { khi::Schema::with_column(it, name, kind) }
    fn with_id(it: khi::Schema, column: impl std::convert::Into<std::string::String>) -> khi::Schema { khi::Schema::with_id(it, column) }
    fn with_split_on(it: khi::Schema, columns: impl std::iter::IntoIterator<Item = impl std::convert::Into<std::string::String>>) -> khi::Schema { khi::Schema::with_split_on(it, columns) }
    fn dimensions<'it>(it: &'it khi::Schema) -> usize { khi::Schema::dimensions(it) }
    fn metric<'it>(it: &'it khi::Schema) -> khi::Metric { khi::Schema::metric(it) }
    fn columns<'it>(it: &'it khi::Schema) -> &'it [khi::Column] { khi::Schema::columns(it) }
    fn position<'it>(it: &'it khi::Schema, name: &'_ str) -> std::option::Option<usize> { khi::Schema::position(it, name) }
    fn id_column<'it>(it: &'it khi::Schema) -> std::option::Option<usize> { khi::Schema::id_column(it) }
    fn split_columns<'it>(it: &'it khi::Schema) -> std::vec::Vec<usize> { khi::Schema::split_columns(it) }
    fn trait_1(it: khi::Schema) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Schema) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Schema) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::Schema) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::Schema) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Schema) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Schema) -> impl std::fmt::Debug { it }
    fn trait_24(it: khi::Schema) -> impl std::cmp::PartialEq { it }
    fn trait_25(it: khi::Schema) -> impl std::cmp::Eq { it }
}
mod Search {
    fn filter<'a>(it: khi::Search<'a>, filter: &'a khi::Filter) -> khi::Search<'a> { khi::Search::filter(it, filter) }
    fn k<'a>(it: khi::Search<'a>, k: usize) -> khi::Search<'a> { khi::Search::k(it, k) }
    fn recall<'a>(it: khi::Search<'a>, recall: f64) -> khi::Search<'a> { khi::Search::recall(it, recall) }
    fn ef<'a>(it: khi::Search<'a>, ef: usize) -> khi::Search<'a> { khi::Search::ef(it, ef) }
    fn plan<'a>(it: khi::Search<'a>, plan: khi::Plan) -> khi::Search<'a> { khi::Search::plan(it, plan) }
    fn within<'a>(it: khi::Search<'a>, distance: f32) -> khi::Search<'a> { khi::Search::within(it, distance) }
    fn after<'a>(it: khi::Search<'a>, cursor: &'a str) -> khi::Search<'a> { khi::Search::after(it, cursor) }
    fn group_by<'a>(it: khi::Search<'a>, column: &'a str) -> khi::Search<'a> { khi::Search::group_by(it, column) }
    fn run<'it, 'a>(it: &'it khi::Search<'a>) -> khi::Result<khi::Hits> { khi::Search::run(it) }
    fn run_all<'a>(searches: &'_ [khi::Search<'a>], threads: std::option::Option<usize>) -> khi::Result<std::vec::Vec<khi::Hits>> { khi::Search::run_all(searches, threads) }
    fn trait_1<'a>(it: khi::Search<'a>) -> impl std::marker::Send { it }
    fn trait_2<'a>(it: khi::Search<'a>) -> impl std::marker::Sync { it }
    fn trait_5<'a>(it: khi::Search<'a>) -> impl std::marker::Unpin { it }
    fn trait_22<'a>(it: khi::Search<'a>) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Search<'_>) -> impl std::fmt::Debug { it }
}
mod Stats {
    fn field_plan(it: khi::Stats) -> khi::Plan { it.plan }
    fn field_matches(it: khi::Stats) -> u64 { it.matches }
    fn field_matches_estimated(it: khi::Stats) -> bool { it.matches_estimated }
    fn field_hops(it: khi::Stats) -> u64 { it.hops }
    fn field_distances(it: khi::Stats) -> u64 { it.distances }
    fn trait_0(it: khi::Stats) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Stats) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Stats) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Stats) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Stats) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21(it: khi::Stats) -> impl std::clone::Clone { it }
    fn trait_22(it: khi::Stats) -> impl std::fmt::Debug { it }
    fn trait_23(it: khi::Stats) -> impl std::default::Default { it }
    fn trait_25(it: khi::Stats) -> impl std::cmp::PartialEq { it }
}
mod Store {
    fn variant_F32() -> khi::Store { khi::Store::F32 }
    fn variant_F16() -> khi::Store { khi::Store::F16 }
    fn variant_Codes() -> khi::Store { khi::Store::Codes }
    fn trait_0(it: khi::Store) -> impl std::marker::Send { it }
    fn trait_1(it: khi::Store) -> impl std::marker::Sync { it }
    fn trait_4(it: khi::Store) -> impl std::marker::Unpin { it }
    fn trait_5(it: khi::Store) -> impl std::panic::UnwindSafe { it }
    fn trait_6(it: khi::Store) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::Store) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::Store) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::Store) -> impl std::fmt::Debug { it }
    fn trait_25(it: khi::Store) -> impl std::default::Default { it }
    fn trait_27(it: khi::Store) -> impl std::cmp::PartialEq { it }
    fn trait_28(it: khi::Store) -> impl std::cmp::Eq { it }
    fn trait_29(it: khi::Store) -> impl std::hash::Hash { it }
    fn trait_30(it: khi::Store) -> impl std::fmt::Display { it }
    fn trait_31(it: khi::Store) -> impl std::str::FromStr<Err = khi::Error> { it }
}
mod TimeUnit {
    fn variant_Second() -> khi::TimeUnit { khi::TimeUnit::Second }
    fn variant_Millisecond() -> khi::TimeUnit { khi::TimeUnit::Millisecond }
    fn variant_Microsecond() -> khi::TimeUnit { khi::TimeUnit::Microsecond }
    fn variant_Nanosecond() -> khi::TimeUnit { khi::TimeUnit::Nanosecond }
    fn exhaustive(it: khi::TimeUnit) { let (khi::TimeUnit::Second { .. } | khi::TimeUnit::Millisecond { .. } | khi::TimeUnit::Microsecond { .. } | khi::TimeUnit::Nanosecond { .. }) = it; }
    fn per_second(it: khi::TimeUnit) -> i64 { khi::TimeUnit::per_second(it) }
    fn trait_1(it: khi::TimeUnit) -> impl std::marker::Send { it }
    fn trait_2(it: khi::TimeUnit) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::TimeUnit) -> impl std::marker::Unpin { it }
    fn trait_6(it: khi::TimeUnit) -> impl std::panic::UnwindSafe { it }
    fn trait_7(it: khi::TimeUnit) -> impl std::panic::RefUnwindSafe { it }
    fn trait_22(it: khi::TimeUnit) -> impl std::clone::Clone { it }
    fn trait_23(it: khi::TimeUnit) -> impl std::marker::Copy { it }
    fn trait_24(it: khi::TimeUnit) -> impl std::fmt::Debug { it }
    fn trait_26(it: khi::TimeUnit) -> impl std::cmp::PartialEq { it }
    fn trait_27(it: khi::TimeUnit) -> impl std::cmp::Eq { it }
    fn trait_28(it: khi::TimeUnit) -> impl std::cmp::PartialOrd { it }
    fn trait_29(it: khi::TimeUnit) -> impl std::cmp::Ord { it }
    fn trait_30(it: khi::TimeUnit) -> impl std::hash::Hash { it }
}
mod Update {
    fn on_progress<'it>(it: &'it mut khi::Update, callback: impl std::ops::FnMut(&'_ khi::Progress) -> std::ops::ControlFlow<()> + std::marker::Send + 'static) { khi::Update::on_progress(it, callback) }
    fn push<'it>(it: &'it mut khi::Update, id: impl std::convert::Into<khi::Id>, values: &'_ [(&'_ str,khi::Value<'_>,)]) -> khi::Result<()> { khi::Update::push(it, id, values) }
    fn finish(it: khi::Update) -> khi::Result<khi::Commit> { khi::Update::finish(it) }
    fn trait_1(it: khi::Update) -> impl std::marker::Send { it }
    fn trait_2(it: khi::Update) -> impl std::marker::Sync { it }
    fn trait_5(it: khi::Update) -> impl std::marker::Unpin { it }
    fn trait_20(it: khi::Update) -> impl std::fmt::Debug { it }
}
mod Value {
    fn variant_Null<'a>() -> khi::Value<'a> { khi::Value::Null }
    fn variant_Int<'a>() -> fn(i64) -> khi::Value<'a> { khi::Value::Int }
    fn variant_Float32<'a>() -> fn(f32) -> khi::Value<'a> { khi::Value::Float32 }
    fn variant_Float64<'a>() -> fn(f64) -> khi::Value<'a> { khi::Value::Float64 }
    fn variant_Bool<'a>() -> fn(bool) -> khi::Value<'a> { khi::Value::Bool }
    fn variant_Date<'a>() -> fn(i32) -> khi::Value<'a> { khi::Value::Date }
    fn variant_Timestamp<'a>() -> fn(i64, khi::TimeUnit) -> khi::Value<'a> { khi::Value::Timestamp }
    fn variant_Text<'a>() -> fn(&'a str) -> khi::Value<'a> { khi::Value::Text }
    fn variant_List<'a>() -> fn(khi::List<'a>) -> khi::Value<'a> { khi::Value::List }
    fn trait_0<'a>(it: khi::Value<'a>) -> impl std::marker::Send { it }
    fn trait_1<'a>(it: khi::Value<'a>) -> impl std::marker::Sync { it }
    fn trait_4<'a>(it: khi::Value<'a>) -> impl std::marker::Unpin { it }
    fn trait_5<'a>(it: khi::Value<'a>) -> impl std::panic::UnwindSafe { it }
    fn trait_6<'a>(it: khi::Value<'a>) -> impl std::panic::RefUnwindSafe { it }
    fn trait_21<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a [i64]> { it }
    fn trait_22<'a, const N: usize>(it: khi::Value<'a>) -> impl std::convert::From<&'a [i64; N]> { it }
    fn trait_23<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a std::vec::Vec<i64>> { it }
    fn trait_24<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a [&'a str]> { it }
    fn trait_25<'a, const N: usize>(it: khi::Value<'a>) -> impl std::convert::From<&'a [&'a str; N]> { it }
    fn trait_26<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a std::vec::Vec<&'a str>> { it }
    fn trait_27<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a [std::string::String]> { it }
    fn trait_28<'a, const N: usize>(it: khi::Value<'a>) -> impl std::convert::From<&'a [std::string::String; N]> { it }
    fn trait_29<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a std::vec::Vec<std::string::String>> { it }
    fn trait_30<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a [khi::Value<'a>]> { it }
    fn trait_31<'a, const N: usize>(it: khi::Value<'a>) -> impl std::convert::From<&'a [khi::Value<'a>; N]> { it }
    fn trait_32<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a std::vec::Vec<khi::Value<'a>>> { it }
    fn trait_33<'a>(it: khi::Value<'a>) -> impl std::clone::Clone { it }
    fn trait_34<'a>(it: khi::Value<'a>) -> impl std::marker::Copy { it }
    fn trait_35<'a>(it: khi::Value<'a>) -> impl std::fmt::Debug { it }
    fn trait_37<'a>(it: khi::Value<'a>) -> impl std::cmp::PartialEq { it }
    fn trait_38<'a>(it: khi::Value<'a>) -> impl std::convert::From<i64> { it }
    fn trait_39<'a>(it: khi::Value<'a>) -> impl std::convert::From<i32> { it }
    fn trait_40<'a>(it: khi::Value<'a>) -> impl std::convert::From<u32> { it }
    fn trait_41<'a>(it: khi::Value<'a>) -> impl std::convert::From<f32> { it }
    fn trait_42<'a>(it: khi::Value<'a>) -> impl std::convert::From<f64> { it }
    fn trait_43<'a>(it: khi::Value<'a>) -> impl std::convert::From<bool> { it }
    fn trait_44<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a str> { it }
    fn trait_45<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a std::string::String> { it }
    fn trait_46<'a, T: std::convert::Into<khi::Value<'a>>>(it: khi::Value<'a>) -> impl std::convert::From<std::option::Option<T>> { it }
    fn trait_47<'a>(it: khi::Value<'a>) -> impl std::convert::From<&'a khi::Id> { it }
}
fn col(name: impl std::convert::Into<std::string::String>) -> khi::Col { khi::col(name) }
fn kernel_name() -> &'static str { khi::kernel_name() }
const _: usize = khi::limits::COLUMNS;
const _: usize = khi::limits::DEGREE;
const _: usize = khi::limits::DIMENSIONS;
const _: usize = khi::limits::FILTER_BYTES;
const _: usize = khi::limits::FILTER_DEPTH;
const _: usize = khi::limits::ID_BYTES;
const _: usize = khi::limits::ITEM_BYTES;
const _: usize = khi::limits::LIST_BYTES;
const _: usize = khi::limits::LIST_ITEMS;
const _: usize = khi::limits::NAME_BYTES;
const _: usize = khi::limits::PATTERN_CHARS;
const _: u64 = khi::limits::ROWS;
const _: usize = khi::limits::SPLIT_COLUMNS;
const _: usize = khi::limits::TEXT_BYTES;
