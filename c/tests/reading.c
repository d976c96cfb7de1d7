// Opening in every way, the schema, and values of every type.

#include "support.h"

static uint64_t rows_of(const khi_index *index) {
    uint64_t rows;
    OK(khi_row_count(index, &rows));
    return rows;
}

static khi_hits *get_by_name(const khi_index *index, const char *name, size_t size) {
    khi_value id = {.type = KHI_TEXT, .text = {name, size}};
    khi_hits *hits;
    OK(khi_get(index, &id, &hits));
    CHECK(count_of(hits) == 1);
    OK(khi_hit_id(hits, 0, &id));
    CHECK(id.type == KHI_TEXT && is_text(id.text, name, size));
    return hits;
}

// The columns of types.khi, with the values of its first row. The second has nulls.
static const struct {
    const char *name;
    khi_value value;
} COLUMNS[] = {
    {"name", {.type = KHI_TEXT, .text = {"a\0\xc3\xa9", 4}}},
    {"int", {.type = KHI_INT, .integer = INT64_MIN}},
    {"float32", {.type = KHI_FLOAT32, .real = 0.1f}},
    {"float64", {.type = KHI_FLOAT64, .real = 0.1}},
    {"bool", {.type = KHI_BOOL, .integer = 1}},
    {"date", {.type = KHI_DATE, .integer = -1}},
    {"s", {.type = KHI_TIMESTAMP_S, .integer = 1}},
    {"ms", {.type = KHI_TIMESTAMP_MS, .integer = 2}},
    {"us", {.type = KHI_TIMESTAMP_US, .integer = 3}},
    {"ns", {.type = KHI_TIMESTAMP_NS, .integer = 4}},
    {"empty", {.type = KHI_TEXT}},
};
enum { COLUMN_COUNT = sizeof COLUMNS / sizeof *COLUMNS };

static void schema(void) {
    khi_index *index = open_index("types.khi");
    size_t number;
    khi_metric metric;
    CHECK(khi_schema_dimensions(index, &number) == KHI_OK && number == 2);
    CHECK(khi_schema_metric(index, &metric) == KHI_OK && metric == KHI_METRIC_COSINE);
    CHECK(khi_schema_id_column(index, &number) == KHI_OK && number == 0);
    CHECK(khi_schema_column_count(index, &number) == KHI_OK && number == COLUMN_COUNT);
    for (size_t column = 0; column < COLUMN_COUNT; column++) {
        khi_text name;
        khi_type type;
        OK(khi_schema_column_name(index, column, &name));
        CHECK(is_text(name, COLUMNS[column].name, strlen(COLUMNS[column].name)));
        CHECK(khi_schema_column_type(index, column, &type) == KHI_OK && (int)type == COLUMNS[column].value.type);
        CHECK(khi_schema_find_column(index, COLUMNS[column].name, &number) == KHI_OK && number == column);
    }
    khi_close(index);

    index = open_index("rows.khi");
    CHECK(khi_schema_metric(index, &metric) == KHI_OK && metric == KHI_METRIC_L2);
    CHECK(khi_schema_id_column(index, &number) == KHI_OK && number == SIZE_MAX);
    khi_close(index);
}

static void values_outlast_the_index(void) {
    khi_index *index = open_index("types.khi");
    khi_hits *full = get_by_name(index, COLUMNS[0].value.text.data, 4), *nulls = get_by_name(index, "b", 1);
    khi_close(index);
    for (size_t column = 0; column < COLUMN_COUNT; column++) {
        khi_value value, expected = COLUMNS[column].value;
        OK(khi_hit_value(full, 0, column, &value));
        CHECK(value.type == expected.type && value.integer == expected.integer && value.real == expected.real);
        CHECK(is_text(value.text, expected.text.size > 0 ? expected.text.data : "", expected.text.size));
        OK(khi_hit_value(nulls, 0, column, &value));
        CHECK(value.type == (column == 0 ? KHI_TEXT : KHI_NULL));
    }
    khi_hits_free(full);
    khi_hits_free(nulls);
}

