//! Matches the brackets of a stretch, with the top of the stack packed into one register.
//!
//! A step then takes the same few instructions whatever it pops and pushes. With the top at the right:
//!
//! ```text
//! register           . . a b c      a step that pops c and b, and pushes x
//! XOR  . . . b c     . . a . .      the popped places must now be zero
//! rotate by −1       . . . a .
//! XOR  . . . . x     . . . a x
//! ```

use llp_device::{Brackets, Unit};
use llp_tables::Machine;

use crate::Simd;
use crate::buffer::Buffer;

/// What a step does to the register.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Twist {
    popped: u64,
    popped_mask: u64,
    pushed: u64,
    /// In bits: what the register must hold before, and how much more it holds after.
    least: u32,
    growth: i32,
}

pub(super) struct Matcher {
    /// Those of a symbol.
    bits: u32,
    /// By step.
    twists: Vec<Twist>,
    /// Each step's pops and then its pushes, and where those lists end.
    symbols: Vec<u16>,
    ends: Vec<[u32; 2]>,
    /// With AVX-512: each step's operations, and a matcher whose steps are those. An operation is a
    /// symbol, then one bit that is set for a push.
    #[cfg(target_arch = "x86_64")]
    cancelling: Option<Box<(super::expansion::Expansion, Self)>>,
}

/// The top of a stack, whose other symbols are in memory.
#[derive(Clone, Copy, Default)]
struct Register {
    value: u64,
    held_bits: u32,
}

impl Matcher {
    pub fn new(machine: &Machine, symbols: usize, _simd: Simd) -> Self {
        let mut matcher = Self::empty(symbols.next_power_of_two().ilog2().max(1));
        machine.steps.iter().for_each(|step| matcher.push(&step.pops, &step.pushes));
        #[cfg(target_arch = "x86_64")]
        if _simd == Simd::Avx512 && 2 * symbols <= 256 {
            let ops = |step: &llp_tables::Step| {
                let pops = step.pops.iter().map(|&symbol| u32::from(symbol) << 1);
                Vec::from_iter(pops.chain(step.pushes.iter().map(|&it| u32::from(it) << 1 | 1)))
            };
            let ops = super::expansion::Expansion::new(machine.steps.iter().map(ops), 256, _simd);
            let mut of_ops = matcher.emptied();
            for symbol in 0..symbols as u16 {
                of_ops.push(&[symbol], &[]);
                of_ops.push(&[], &[symbol]);
            }
            matcher.cancelling = Some(Box::new((ops, of_ops)));
        }
        matcher
    }

    fn empty(bits: u32) -> Self {
        Self {
            bits,
            twists: Vec::new(),
            symbols: Vec::new(),
            ends: vec![[0; 2]],
            #[cfg(target_arch = "x86_64")]
            cancelling: None,
        }
    }

    /// One for the same symbols, with no steps yet.
    pub fn emptied(&self) -> Self {
        Self::empty(self.bits)
    }

    /// Adds the next step. Its pops are top first, and its pushes bottom first.
    pub fn push(&mut self, pops: &[u16], pushes: &[u16]) {
        let add = |packed: u64, &symbol: &u16| packed << self.bits | u64::from(symbol);
        let [pop_bits, push_bits] =
            [pops, pushes].map(|it| it.len().saturating_mul(self.bits as usize));
        let is_small = pop_bits.max(push_bits) <= u64::BITS as usize;
        self.twists.push(Twist {
            popped: pops.iter().rev().fold(0, add),
            popped_mask: !u64::MAX.unbounded_shl(pop_bits as u32),
            pushed: pushes.iter().fold(0, add),
            least: if is_small { pop_bits as u32 } else { u32::MAX },
            growth: push_bits.wrapping_sub(pop_bits) as i32,
        });
        let ends = [pops, pushes].map(|list| {
            self.symbols.extend(list);
            self.symbols.len() as u32
        });
        self.ends.push(ends);
    }

    /// Appends `steps` to `brackets`, and returns whether every pop has met its own symbol.
    pub fn apply<S: Unit>(
        &self,
        steps: &[S],
        _scratch: &mut Buffer<u8>,
        brackets: &mut Brackets,
    ) -> bool {
        #[cfg(target_arch = "x86_64")]
        if let Some((ops, of_ops)) = self.cancelling.as_deref() {
            _scratch.clear();
            ops.expand(steps, _scratch);
            // SAFETY: this is set only with `Simd::Avx512`, which `Cpu::new` checked.
            unsafe { super::avx512::cancel(_scratch) };
            return of_ops.take(_scratch.as_slice(), brackets);
        }
        self.take(steps, brackets)
    }

