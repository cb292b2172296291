// The lexer's or the parser's transitions, at the start of the table.

#import packed
#import shared/table

const CELLS_PER_WORD = 32u / CELL_BITS;

fn transition(columns: u32, state: u32, column: u32) -> Cell {
    let index = state * columns + column;
    return unpack_cell(table(index / CELLS_PER_WORD) >> (index % CELLS_PER_WORD * CELL_BITS));
}

// One transition from each of four states.
fn advance_all(columns: u32, states: vec4<u32>, column: u32) -> vec4<u32> {
    return vec4(
        transition(columns, states.x, column).next,
        transition(columns, states.y, column).next,
        transition(columns, states.z, column).next,
        transition(columns, states.w, column).next,
    );
}
