// Searches by text, groups of several hits, and counts by value.

#include <math.h>

#include "support.h"

static float score_of(const khi_hits *hits, size_t hit) {
    float score;
    OK(khi_hit_score(hits, hit, &score));
    return score;
}

static void test_text(void) {
    khi_index *index = open_index("notes.khi");
    khi_options *options = new_options(index, "note not matches 'tape'", 10);
    khi_hits *hits;
    float distance, query = 3;
    OK(khi_search_text(index, "DISK", options, &hits));
    OK(khi_hit_distance(hits, 0, &distance));
    CHECK(count_of(hits) == 2 && id_of(hits, 0) == 1 && score_of(hits, 0) > score_of(hits, 1) && isnan(distance));
    khi_hits_free(hits);

    OK(khi_search(index, &query, 1, options, &hits));
    FAILS(khi_hit_score(hits, 0, &distance), KHI_ERROR_INPUT, "text");
    khi_hits_free(hits);
    OK(khi_options_set_text(options, "full"));
    OK(khi_search(index, &query, 1, options, &hits));
    OK(khi_hit_distance(hits, 0, &distance));
    CHECK(count_of(hits) == 3 && id_of(hits, 0) == 0 && distance == 9);
    khi_hits_free(hits);
    khi_options_free(options);
    khi_close(index);
}

static void test_groups(void) {
    khi_index *index = open_index("rows.khi");
    khi_options *options = new_options(index, "", 2);
    OK(khi_options_set_group_by(options, "part"));
    OK(khi_options_set_group_size(options, 3));
    khi_hits *hits = search(index, ROWS, options);
    CHECK(count_of(hits) == 6);
    for (size_t hit = 0; hit < 6; hit++) {
        CHECK((id_of(hits, hit) % GROUPS == id_of(hits, 0) % GROUPS) == (hit < 3));
    }
    khi_hits_free(hits);
    khi_options_free(options);
    khi_close(index);
}

static void test_counts(void) {
    khi_index *index = open_index("notes.khi");
    khi_filter *filter;
    khi_counts *counts;
    khi_value value;
    size_t size;
    uint64_t rows;
    OK(khi_filter_parse(index, "id > 0", &filter));
    FAILS(khi_count_by(index, filter, "kinds", &counts), KHI_ERROR_INPUT, "did you mean");
    OK(khi_count_by(index, filter, "kind", &counts));
    khi_filter_free(filter);
    khi_close(index);
    OK(khi_counts_size(counts, &size));
    OK(khi_counts_value(counts, 0, &value));
    OK(khi_counts_rows(counts, 0, &rows));
    CHECK(size == 2 && is_text(value.text, "b", 1) && rows == 2);
    FAILS(khi_counts_rows(counts, 2, &rows), KHI_ERROR_INPUT, "value");
    khi_counts_free(counts);
}

int main(void) {
    test_text();
    test_groups();
    test_counts();
    return 0;
}
