//! The figures as SVG: speed against size, and below it where each GPU's time goes.

use crate::escape;
use anyhow::Result;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::bench::results::{Breakdown, Entry, Results, Times, megabytes_per_second};
use crate::bench::table::{self, SOFTWARE_WARNING};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const WIDTH: i32 = 960;
const MARGIN: i32 = 20;
const HEADING_HEIGHT: i32 = 44;
const CHART: (i32, i32) = (690, 420);
const LINE: i32 = 20;
const PANEL_WIDTH: i32 = WIDTH / 2;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 158, 115),
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GREY: RGBColor = RGBColor(110, 110, 110);

struct Curve<'a> {
    caption: String,
    /// A second line for the legend.
    detail: Option<&'a str>,
    colour: RGBColor,
    is_copy: bool,
    times: &'a [Times],
}

fn curves(results: &Results) -> Vec<Curve<'_>> {
    let mut all = Vec::new();
    for (entry, &colour) in results.entries.iter().zip(COLOURS.iter().cycle()) {
        let detail = entry.adapter.as_ref().map(|adapter| adapter.name.as_str());
        all.push(Curve {
            caption: entry.caption(),
            detail,
            colour,
            is_copy: false,
            times: &entry.times,
        });
        let caption = format!("copy on {}", entry.caption());
        all.push(Curve { caption, detail: None, colour, is_copy: true, times: &entry.copy });
    }
    let caption = "copy in memory, 1 thread".into();
    all.push(Curve {
        caption,
        detail: None,
        colour: GREY,
        is_copy: true,
        times: &results.host_copy,
    });
    all.retain(|curve| !curve.times.is_empty());
    all.sort_by_key(|curve| curve.is_copy);
    all
}

pub fn render(results: &Results) -> Result<String> {
    let mut notes = vec![format!(
        "Medians of {} runs; whiskers reach the quartiles. The cpu backend has {} threads.",
        results.runs, results.threads
    )];
    notes.extend(results.entries.iter().filter_map(|entry| table::crossover(entry, results)));
    notes.extend(results.entries.iter().any(Entry::is_software).then(|| SOFTWARE_WARNING.into()));
    let coloured = results.entries.iter().zip(COLOURS.iter().cycle());
    let panels: Vec<_> = coloured
        .filter_map(|(entry, &colour)| Some((entry, entry.breakdown.as_ref()?, colour)))
        .collect();
    let most_parts =
        panels.iter().map(|(_, breakdown, _)| breakdown.parts().count()).max().unwrap_or(0);
    let panel_height = (most_parts as i32 + 3) * LINE;
    let notes_top = HEADING_HEIGHT + CHART.1 + LINE / 2;
    let panels_top = notes_top + (notes.len() as i32 + 1) * LINE;
    let height = panels_top + panels.len().div_ceil(2) as i32 * panel_height;

    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
    page.fill(&WHITE)?;
    page.draw_text(&shortened(&results.title(), 100), &font(20), (MARGIN, HEADING_HEIGHT / 2 + 4))?;
    let curves = curves(results);
    if !curves.is_empty() {
        chart(&page.clone().shrink((0, HEADING_HEIGHT), CHART), results, &curves)?;
    }
    legend(&page, &curves)?;
    for (line, note) in (0..).zip(&notes) {
        page.draw_text(note, &font(15), (MARGIN, notes_top + line * LINE))?;
    }
    for (index, (entry, breakdown, colour)) in (0..).zip(panels) {
        let corner = (index % 2 * PANEL_WIDTH, panels_top + index / 2 * panel_height);
        panel(&page.clone().shrink(corner, (PANEL_WIDTH, panel_height)), entry, breakdown, colour)?;
    }
    page.present()?;
    drop(page);
    Ok(svg)
}

fn font(size: u32) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size)).pos(Pos::new(HPos::Left, VPos::Center))
}

fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((cut, _)) => format!("{}…", &text[..cut]),
        None => text.to_owned(),
    }
}

