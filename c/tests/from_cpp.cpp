// The header as C++, with handles in smart pointers.

#include <khi.h>

#include <iostream>
#include <memory>
#include <string_view>
#include <vector>

int main() {
    khi_index *opened;
    khi_options *made;
    if (khi_open("types.khi", KHI_OPEN_VERIFY, &opened) != KHI_OK || khi_options_new(&made) != KHI_OK) {
        return 1;
    }
    std::unique_ptr<khi_index, decltype(&khi_close)> index(opened, khi_close);
    std::unique_ptr<khi_options, decltype(&khi_options_free)> options(made, khi_options_free);

    std::vector<float> query{0, 5};
    khi_hits *found;
    if (khi_options_set_plan(options.get(), KHI_PLAN_EXACT) != KHI_OK ||
        khi_search(index.get(), query.data(), query.size(), options.get(), &found) != KHI_OK) {
        return 1;
    }
    std::unique_ptr<khi_hits, decltype(&khi_hits_free)> hits(found, khi_hits_free);
    khi_value id{};
    if (khi_hit_id(hits.get(), 0, &id) != KHI_OK || id.type != KHI_TEXT) {
        return 1;
    }
    std::cout << std::string_view(id.text.data, id.text.size) << '\n';
}
