// Walks the parser's automaton over a quad of tokens, for either method.
//
// The `llp` method notes the pops that the run cannot match, which `match` checks later. With the
// `nested` method, the run's stack holds all that it will pop.

#import args
#import packed
#import status
#import scan/runs
#import shared/automaton
#import shared/bits
#import shared/packer
#import shared/runs
#import shared/scratch
#import shared/stack
#import shared/status
#import shared/units

struct Parser {
    state: u32,
    productions: u32,
    nodes: u32,
    // Not zero after an error.
    faults: u32,
    // The unmatched pops: since the last `settle`, before that, and in scratch.
    owed: Packer,
    unstored: Packer,
    pops_at: u32,
    pop_words: u32,
}

// Returns the step's next part.
fn operate(
    automaton: Automaton,
    parser: ptr<function, Parser>,
    stack: ptr<function, Stack>,
    index: u32,
) -> u32 {
    let operation = read_operation(automaton.operations, index);
    let own = min(operation.pop_bits, stack.held);
    let popped = pop(stack, own);
#if !NESTED
    parser.faults |= popped ^ (operation.popped & ((1u << own) - 1u));
    parser.owed.bits |= (operation.popped >> own) << parser.owed.count;
    parser.owed.count += operation.pop_bits - own;
#endif
    push(stack, operation.pushed, operation.push_bits);
    parser.productions += operation.productions;
    parser.nodes += operation.nodes;
    return operation.next;
}

// Comes before more than 32 bits have been popped or pushed.
fn settle(parser: ptr<function, Parser>, stack: ptr<function, Stack>) {
#if !NESTED
    var unstored = parser.unstored;
    let filled = pack(&unstored, parser.owed.bits, parser.owed.count);
    if filled.is_full {
        store(parser.pops_at + parser.pop_words * TILE, filled.word);
        parser.pop_words++;
    }
    parser.unstored = unstored;
    parser.owed = Packer(0u, 0u);
#endif
    tend(stack);
}

// Returns the steps for a word of tokens, of which `left` are before the run's end.
fn feed_word(
    automaton: Automaton,
    parser: ptr<function, Parser>,
    stack: ptr<function, Stack>,
    tokens: u32,
    left: i32,
) -> u32 {
    var word = 0u;
    for (var i = 0u; i < PER_WORD; i++) {
        let is_token = i32(i) < left;
        let terminal = select(0u, unit(tokens, i), is_token);
        let cell = transition(automaton.columns, parser.state, terminal);
        let step = select(0u, cell.output, is_token);
        // A closer's cell has no next state. Going by that spares a wait for the operation.
        let on_top = stack.top.x & low_bits(automaton.symbol_bits);
        let next = select(cell.next, on_top, NESTED && cell.next == 0u);
        parser.state = select(parser.state, next, is_token);
        parser.faults |= u32(is_token & (step == 0u));
        word |= step << (i * UNIT_BITS);
#if CHAINED_OPERATIONS
        var index = step;
        while index != 0u {
            let later = operate(automaton, parser, stack, index);
            settle(parser, stack);
            index = select(0u, later, later > index);
        }
#else
        operate(automaton, parser, stack, step);
        if (i + 1u) % SETTLE_EVERY == 0u {
            settle(parser, stack);
        }
#endif
    }
    return word;
}

fn feed_quad(
    automaton: Automaton,
    parser: ptr<function, Parser>,
    stack: ptr<function, Stack>,
    tokens: vec4<u32>,
    left: u32,
) -> vec4<u32> {
    // Tokens leave the quad at the front as their steps enter it at the back.
    var quad = tokens;
    var fed = 0u;
    loop {
        quad = vec4(quad.yzw, feed_word(automaton, parser, stack, quad.x, i32(left - fed)));
        fed += PER_WORD;
        continuing { break if fed == PER_QUAD; }
    }
    return quad;
}

// The whole workgroup calls this. `counted` says what the items are.
fn report(parser: Parser, at: Invocation, runs: u32, counted: u32, items: Offsets) {
    if parser.faults != 0u {
        fail(at.index);
    }
    if at.index + 1u == runs {
        set_status(PARSER_EXIT, parser.state);
    }
    let count = select(parser.productions, parser.nodes, counted == COUNTS_NODES);
    if counted != COUNTS_NOTHING {
        scan_items(items, at, runs, count);
    }
}
