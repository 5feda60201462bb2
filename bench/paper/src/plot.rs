//! Line and dot charts as SVG.

use std::ops::Range;
use std::path::Path;

use plotters::prelude::*;

use crate::Result;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(213, 94, 0), RGBColor(0, 158, 115), RGBColor(120, 120, 120)];

pub type Curve = Vec<(f64, f64)>;

/// What is drawn in one colour.
pub struct Series<'a> {
    pub label: &'a str,
    pub lines: Vec<Curve>,
    pub dots: Curve,
}

pub struct Chart<'a> {
    pub title: &'a str,
    pub x: (&'a str, Range<f64>),
    pub y: (&'a str, Range<f64>),
}

impl Chart<'_> {
    pub fn draw(self, path: &Path, series: Vec<Series>) -> Result<()> {
        let area = SVGBackend::new(path, (720, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&area)
            .caption(self.title, ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(60)
            .build_cartesian_2d(self.x.1, self.y.1)?;
        let font = ("sans-serif", 16);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.x.0).y_desc(self.y.0).label_style(font).max_light_lines(0);
        mesh.bold_line_style(BLACK.mix(0.08)).draw()?;
        for (series, colour) in series.into_iter().zip(COLOURS) {
            for line in series.lines {
                chart.draw_series(LineSeries::new(line, colour))?;
            }
            let key = move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(2));
            let dots = series.dots.into_iter().map(|dot| Circle::new(dot, 4, colour.filled()));
            chart.draw_series(dots)?.label(series.label).legend(key);
        }
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperRight).label_font(font);
        legend.background_style(WHITE.mix(0.9)).draw()?;
        Ok(area.present()?)
    }
}

/// `function` at the hundredths from `first` to `last`.
pub fn curve(first: u32, last: u32, function: impl Fn(f64) -> Result<f64>) -> Result<Curve> {
    (first..=last).map(|i| f64::from(i) / 100.0).map(|x| Ok((x, function(x)?))).collect()
}