    fn take<S: Unit>(&self, mut steps: &[S], brackets: &mut Brackets) -> bool {
        assert!(crate::are_below(steps, self.twists.len()));
        if self.symbols.is_empty() {
            return true;
        }
        let mut register = self.fill(&mut brackets.pushes);
        loop {
            let Some(done) = self.take_fitting(steps, &mut register) else { return false };
            self.spill(std::mem::take(&mut register), &mut brackets.pushes);
            let Some((step, later)) = steps[done..].split_first() else { return true };
            let [[_, start], [middle, end]] =
                [0, 1].map(|it| self.ends[step.index() + it].map(|it| it as usize));
            if !brackets.apply(&self.symbols[start..middle], &self.symbols[middle..end]) {
                return false;
            }
            // Deep nesting would only spill again what it had filled in.
            if done > 1 {
                register = self.fill(&mut brackets.pushes);
            }
            steps = later;
        }
    }

    /// Takes steps for as long as they fit the register, and counts them. `None` for a wrong pop.
    #[inline(never)]
    fn take_fitting<S: Unit>(&self, steps: &[S], register: &mut Register) -> Option<usize> {
        let (Register { mut value, mut held_bits }, mut differences) = (*register, 0);
        let misfit = steps.iter().position(|step| {
            // SAFETY: `take` has checked the steps.
            let twist = unsafe { self.twists.get_unchecked(step.index()) };
            let later = held_bits.wrapping_add_signed(twist.growth);
            if held_bits < twist.least || later > u64::BITS {
                return true;
            }
            value ^= twist.popped;
            differences |= value & twist.popped_mask;
            value = value.rotate_left(twist.growth.cast_unsigned()) ^ twist.pushed;
            held_bits = later;
            false
        });
        *register = Register { value, held_bits };
        (differences == 0).then(|| misfit.unwrap_or(steps.len()))
    }

    /// Takes as much of the stack as half a register holds.
    fn fill(&self, stack: &mut Vec<u16>) -> Register {
        let top = stack.drain(stack.len().saturating_sub((u64::BITS / 2 / self.bits) as usize)..);
        let held_bits = top.len() as u32 * self.bits;
        Register { value: top.fold(0, |value, it| value << self.bits | u64::from(it)), held_bits }
    }

    fn spill(&self, Register { value, held_bits }: Register, stack: &mut Vec<u16>) {
        let places = (0..held_bits / self.bits).rev();
        stack.extend(
            places.map(|place| (value >> (place * self.bits) & ((1 << self.bits) - 1)) as u16),
        );
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// With AVX-512, that is the matcher of operations for a machine that holds its whole stack.
    #[test]
    fn no_steps_need_no_table() {
        assert!(Matcher::empty(1).take::<u8>(&[], &mut Brackets::default()));
    }

    #[test]
    fn the_register_agrees_with_a_list() {
        let mut refused = 0;
        for seed in 0..300 {
            let rng = &mut Rng::with_seed(seed);
            let (bits, longest) = (rng.u32(1..=16), [2, 5, 70][rng.usize(..3)]);
            let symbol = |rng: &mut Rng| rng.u16(..) >> (16 - bits);
            let (mut matcher, mut wanted, mut is_matched) =
                (Matcher::empty(bits), Brackets::default(), true);
            for _ in 0..200 {
                let mut top = wanted.pushes.iter().rev().copied();
                let mut pops: Vec<_> =
                    (0..rng.usize(..longest)).map(|_| top.next().unwrap_or(symbol(rng))).collect();
                if !pops.is_empty() && rng.usize(..300) == 0 {
                    let place = rng.usize(..pops.len());
                    pops[place] ^= 1 << rng.u32(..bits);
                }
                let pushes: Vec<_> = (0..rng.usize(..longest)).map(|_| symbol(rng)).collect();
                is_matched &= wanted.apply(&pops, &pushes);
                matcher.push(&pops, &pushes);
            }
            let (steps, mut found): (Vec<u8>, _) = ((0..200).collect(), Brackets::default());
            let all_match =
                steps.chunks(rng.usize(1..=200)).all(|steps| matcher.take(steps, &mut found));
            assert_eq!(all_match.then_some(found), is_matched.then_some(wanted), "seed {seed}");
            refused += usize::from(!is_matched);
        }
        assert!((50..250).contains(&refused), "{refused}");
    }
}
