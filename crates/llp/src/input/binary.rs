//! Streams of terminal numbers.

use llp_device::Width;
use llp_host::{WorkerId, Workers};

use super::page::Buffers;
use super::{Flaw, Page};

/// The numbers that one task checks or converts.
const TASK: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Bytes in a number: 1, 2, 4 or 8.
    pub size: usize,
    pub signed: bool,
    pub big_endian: bool,
    /// The count of numbers that a header promises.
    pub count: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Binary {
    pub layout: Layout,
    terminals: usize,
    width: Width,
    /// Numbers handed out so far.
    count: u64,
}

impl Binary {
    pub fn new(layout: Layout, terminals: usize, width: Width) -> Self {
        Self { layout, terminals, width, count: 0 }
    }

    /// The terminals of `raw`, which is `None` at the end, up to a flaw if there is one.
    pub fn decode<'a>(
        &mut self,
        raw: Option<Page<'a>>,
        buffers: &mut Buffers,
        workers: &Workers,
    ) -> (Option<Page<'a>>, Option<Flaw>) {
        let Layout { size, count: promised, .. } = self.layout;
        let Some(raw) = raw else {
            let missing = promised.filter(|&promised| promised > self.count);
            return (
                None,
                missing.map(|promised| {
                    Flaw::new(
                        String::new(),
                        format!(
                            "the file is cut off after {} of its {promised} numbers",
                            self.count
                        ),
                    )
                }),
            );
        };
        let allowed = promised.map_or(u64::MAX, |promised| promised - self.count);
        let whole = ((raw.bytes().len() / size) as u64).min(allowed) as usize;
        let (numbers, rest) = raw.bytes().split_at(whole * size);
        let (all, means) = (raw.slice(0..numbers.len()), (buffers, workers));
        let mut page = match size {
            1 => self.convert(all, means, u8::from_le_bytes, u8::swap_bytes),
            2 => self.convert(all, means, u16::from_le_bytes, u16::swap_bytes),
            4 => self.convert(all, means, u32::from_le_bytes, u32::swap_bytes),
            _ => self.convert(all, means, u64::from_le_bytes, u64::swap_bytes),
        };
        let good = page.len() / self.width.bytes();
        page.offset = self.count;
        self.count += good as u64;
        let flaw = if good < whole {
            Some(self.out_of_range(&numbers[good * size..][..size]))
        } else if rest.is_empty() {
            None
        } else if promised == Some(self.count) {
            Some(Flaw::new(
                String::new(),
                format!("more data follows the file's {} numbers", self.count),
            ))
        } else {
            let message =
                format!("the file is cut off: its last number has {} of {size} bytes", rest.len());
            Some(Flaw::new(String::new(), message))
        };
        (Some(page), flaw)
    }

    /// The numbers before the first that is no terminal, in the grammar's width.
    fn convert<'a, const SIZE: usize, T: Copy + Ord + Into<u64>>(
        &self,
        raw: Page<'a>,
        (buffers, workers): (&mut Buffers, &Workers),
        from_bytes: impl Fn([u8; SIZE]) -> T + Sync,
        swap: impl Fn(T) -> T + Sync,
    ) -> Page<'a> {
        let Layout { signed, big_endian, .. } = self.layout;
        let limit =
            (self.terminals as u64).min(if signed { 1 << (8 * SIZE - 1) } else { u64::MAX });
        let read = |bytes: &[u8; SIZE]| {
            if big_endian { swap(from_bytes(*bytes)) } else { from_bytes(*bytes) }
        };
        let (bytes, width) = (raw.bytes(), self.width);
        let mut numbers = bytes.as_chunks::<SIZE>().0;
        // A maximum vectorises, and a search does not.
        let are_good = workers.map(numbers.chunks(TASK), |numbers| {
            numbers.iter().map(&read).fold(from_bytes([0; SIZE]), T::max).into() < limit
        });
        if are_good.contains(&false) {
            numbers =
                &numbers[..numbers.iter().take_while(|number| read(number).into() < limit).count()];
        }
        let is_native = SIZE == 1 || big_endian == cfg!(target_endian = "big");
        if SIZE == width.bytes() && is_native && bytes.as_ptr().addr().is_multiple_of(SIZE) {
            return raw.slice(0..numbers.len() * SIZE);
        }
        buffers.page((0, numbers.len() * width.bytes()), 0, WorkerId(0), |out| {
            let tasks = numbers.chunks(TASK).zip(out.chunks_mut(TASK * width.bytes()));
            workers.map(tasks, |(numbers, out)| {
                width.write(numbers.iter().map(|number| read(number).into() as u16), out);
            });
            out.len()
        })
    }

    fn out_of_range(&self, bytes: &[u8]) -> Flaw {
        let mut high_first = bytes.to_vec();
        if !self.layout.big_endian {
            high_first.reverse();
        }
        let sign = -i128::from(self.layout.signed && high_first[0] >= 0x80);
        let value = high_first.iter().fold(sign, |high, &low| high << 8 | i128::from(low));
        let count = self.terminals;
        let message = format!(
            "terminal number {value} is out of range: the grammar has {count} terminals, numbered from 0"
        );
        Flaw::new(value.to_string(), message)
    }
}