/// Both axes are logarithmic: sizes in powers of 4 and speeds in powers of 10.
fn chart(area: &Area<'_>, results: &Results, curves: &[Curve<'_>]) -> Result<()> {
    let point = |at: usize, seconds: f64| {
        let bytes = results.sizes[at].bytes;
        ((bytes as f64).log(4.0), megabytes_per_second(bytes, seconds).log10())
    };
    let quantiles = |curve: &Curve<'_>, fraction: f64| -> Vec<(f64, f64)> {
        curve
            .times
            .iter()
            .enumerate()
            .map(|(at, times)| point(at, times.quantile(fraction)))
            .collect()
    };
    let extremes =
        curves.iter().flat_map(|curve| [quantiles(curve, 0.25), quantiles(curve, 0.75)].concat());
    let (xs, ys): (Vec<f64>, Vec<f64>) = extremes.unzip();
    let range = |values: &[f64], room: f64| {
        let (least, most) = values.iter().fold((f64::MAX, f64::MIN), |(least, most), &value| {
            (value.min(least), value.max(most))
        });
        ((least + room).floor() - room)..((most - room).ceil() + room)
    };
    let (x_range, y_range) = (range(&xs, 0.2), range(&ys, 0.05));
    // Asking for this many marks puts one at each whole power.
    let marks = |range: &std::ops::Range<f64>| (range.end - range.start).ceil() as usize;
    let (x_marks, y_marks) = (marks(&x_range), marks(&y_range));
    let mut chart = ChartBuilder::on(area)
        .margin(10)
        .margin_right(MARGIN)
        .x_label_area_size(44)
        .y_label_area_size(76)
        .build_cartesian_2d(x_range, y_range)?;
    chart
        .configure_mesh()
        .x_labels(x_marks)
        .y_labels(y_marks)
        .x_label_formatter(&|&power| table::size(4_f64.powf(power).round() as usize))
        .y_label_formatter(&|&power| {
            format!("{:.*}", (-power).max(0.0) as usize, 10_f64.powf(power))
        })
        .x_desc("input size")
        .y_desc("MB/s")
        .label_style(("sans-serif", 15))
        .bold_line_style(BLACK.mix(0.12))
        .max_light_lines(0)
        .draw()?;
    for curve in curves {
        let medians = quantiles(curve, 0.5);
        if curve.is_copy {
            chart.draw_series(DashedLineSeries::new(
                medians.clone(),
                5,
                4,
                curve.colour.stroke_width(1),
            ))?;
            chart.draw_series(
                medians.into_iter().map(|median| Circle::new(median, 2, curve.colour)),
            )?;
            continue;
        }
        let whiskers = quantiles(curve, 0.25).into_iter().zip(quantiles(curve, 0.75));
        chart.draw_series(
            whiskers.map(|(high, low)| PathElement::new([low, high], curve.colour.stroke_width(2))),
        )?;
        chart.draw_series(
            LineSeries::new(medians, curve.colour.filled().stroke_width(2)).point_size(3),
        )?;
    }
    Ok(())
}

fn legend(page: &Area<'_>, curves: &[Curve<'_>]) -> Result<()> {
    let (x, mut y) = (CHART.0, HEADING_HEIGHT + LINE);
    for curve in curves {
        let stroke = [(x, y), (x + 24, y)];
        if curve.is_copy {
            page.draw(&DashedPathElement::new(stroke, 5, 4, curve.colour.stroke_width(1)))?;
        } else {
            page.draw(&PathElement::new(stroke, curve.colour.stroke_width(2)))?;
        }
        page.draw_text(&curve.caption, &font(15), (x + 32, y))?;
        if let Some(detail) = curve.detail {
            y += LINE - 4;
            page.draw_text(
                &shortened(&escape::line(detail), 38),
                &font(13).color(&GREY),
                (x + 32, y),
            )?;
        }
        y += LINE + 2;
    }
    Ok(())
}

fn panel(area: &Area<'_>, entry: &Entry, breakdown: &Breakdown, colour: RGBColor) -> Result<()> {
    const BARS_START: i32 = 150;
    const LONGEST_BAR: f64 = 230.0;
    let (size, start_up) = (table::size(breakdown.bytes), table::milliseconds(entry.start_up()));
    let heading = format!("{} at {size}, after a start-up of {start_up}", entry.caption());
    area.draw_text(&heading, &font(16), (MARGIN, LINE / 2))?;
    let parts: Vec<_> = breakdown.parts().chain([("whole run", breakdown.total)]).collect();
    let longest = parts.iter().map(|(_, time)| *time).max().unwrap_or_default();
    for (row, (name, time)) in (1..).zip(&parts) {
        let y = row * LINE + LINE / 2 + 2;
        let end = BARS_START + (time.div_duration_f64(longest) * LONGEST_BAR).ceil() as i32;
        let colour = if row as usize == parts.len() { GREY } else { colour };
        area.draw_text(name, &font(15), (MARGIN, y))?;
        area.draw(&Rectangle::new([(BARS_START, y - 7), (end, y + 7)], colour.filled()))?;
        area.draw_text(&table::milliseconds(time.as_secs_f64()), &font(15), (end + 6, y))?;
    }
    Ok(())
}
