// Prints the three packages that are most like one, among those that pass a filter.
//
//     cc search.c -o search $(pkg-config --cflags --libs khi)
//     ./search packages.khi gimp 'installed_kb <= 2000 and depends <= 5'

#include <khi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(khi_status status) {
    if (status != KHI_OK) {
        fprintf(stderr, "error: %s\n", khi_last_error());
        exit(1);
    }
}

int main(int argc, char **argv) {
    if (argc != 4) {
        fputs("usage: search INDEX PACKAGE FILTER\n", stderr);
        return 2;
    }
    khi_index *index;
    khi_filter *filter;
    khi_options *options;
    check(khi_open(argv[1], 0, &index));
    check(khi_filter_parse(index, argv[3], &filter));
    check(khi_options_new(&options));
    check(khi_options_set_filter(options, filter));
    check(khi_options_set_k(options, 3));

    // khi_search takes a vector of your own instead.
    khi_hits *hits;
    khi_value like = {.type = KHI_TEXT, .text = {argv[2], strlen(argv[2])}};
    check(khi_search_like(index, &like, options, &hits));

    size_t count, column;
    check(khi_hits_count(hits, &count));
    check(khi_schema_find_column(index, "installed_kb", &column));
    for (size_t hit = 0; hit < count; hit++) {
        khi_value id, size;
        float distance;
        check(khi_hit_id(hits, hit, &id));
        check(khi_hit_distance(hits, hit, &distance));
        check(khi_hit_value(hits, hit, column, &size));
        printf("%.*s %.3f %lld kB\n", (int)id.text.size, id.text.data, distance, (long long)size.integer);
    }

    khi_hits_free(hits);
    khi_options_free(options);
    khi_filter_free(filter);
    khi_close(index);
    return 0;
}
