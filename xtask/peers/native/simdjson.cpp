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

// `padding()` readable bytes must follow the text.
bool parse_dom(const uint8_t *text, size_t size) {
    return parser.parse(text, size, false).get(root) == simdjson::SUCCESS;
}

size_t count_values() { return values_in(root); }
}
#pragma GCC visibility pop
