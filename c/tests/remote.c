// Opens rows.khi at the URL in the first argument, from a server that wants a key.
#include "support.h"

int main(int count, char **arguments) {
    khi_index *index;
    khi_value value;
    uint64_t requests;
    CHECK(count == 2);
    FAILS(khi_open(arguments[1], 0, &index), KHI_ERROR_IO, "403");
    FAILS(khi_open_with(arguments[1], "\ntimeout=soon", 0, &index), KHI_ERROR_INPUT, "line 2");
    FAILS(khi_open_with(arguments[1], "cach=blocks", 0, &index), KHI_ERROR_INPUT, "cach");

    OK(khi_open_with(arguments[1], "header=X-Key: open sesame\ncache=blocks\ntimeout=5\n", 0, &index));
    khi_options *options = new_options(index, "n < 500", 3);
    khi_hits *hits = search(index, 7, options);
    OK(khi_hit_id(hits, 0, &value));
    OK(khi_hits_stat(hits, KHI_STAT_REQUESTS, &requests));
    CHECK(value.integer == 7 && requests > 0);

    OK(khi_schema_metadata(index, "model", &value));
    CHECK(value.type == KHI_TEXT && value.text.size == 1);
    OK(khi_schema_metadata(index, "other", &value));
    CHECK(value.type == KHI_NULL);
    khi_hits_free(hits);
    khi_options_free(options);
    khi_close(index);
}
