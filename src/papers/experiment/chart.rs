//! Bar and line charts as SVG.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::prelude::*;

use super::measure::{Measurement, Race};
use super::report::grouped;

const WIDTH: u32 = 960;
const PANEL_HEIGHT: u32 = 400;
const FONT: &str = "sans-serif";
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 6] = [
    RGBColor(213, 94, 0),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(110, 110, 110),
];

pub(super) enum Shape {
    /// A group of bars for each label.
    Bars(Vec<String>),
    /// The same on a logarithmic axis, where a zero has no bar.
    LogBars(Vec<String>),
    /// A point for each of these values of x.
    Lines(Vec<f64>),
}

pub(super) struct Panel {
    pub title: String,
    pub x_label: &'static str,
    pub y_label: &'static str,
    pub shape: Shape,
    /// Each series has a name, and a value for each label or point.
    pub series: Vec<(String, Vec<f64>)>,
}

/// A series for each of `algorithms`, with a value for each race.
pub(super) fn series<A: Copy + PartialEq + std::fmt::Display>(
    races: &[Race<A>],
    algorithms: &[A],
    figure: impl Fn(&Measurement<A>) -> f64,
) -> Vec<(String, Vec<f64>)> {
    let values = |algorithm| races.iter().map(|race| figure(race.of(algorithm))).collect();
    algorithms.iter().map(|&algorithm| (algorithm.to_string(), values(algorithm))).collect()
}

pub(super) fn labels<A>(races: &[Race<A>]) -> Vec<String> {
    races.iter().map(|race| race.label.clone()).collect()
}

/// The panels, one above the other.
pub(super) fn draw(panels: &[Panel]) -> io::Result<String> {
    let mut svg = String::new();
    {
        let size = (WIDTH, PANEL_HEIGHT * panels.len() as u32);
        let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        canvas.fill(&WHITE).map_err(io::Error::other)?;
        for (panel, area) in panels.iter().zip(canvas.split_evenly((panels.len(), 1))) {
            panel.draw(&area).map_err(io::Error::other)?;
        }
        canvas.present().map_err(io::Error::other)?;
    }
    Ok(svg)
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

impl Panel {
    fn draw(&self, area: &Area<'_>) -> Drawn {
        let (heading, plot) = area.split_vertically(62);
        self.draw_heading(&heading)?;
        let is_log = matches!(self.shape, Shape::LogBars(_));
        let (x_axis, y_axis) = (self.x_axis(), self.y_axis(is_log));
        let floor = y_axis.range.start;
        let mut chart = ChartBuilder::on(&plot)
            .margin(10)
            .margin_right(30)
            .x_label_area_size(50)
            .y_label_area_size(100)
            .build_cartesian_2d(x_axis, y_axis)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .bold_line_style(RGBColor(222, 222, 222))
            .light_line_style(TRANSPARENT)
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 18))
            .x_desc(self.x_label)
            .y_desc(format!("{}{}", self.y_label, if is_log { ", log scale" } else { "" }))
            .x_label_formatter(&|&x| match &self.shape {
                Shape::Bars(labels) | Shape::LogBars(labels) => labels[x as usize].clone(),
                Shape::Lines(_) => tick(x),
            })
            .y_label_formatter(&|&y| tick(if is_log { 10_f64.powf(y) } else { y }))
            .draw()?;
        let bar_width = 0.8 / self.series.len() as f64;
        for (place, ((_, values), colour)) in self.series.iter().zip(COLOURS).enumerate() {
            if let Shape::Lines(xs) = &self.shape {
                let points = || xs.iter().copied().zip(values.iter().copied());
                chart.draw_series(LineSeries::new(points(), colour.stroke_width(2)))?;
                // Earlier series get larger dots, which still show where lines coincide.
                let radius = 3 + 3 * (self.series.len() - 1 - place) as u32 / 2;
                chart.draw_series(points().map(|point| Circle::new(point, radius, colour.filled())))?;
                continue;
            }
            chart.draw_series(values.iter().enumerate().filter(|(_, value)| **value > 0.0).map(
                |(group, &value)| {
                    let left = group as f64 - 0.4 + place as f64 * bar_width;
                    let top = if is_log { value.log10() } else { value };
                    Rectangle::new([(left, floor), (left + bar_width * 0.9, top)], colour.filled())
                },
            ))?;
        }
        Ok(())
    }

    /// The title, and the legend in a row of its own, where it covers nothing.
    fn draw_heading(&self, area: &Area<'_>) -> Drawn {
        let mut left = 110;
        area.draw(&Text::new(self.title.as_str(), (left, 12), (FONT, 21, FontStyle::Bold)))?;
        for ((name, _), colour) in self.series.iter().zip(COLOURS) {
            area.draw(&Rectangle::new([(left, 42), (left + 14, 56)], colour.filled()))?;
            area.draw(&Text::new(name.as_str(), (left + 20, 43), (FONT, 18)))?;
            left += 45 + 8 * name.chars().count() as i32;
        }
        Ok(())
    }

    fn x_axis(&self) -> Scale {
        match &self.shape {
            Shape::Bars(labels) | Shape::LogBars(labels) => Scale {
                range: -0.5..labels.len() as f64 - 0.5,
                ticks: (0..labels.len()).map(|x| x as f64).collect(),
            },
            Shape::Lines(xs) => Scale::from_zero(xs.iter().copied().fold(0.0, f64::max)),
        }
    }

    fn y_axis(&self, is_log: bool) -> Scale {
        let values =
            || self.series.iter().flat_map(|(_, values)| values).copied().filter(|&value| value > 0.0);
        let most = values().reduce(f64::max).unwrap_or(1.0);
        if !is_log {
            return Scale::from_zero(most);
        }
        // The margin keeps the least value's bar from having no height.
        let (low, high) = ((values().fold(most, f64::min) / 1.5).log10().floor(), most.log10().ceil());
        Scale { range: low..high, ticks: (low as i32..=high as i32).map(f64::from).collect() }
    }
}

fn tick(value: f64) -> String {
    if value >= 1_000.0 { grouped(value.round() as u64) } else { (value as f32).to_string() }
}

/// A linear axis with chosen ticks.
struct Scale {
    range: Range<f64>,
    ticks: Vec<f64>,
}

impl Scale {
    /// From 0 to a round number, in at most six round steps.
    fn from_zero(most: f64) -> Self {
        let most = if most > 0.0 { most } else { 1.0 };
        let unit = 10_f64.powf((most / 6.0).log10().floor());
        let step = [1.0, 2.0, 5.0].map(|times| times * unit).into_iter().find(|step| step * 6.0 >= most);
        let step = step.unwrap_or(10.0 * unit);
        let steps = (most / step).ceil();
        Self {
            range: 0.0..steps * step,
            ticks: (0..=steps as u32).map(|tick| f64::from(tick) * step).collect(),
        }
    }
}

impl Ranged for Scale {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let share = (value - self.range.start) / (self.range.end - self.range.start);
        from + (share * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
