// One byte through the lexer's table.

#import args
#import packed
#import shared/automaton
#import shared/table

fn byte_of(word: u32, index: u32) -> u32 {
    return (word >> (8u * index)) & 0xffu;
}

fn class_of(lexer: Lexer, byte: u32) -> u32 {
    return byte_of(table(lexer.classes + byte / 4u), byte % 4u);
}

fn columns_of(lexer: Lexer) -> u32 {
    return select(lexer.columns, 256u, BY_BYTE);
}

fn column_of(lexer: Lexer, byte: u32) -> u32 {
#if BY_BYTE
    return byte;
#else
    return class_of(lexer, byte);
#endif
}

fn read_byte(lexer: Lexer, state: u32, byte: u32) -> Cell {
    return transition(columns_of(lexer), state, column_of(lexer, byte));
}
