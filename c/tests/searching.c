// Every option of a search against brute force, alone, in batches and on several threads.

#include <pthread.h>

#include "support.h"

// The rows that pass FILTER, which is as many as MATCHES.
#define FILTER "n >= 1000 and n < 2500"
enum { FIRST = 1000, MATCHES = 1500 };

// How many matches are nearer to the query than `row` is.
static size_t rank(int64_t query, int64_t row) {
    size_t nearer = 0;
    float distance = distance_between(query, row);
    for (int64_t other = FIRST; other < FIRST + MATCHES; other++) {
        nearer += distance_between(query, other) < distance;
    }
    return nearer;
}

// The hits are the `count` nearest matches after the first `skipped`. It frees them.
static void check_nearest(khi_hits *hits, int64_t query, size_t skipped, size_t count) {
    CHECK(count_of(hits) == count);
    for (size_t hit = 0; hit < count; hit++) {
        int64_t row = id_of(hits, hit);
        float distance;
        OK(khi_hit_distance(hits, hit, &distance));
        CHECK(row >= FIRST && row < FIRST + MATCHES && rank(query, row) == skipped + hit);
        CHECK(distance == distance_between(query, row));
    }
    khi_hits_free(hits);
}

static uint64_t stat_of(const khi_index *index, const khi_options *options, khi_stat stat) {
    khi_hits *hits = search(index, ROWS, options);
    uint64_t figure;
    OK(khi_hits_stat(hits, stat, &figure));
    khi_hits_free(hits);
    return figure;
}

static void defaults(const khi_index *index) {
    khi_options *options;
    OK(khi_options_new(&options));
    khi_hits *hits = search(index, 17, options);
    CHECK(count_of(hits) == 10 && id_of(hits, 0) == 17);
    CHECK(stat_of(index, options, KHI_STAT_MATCHES) == ROWS);
    khi_hits_free(hits);
    khi_options_free(options);
}

static void plans(const khi_index *index) {
    khi_options *options = new_options(index, FILTER, 4);
    OK(khi_options_set_recall(options, 0.999));
    for (int plan = KHI_PLAN_AUTO; plan <= KHI_PLAN_EXACT; plan++) {
        OK(khi_options_set_plan(options, plan));
        check_nearest(search(index, ROWS + plan, options), ROWS + plan, 0, 4);
    }
    OK(khi_options_set_plan(options, KHI_PLAN_SCAN));
    CHECK(stat_of(index, options, KHI_STAT_PLAN) == KHI_PLAN_SCAN);
    OK(khi_options_set_recall(options, 1));
    CHECK(stat_of(index, options, KHI_STAT_PLAN) == KHI_PLAN_EXACT);
    CHECK(stat_of(index, options, KHI_STAT_MATCHES) == MATCHES);
    CHECK(stat_of(index, options, KHI_STAT_DISTANCES) >= MATCHES);
    khi_options_free(options);
}

static void effort(const khi_index *index) {
    khi_options *options = new_options(index, "", 4);
    OK(khi_options_set_plan(options, KHI_PLAN_GRAPH));
    OK(khi_options_set_ef(options, 4));
    uint64_t few = stat_of(index, options, KHI_STAT_HOPS);
    OK(khi_options_set_ef(options, 60));
    CHECK(few > 0 && stat_of(index, options, KHI_STAT_HOPS) > 2 * few);
    khi_options_free(options);
}

static void like_a_row(const khi_index *index, const khi_options *exact) {
    khi_value id = {.type = KHI_INT, .integer = FIRST + 5};
    khi_hits *hits;
    OK(khi_search_like(index, &id, exact, &hits));
    check_nearest(hits, id.integer, 1, 3);
}

static void batches(const khi_index *index, const khi_options *exact) {
    enum { QUERIES = 12 };
    float queries[QUERIES * DIMENSIONS];
    for (int query = 0; query < QUERIES; query++) {
        fill_vector(ROWS + query, queries + query * DIMENSIONS);
    }
    for (size_t threads = 0; threads < 3; threads++) {
        khi_hits *hits[QUERIES];
        OK(khi_search_batch(index, queries, QUERIES, DIMENSIONS, exact, threads, hits));
        for (int query = 0; query < QUERIES; query++) {
            check_nearest(hits[query], ROWS + query, 0, 3);
        }
    }
}

static void pages_limits_and_groups(const khi_index *index) {
    khi_options *options = new_options(index, "", 6);
    const char *cursor;
    OK(khi_options_set_recall(options, 1));
    khi_hits *whole = search(index, ROWS, options);

    OK(khi_options_set_k(options, 3));
    khi_hits *first = search(index, ROWS, options);
    OK(khi_hits_cursor(first, &cursor));
    OK(khi_options_set_after(options, cursor));
    khi_hits_free(first);
    khi_hits *second = search(index, ROWS, options);
    CHECK(count_of(second) == 3 && id_of(second, 0) == id_of(whole, 3) && id_of(second, 2) == id_of(whole, 5));
    khi_hits_free(second);

    OK(khi_options_set_after(options, ""));
    OK(khi_options_set_within(options, distance_between(id_of(whole, 1), ROWS)));
    khi_hits *near = search(index, ROWS, options);
    CHECK(count_of(near) == 2);
    khi_hits_free(near);

    OK(khi_options_set_within(options, 1e30f));
    OK(khi_options_set_k(options, 100));
    OK(khi_options_set_group_by(options, "part"));
    khi_hits *groups = search(index, ROWS, options);
    CHECK(count_of(groups) == GROUPS && id_of(groups, 0) == id_of(whole, 0));
    khi_hits_free(groups);
    khi_hits_free(whole);
    khi_options_free(options);
}

typedef struct {
    const khi_index *index;
    const khi_options *exact;
    int number;
} Worker;

// Shares the index and the options with the other threads, and has errors of its own.
static void *work(void *argument) {
    const Worker *worker = argument;
    char name[16];
    snprintf(name, sizeof name, "missing%d", worker->number);
    CHECK(strcmp(khi_last_error(), "") == 0);
    for (int round = 0; round < 6; round++) {
        int64_t query = ROWS + 100 * worker->number + round;
        size_t column;
        khi_status status = khi_schema_find_column(worker->index, name, &column);
        check_nearest(search(worker->index, query, worker->exact), query, 0, 3);
        FAILS(status, KHI_ERROR_INPUT, name);
        plans(worker->index);
    }
    return NULL;
}

static void threads(const khi_index *index, const khi_options *exact) {
    enum { THREADS = 4 };
    pthread_t threads[THREADS];
    Worker workers[THREADS];
    for (int number = 0; number < THREADS; number++) {
        workers[number] = (Worker){index, exact, number};
        CHECK(pthread_create(&threads[number], NULL, work, &workers[number]) == 0);
    }
    for (int number = 0; number < THREADS; number++) {
        CHECK(pthread_join(threads[number], NULL) == 0);
    }
}

int main(void) {
    khi_index *index = open_index("rows.khi");
    khi_options *exact = new_options(index, FILTER, 3);
    OK(khi_options_set_plan(exact, KHI_PLAN_EXACT));
    defaults(index);
    plans(index);
    effort(index);
    pages_limits_and_groups(index);
    like_a_row(index, exact);
    batches(index, exact);
    threads(index, exact);
    khi_options_free(exact);
    khi_close(index);
    return 0;
}
