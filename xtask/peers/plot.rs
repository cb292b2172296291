//! llp's lead over each peer as SVG: a row for each comparison, and a dot for each input.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::results::Comparison;

const WIDTH: i32 = 900;
const LABELS: i32 = 380;
const LINE: i32 = 22;
const TOP: i32 = 3 * LINE;
/// The axis runs over these powers of two.
const POWERS: (i32, i32) = (-2, 6);

const AHEAD: RGBColor = RGBColor(0, 114, 178);
const BEHIND: RGBColor = RGBColor(213, 94, 0);
const GRID: RGBColor = RGBColor(221, 221, 221);

fn x_of(power: f64) -> i32 {
    let (least, most) = (f64::from(POWERS.0), f64::from(POWERS.1));
    LABELS
        + ((power.clamp(least, most) - least) / (most - least) * f64::from(WIDTH - LABELS - LINE))
            as i32
}

pub fn write(comparisons: &[Comparison], path: &Path) -> Result<()> {
    let bottom = TOP + comparisons.len() as i32 * LINE;
    let page = SVGBackend::new(path, (WIDTH as u32, (bottom + LINE) as u32)).into_drawing_area();
    let font = |size, side| TextStyle::from(("sans-serif", size)).pos(Pos::new(side, VPos::Center));
    page.fill(&WHITE)?;
    let title = "llp's speed ÷ the peer's, with a dot for each input";
    page.draw_text(title, &font(20, HPos::Center), (WIDTH / 2, LINE))?;
    for power in POWERS.0..=POWERS.1 {
        let (x, colour) = (x_of(power.into()), if power == 0 { BLACK } else { GRID });
        page.draw(&PathElement::new([(x, TOP - LINE / 2), (x, bottom - LINE / 2)], colour))?;
        page.draw_text(&format!("{}×", 2_f64.powi(power)), &font(15, HPos::Center), (x, bottom))?;
    }
    for (row, comparison) in (0..).zip(comparisons) {
        let (y, label) = (
            TOP + row * LINE,
            format!("{}: {}", comparison.work.replace('`', ""), comparison.peer),
        );
        page.draw(&PathElement::new([(LABELS, y), (WIDTH - LINE, y)], GRID))?;
        page.draw_text(&label, &font(15, HPos::Right), (LABELS - LINE / 2, y))?;
        for ratio in comparison.ratios() {
            let colour = if ratio < 1.0 { BEHIND } else { AHEAD };
            page.draw(&Circle::new((x_of(ratio.log2()), y), 5, colour.mix(0.7).filled()))?;
        }
    }
    Ok(page.present()?)
}
