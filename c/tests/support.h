// Checks that name their line, and the rows of the indexes that conftest.py builds.
#pragma once

#include <khi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
#define OK(call) CHECK((call) == KHI_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(khi_last_error(), words) != NULL)

static inline void check(int holds, const char *condition, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: not true: %s\nthe last error: %s\n", file, line, condition, khi_last_error());
        exit(1);
    }
}

enum { ROWS = 3000, DIMENSIONS = 12, GROUPS = 7 };

// A whole number, so that every distance is exact as a float. Queries are the rows from ROWS on.
static inline float component(int64_t row, int64_t dimension) {
    int64_t mixed = (row * DIMENSIONS + dimension) * 7919 % 65521;
    return (float)(mixed * mixed % 65521 % 1000);
}

static inline void fill_vector(int64_t row, float *vector) {
    for (int dimension = 0; dimension < DIMENSIONS; dimension++) {
        vector[dimension] = component(row, dimension);
    }
}

static inline float distance_between(int64_t row, int64_t other) {
    float sum = 0;
    for (int dimension = 0; dimension < DIMENSIONS; dimension++) {
        float difference = component(row, dimension) - component(other, dimension);
        sum += difference * difference;
    }
    return sum;
}

static inline khi_index *open_index(const char *path) {
    khi_index *index;
    OK(khi_open(path, KHI_OPEN_VERIFY, &index));
    return index;
}

static inline khi_options *new_options(const khi_index *index, const char *where, size_t k) {
    khi_options *options;
    khi_filter *filter;
    OK(khi_options_new(&options));
    OK(khi_filter_parse(index, where, &filter));
    OK(khi_options_set_filter(options, filter));
    OK(khi_options_set_k(options, k));
    khi_filter_free(filter);
    return options;
}

static inline khi_hits *search(const khi_index *index, int64_t query, const khi_options *options) {
    float vector[DIMENSIONS];
    khi_hits *hits;
    fill_vector(query, vector);
    OK(khi_search(index, vector, DIMENSIONS, options, &hits));
    return hits;
}

static inline size_t count_of(const khi_hits *hits) {
    size_t count;
    OK(khi_hits_count(hits, &count));
    return count;
}

static inline int64_t id_of(const khi_hits *hits, size_t hit) {
    khi_value id;
    OK(khi_hit_id(hits, hit, &id));
    CHECK(id.type == KHI_INT);
    return id.integer;
}

static inline int is_text(khi_text text, const char *expected, size_t size) {
    return text.size == size && memcmp(text.data, expected, size) == 0;
}
