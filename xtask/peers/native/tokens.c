/* Tokens to productions: bison reads one byte a token and writes one number a reduction.
   The cursors are parameters of yyparse, so that they can stay in registers. */

#include "stack.h"

static PRODUCTION *end_of_productions;

#define EMIT(number) (*next_production++ = (number))
#define FINISH (end_of_productions = next_production)
#define yylex(value) (next_token < end_of_tokens ? *next_token++ + FIRST_CODE : 0)

#include "parser.c"

/* Returns the number of productions written, or 0 if the tokens are no sentence. */
EXPORT size_t parse_tokens(const uint8_t *tokens, size_t count, PRODUCTION *productions) {
    int failed = yyparse(tokens, tokens + count, productions);
    return failed ? 0 : (size_t)(end_of_productions - productions);
}
