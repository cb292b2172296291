/* Text to tree: flex and bison build linked nodes in one array that the caller provides. */

#include "stack.h"

/* `Node` in flex_bison.rs. Index 0 stands for no node. */
typedef struct {
    uint32_t kind;
    uint32_t next_sibling;
    uint32_t start_or_first_child;
    uint32_t end;
} node;

typedef struct {
    uint32_t first, last;
} siblings;

#define NO_SIBLINGS ((siblings){0, 0})

static node *nodes;
static uint32_t last_node;
static const char *text_start;

static inline siblings add(node new_node) {
    nodes[++last_node] = new_node;
    return (siblings){last_node, last_node};
}

static inline siblings join(siblings left, siblings right) {
    if (!left.first) return right;
    if (!right.first) return left;
    nodes[left.last].next_sibling = right.first;
    return (siblings){left.first, right.last};
}

static inline siblings branch(uint32_t production, siblings children) {
    return add((node){production, 0, children.first, 0});
}

#define TOKEN(terminal)                                                \
    do {                                                               \
        uint32_t start = yytext - text_start;                          \
        *value = add((node){terminal, 0, start, start + yyleng});      \
        return terminal + FIRST_CODE;                                  \
    } while (0)

#define YY_DECL static int yylex(siblings *value)
YY_DECL;

#include "parser.c"
#include "lexer.c"

/* `text` ends with two zero bytes, which `size` counts. Returns the root, or 0 for bad text. */
EXPORT size_t parse_text(char *text, size_t size, node *out) {
    nodes = out;
    last_node = 0;
    text_start = text;
    YY_BUFFER_STATE buffer = yy_scan_buffer(text, size);
    int failed = yyparse();
    yy_delete_buffer(buffer);
    return failed ? 0 : last_node;
}
