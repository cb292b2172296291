// simdjson's DOM parser, with its buffers kept from one parse to the next.

#include <simdjson.h>

static simdjson::dom::parser parser;
static simdjson::dom::element root;

static size_t values_in(simdjson::dom::element value) {
    size_t count = 1;
    if (value.is_array()) {
        for (auto item : simdjson::dom::array(value)) count += values_in(item);
    } else if (value.is_object()) {
        for (auto member : simdjson::dom::object(value)) count += values_in(member.value);
    }
    return count;
}

#pragma GCC visibility push(default)
extern "C" {

size_t padding() { return simdjson::SIMDJSON_PADDING; }

// False if there is no such kernel, or this CPU cannot run it.
bool choose_kernel(const char *name) {
    auto kernel = simdjson::get_available_implementations()[name];
    if (!kernel || !kernel->supported_by_runtime_system()) return false;
    simdjson::get_active_implementation() = kernel;
    parser = simdjson::dom::parser();
    return true;
}

// `padding()` readable bytes must follow the text.
bool parse_dom(const uint8_t *text, size_t size) {
    return parser.parse(text, size, false).get(root) == simdjson::SUCCESS;
}

size_t count_values() { return values_in(root); }
}
#pragma GCC visibility pop