// Counts, searches and reads an index with the contents of rows.khi, and closes it.
static void check_rows(khi_index *index) {
    khi_filter *filter;
    uint64_t count;
    OK(khi_filter_parse(index, "n between 10 and 29", &filter));
    CHECK(khi_count(index, filter, &count) == KHI_OK && count == 20 && rows_of(index) == ROWS);
    khi_filter_free(filter);

    khi_options *options = new_options(index, "n < 40", 100);
    khi_hits *hits = search(index, ROWS, options);
    khi_close(index);
    CHECK(count_of(hits) == 40);
    for (size_t hit = 0; hit < 40; hit++) {
        float vector[DIMENSIONS], expected[DIMENSIONS];
        khi_value n;
        OK(khi_hit_value(hits, hit, 0, &n));
        OK(khi_hit_vector(hits, hit, DIMENSIONS, vector));
        fill_vector(n.integer, expected);
        CHECK(n.integer == id_of(hits, hit) && memcmp(vector, expected, sizeof vector) == 0);
    }
    khi_hits_free(hits);
    khi_options_free(options);
}

// The file, `offset` bytes into a new allocation.
static char *read_file(const char *path, size_t offset, size_t *size) {
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL && fseek(file, 0, SEEK_END) == 0);
    *size = (size_t)ftell(file);
    rewind(file);
    char *bytes = malloc(offset + *size);
    CHECK(fread(bytes + offset, 1, *size, file) == *size && fclose(file) == 0);
    return bytes;
}

static void from_bytes(size_t offset) {
    size_t size;
    char *bytes = read_file("rows.khi", offset, &size);
    khi_index *borrowed, *copied, *damaged;
    OK(khi_open_bytes(bytes + offset, size, KHI_OPEN_BORROW | KHI_OPEN_VERIFY, &borrowed));
    check_rows(borrowed);
    OK(khi_open_bytes(bytes + offset, size, 0, &copied));

    bytes[offset + size / 2] ^= 1;
    FAILS(khi_open_bytes(bytes + offset, size, KHI_OPEN_VERIFY, &damaged), KHI_ERROR_CORRUPT, "section");
    OK(khi_open_bytes(bytes + offset, size, 0, &damaged));
    FAILS(khi_verify(damaged), KHI_ERROR_CORRUPT, "section");
    khi_close(damaged);
    FAILS(khi_open_bytes(bytes + offset, size - 1, 0, &damaged), KHI_ERROR_CORRUPT, "");

    free(bytes);
    OK(khi_verify(copied));
    check_rows(copied);
}

static void lists(void) {
    khi_index *index = open_index("lists.khi");
    khi_options *options = new_options(index, "tags contains 'b'", 5);
    khi_hits *hits;
    khi_value list, items[3];
    const float query[] = {0};
    OK(khi_search(index, query, 1, options, &hits));
    OK(khi_hit_value(hits, 0, 0, &list));
    CHECK(count_of(hits) == 1 && list.type == KHI_TEXT_LIST && list.integer == 3);
    FAILS(khi_hit_list(hits, 0, 0, 2, items), KHI_ERROR_INPUT, "room for 2");
    OK(khi_hit_list(hits, 0, 0, 3, items));
    CHECK(is_text(items[0].text, "a", 1) && items[1].type == KHI_NULL && is_text(items[2].text, "b", 1));
    khi_hits_free(hits);
    khi_options_free(options);
    khi_close(index);
}

static void refreshing(void) {
    khi_index *old = open_index("collection"), *newer;
    uint64_t generation;
    CHECK(rename("next-manifest", "collection/manifest") == 0);
    OK(khi_refresh(old, &newer));
    CHECK(khi_generation(old, &generation) == KHI_OK && generation == 1 && rows_of(old) == ROWS);
    CHECK(khi_generation(newer, &generation) == KHI_OK && generation == 2 && rows_of(newer) == ROWS - 100);
    khi_close(newer);
    check_rows(old);
}

int main(void) {
    CHECK(strcmp(khi_version(), getenv("EXPECTED_VERSION")) == 0 && strlen(khi_kernel_name()) > 0);
    schema();
    values_outlast_the_index();
    check_rows(open_index("rows.khi"));
    from_bytes(0);
    from_bytes(1);
    lists();
    refreshing();
    return 0;
}
