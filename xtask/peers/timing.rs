//! Times contenders in turn, so that a slow spell of the machine hits them all.

use std::time::Instant;

use anyhow::Result;

pub type Contender<'a> = &'a mut dyn FnMut() -> Result<()>;

/// The median seconds of each contender over `runs` rounds, after one round to warm up.
pub fn race<const N: usize>(runs: usize, mut contenders: [Contender<'_>; N]) -> Result<[f64; N]> {
    let mut samples = [const { Vec::new() }; N];
    for round in 0..=runs {
        for (contender, samples) in contenders.iter_mut().zip(&mut samples) {
            let started = Instant::now();
            contender()?;
            samples.extend((round > 0).then(|| started.elapsed().as_secs_f64()));
        }
    }
    Ok(samples.map(median))
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}
