// Bad arguments get a status and a message. test_c.py adds a NULL in every place.

#include <math.h>

#include "support.h"

static void opening(void) {
    khi_index *index = (khi_index *)&index;
    FAILS(khi_open("missing.khi", 0, &index), KHI_ERROR_IO, "missing.khi");
    CHECK(index == NULL);
    FAILS(khi_open("next-manifest", 0, &index), KHI_ERROR_CORRUPT, "next-manifest");
    FAILS(khi_open("damaged.khi", KHI_OPEN_VERIFY, &index), KHI_ERROR_CORRUPT, "damaged.khi");
    FAILS(khi_open("rows.khi", 1u << 31, &index), KHI_ERROR_INPUT, "0x80000000");
    FAILS(khi_open("rows.khi", KHI_OPEN_BORROW, &index), KHI_ERROR_INPUT, "flags");
    FAILS(khi_open_bytes("", 0, 0, &index), KHI_ERROR_CORRUPT, "");
    FAILS(khi_open_bytes("", SIZE_MAX, 0, &index), KHI_ERROR_INPUT, "bytes cannot have");
}

static void filters(const khi_index *index) {
    khi_filter *filter;
    FAILS(khi_filter_parse(index, "year > 2000", &filter), KHI_ERROR_FILTER, "year");
    FAILS(khi_filter_parse(index, "n = '\xff'", &filter), KHI_ERROR_INPUT, "text is not UTF-8");

    khi_index *other = open_index("types.khi");
    uint64_t count = 77;
    OK(khi_filter_parse(other, "name = 'b'", &filter));
    FAILS(khi_count(index, filter, &count), KHI_ERROR_FILTER, "");
    CHECK(count == 77);
    khi_filter_free(filter);
    khi_close(other);
}

static void searches(const khi_index *index) {
    khi_options *options = new_options(index, "", SIZE_MAX);
    float queries[2 * DIMENSIONS] = {[DIMENSIONS] = NAN};
    khi_hits *hits[2];
    FAILS(khi_search(index, queries, 3, options, hits), KHI_ERROR_INPUT, "12");
    FAILS(khi_search_batch(index, queries, 2, DIMENSIONS, options, 1, hits), KHI_ERROR_INPUT, "row 1");
    CHECK(hits[0] == NULL && hits[1] == NULL);
    FAILS(khi_search_batch(index, queries, 2, 0, options, 1, hits), KHI_ERROR_INPUT, "12");
    FAILS(khi_search_batch(index, queries, 2, SIZE_MAX / 2 + 1, options, 1, hits), KHI_ERROR_INPUT, "queries");
    OK(khi_search_batch(index, queries, 0, DIMENSIONS, options, 1, hits));
    OK(khi_search(index, queries, DIMENSIONS, options, hits));
    CHECK(count_of(hits[0]) == ROWS);
    khi_hits_free(hits[0]);

    FAILS(khi_options_set_plan(options, 99), KHI_ERROR_INPUT, "no plan 99");
    OK(khi_options_set_recall(options, 1.5));
    FAILS(khi_search(index, queries, DIMENSIONS, options, hits), KHI_ERROR_INPUT, "recall");
    khi_options_free(options);
}

static void ids(const khi_index *index) {
    khi_options *options = new_options(index, "", 1);
    khi_hits *hits;
    khi_value id = {.type = KHI_INT, .integer = -4};
    FAILS(khi_get(index, &id, &hits), KHI_ERROR_UNKNOWN_ID, "-4");
    FAILS(khi_search_like(index, &id, options, &hits), KHI_ERROR_UNKNOWN_ID, "-4");
    id.type = 1234;
    FAILS(khi_get(index, &id, &hits), KHI_ERROR_INPUT, "1234");
    id.type = KHI_TEXT;
    FAILS(khi_get(index, &id, &hits), KHI_ERROR_INPUT, "id->text.data is NULL");
    id.text = (khi_text){"\xc3", 1};
    FAILS(khi_get(index, &id, &hits), KHI_ERROR_INPUT, "not UTF-8");
    khi_options_free(options);
}

static void places(const khi_index *index) {
    khi_options *options = new_options(index, "", 2);
    khi_hits *hits = search(index, 0, options);
    khi_value value = {.type = KHI_INT};
    khi_text name;
    khi_type type;
    float floats[DIMENSIONS];
    uint64_t figure;
    FAILS(khi_schema_column_name(index, 99, &name), KHI_ERROR_INPUT, "no column 99");
    FAILS(khi_schema_column_type(index, 99, &type), KHI_ERROR_INPUT, "no column 99");
    FAILS(khi_hit_value(hits, 0, SIZE_MAX, &value), KHI_ERROR_INPUT, "no column");
    FAILS(khi_hit_value(hits, 2, 0, &value), KHI_ERROR_INPUT, "no hit 2");
    FAILS(khi_hit_id(hits, 2, &value), KHI_ERROR_INPUT, "no hit 2");
    FAILS(khi_hit_distance(hits, 2, floats), KHI_ERROR_INPUT, "no hit 2");
    FAILS(khi_hit_vector(hits, 2, DIMENSIONS, floats), KHI_ERROR_INPUT, "no hit 2");
    FAILS(khi_hit_vector(hits, 0, 3, floats), KHI_ERROR_INPUT, "12");
    FAILS(khi_hits_stat(hits, -1, &figure), KHI_ERROR_INPUT, "no stat -1");
    khi_hits_free(hits);

    OK(khi_get(index, &value, &hits));
    FAILS(khi_hit_distance(hits, 0, floats), KHI_ERROR_INPUT, "not from a search");
    FAILS(khi_hit_value(hits, 1, 0, &value), KHI_ERROR_INPUT, "no hit 1");
    khi_hits_free(hits);
    khi_options_free(options);
}

int main(void) {
    khi_index *index = open_index("rows.khi");
    opening();
    filters(index);
    searches(index);
    ids(index);
    places(index);
    khi_close(index);
    return 0;
}
