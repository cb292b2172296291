/* Gives a bison parser a stack of any depth that stays warm from one parse to the next. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define EXPORT __attribute__((visibility("default")))

/* Terminal t is bison's symbol t + FIRST_CODE, after its own three. */
#define FIRST_CODE 3

/* Address space only: pages are touched as the stack reaches them. */
#define STACK_ENTRIES (1L << 28)

static void *move_stack(void **kept, const void *stack, size_t used, size_t entry_size) {
    if (*kept == stack) abort();
    if (!*kept && !(*kept = malloc(STACK_ENTRIES * entry_size))) abort();
    return memcpy(*kept, stack, used);
}

static void *kept_states, *kept_values;

#define yyoverflow(message, states, state_bytes, values, value_bytes, capacity)       \
    do {                                                                              \
        *(states) = move_stack(&kept_states, *(states), state_bytes, sizeof **(states)); \
        *(values) = move_stack(&kept_values, *(values), value_bytes, sizeof **(values)); \
        *(capacity) = STACK_ENTRIES;                                                  \
    } while (0)

#define yyerror(...) ((void)0)
