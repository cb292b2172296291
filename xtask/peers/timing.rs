//! Times contenders in turn, so that a slow spell of the machine hits them all.

use std::ops::{Div, Mul};
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::{Deserialize, Serialize};

/// A shorter sample would show mostly how the threads happened to wake.
const LEAST_SAMPLE: Duration = Duration::from_millis(100);

pub type Contender<'a> = &'a mut dyn FnMut() -> Result<()>;

/// A median, and half the distance between the quartiles as a fraction of it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Figure {
    pub value: f64,
    /// `None` for what is counted and not timed.
    pub spread: Option<f64>,
}

impl Figure {
    pub fn of(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let quantile = |fraction: f64| {
            let place = fraction * (samples.len() - 1) as f64;
            let (below, above) = (samples[place as usize], samples[place.ceil() as usize]);
            below + (above - below) * place.fract()
        };
        let value = quantile(0.5);
        Self { value, spread: Some((quantile(0.75) - quantile(0.25)) / 2.0 / value.abs()) }
    }

    pub fn min(self, other: Self) -> Self {
        if self.value <= other.value { self } else { other }
    }
}

impl From<f64> for Figure {
    fn from(value: f64) -> Self {
        Self { value, spread: None }
    }
}

impl Div for Figure {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        let spread = self.spread.into_iter().chain(other.spread).reduce(f64::hypot);
        Self { value: self.value / other.value, spread }
    }
}

impl Mul<f64> for Figure {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, ..self }
    }
}

/// The seconds that one call of each contender takes, over `runs` rounds.
///
/// Each round starts with another contender, so none always follows the same one. A contender is
/// warmed for as long as a sample just before that sample, unless one call takes much longer than
/// threads and caches need.
pub fn race<const N: usize>(runs: usize, contenders: [Contender<'_>; N]) -> Result<[Figure; N]> {
    let (mut samples, mut is_slow) = ([const { Vec::new() }; N], [false; N]);
    for round in 0..runs {
        for index in (0..N).cycle().skip(round % N).take(N) {
            if !is_slow[index] {
                is_slow[index] = sample(contenders[index])? > 5.0 * LEAST_SAMPLE.as_secs_f64();
            }
            samples[index].push(sample(contenders[index])?);
        }
    }
    Ok(samples.map(Figure::of))
}

fn sample(contender: Contender<'_>) -> Result<f64> {
    let (started, mut calls) = (Instant::now(), 0.0);
    while calls == 0.0 || started.elapsed() < LEAST_SAMPLE {
        contender()?;
        calls += 1.0;
    }
    Ok(started.elapsed().as_secs_f64() / calls)
}
