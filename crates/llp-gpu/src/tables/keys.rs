//! Packs a table's sieve and trie of keys.

use llp_select::{KeyTrie, Keys};
use llp_shaders::{KEY_DECIDED, KEY_UNSURE, SIEVE_FACTOR, SIEVE_HASH_BITS, args};

use super::{Table, TableId};

const _: () = assert!(KeyTrie::DECIDED == KEY_DECIDED && KeyTrie::UNSURE == KEY_UNSURE);

pub(super) fn pack(keys: &Keys) -> (args::Trie, Table) {
    let (sieve, trie) = (keys.sieve(), &keys.trie);
    // With no sieve, every key passes.
    let mut bits = vec![if sieve.is_some() { 0 } else { u32::MAX }; (1 << SIEVE_HASH_BITS) / 32];
    for &word in sieve.iter().flat_map(|sieve| &sieve.words) {
        let hash = (word as u32).wrapping_mul(SIEVE_FACTOR) >> (32 - SIEVE_HASH_BITS);
        bits[hash as usize / 32] |= 1 << (hash % 32);
    }
    let mut table = Table::new(TableId::Keys);
    table.append(bits);
    let args = args::Trie {
        escapes: sieve.map_or(0, |sieve| sieve.escape as u32),
        columns: table.append(trie.columns.iter().copied()),
        end: trie.end,
        starts: table.append(trie.starts.iter().copied().chain([KEY_DECIDED])),
        only_terminal: keys.only_terminal().map_or(u32::MAX, |terminal| terminal.0),
        cells: table.append(trie.cells.iter().copied()),
    };
    (args, table)
}
