// Up to eight words in registers: last in, first out. An array would go to memory.

struct Pile {
    newer: vec4<u32>,
    older: vec4<u32>,
    length: u32,
}

fn piled(pile: Pile, word: u32, is_added: bool) -> Pile {
    return Pile(
        select(pile.newer, vec4(word, pile.newer.xyz), is_added),
        select(pile.older, vec4(pile.newer.w, pile.older.xyz), is_added),
        pile.length + u32(is_added),
    );
}

fn take_newest(pile: ptr<function, Pile>) -> u32 {
    let word = pile.newer.x;
    *pile = Pile(vec4(pile.newer.yzw, pile.older.x), pile.older.yzwx, pile.length - 1u);
    return word;
}
