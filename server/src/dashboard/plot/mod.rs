//! Charts as inline SVG, drawn by plotters.

mod axis;
mod matrix;
mod overlay;

use std::collections::HashSet;
use std::error::Error;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;
pub(super) use plotters::style::{Color, RGBAColor};

pub(super) use self::axis::Axis;
pub(super) use self::matrix::correlations;
use self::overlay::Overlay;

// Each reads on a light page and on a dark one.
pub(super) const BLUE: RGBAColor = RGBAColor(47, 111, 237, 1.0);
pub(super) const GREEN: RGBAColor = RGBAColor(22, 163, 120, 1.0);
pub(super) const AMBER: RGBAColor = RGBAColor(235, 152, 20, 1.0);
pub(super) const RED: RGBAColor = RGBAColor(224, 62, 72, 1.0);
pub(super) const PURPLE: RGBAColor = RGBAColor(155, 89, 220, 1.0);
pub(super) const GREY: RGBAColor = RGBAColor(128, 140, 160, 1.0);
/// A result that breaks a constraint.
pub(super) const INFEASIBLE: RGBAColor = RGBAColor(222, 110, 180, 0.6);

/// A width and a height in pixels, about as a browser shows them.
pub(super) type Size = (u32, u32);
pub(super) const LARGE: Size = (392, 240);
pub(super) const WIDE: Size = (620, 300);
pub(super) const SMALL: Size = (286, 150);

/// Plotters places everything on whole units, so each pixel has several.
const FINE: u32 = 4;
const END: &str = "</svg>";

type Place = (f64, f64);

pub(super) struct Chart {
    size: Size,
    x: Axis,
    y: Axis,
    marks: Vec<(Mark, RGBAColor)>,
    overlays: Vec<Overlay>,
    /// The least room for the labels of `y`, in pixels.
    margin: u32,
}

enum Mark {
    /// With its width in pixels.
    Line(Vec<Place>, f64),
    /// With their radius in pixels.
    Dots(Vec<Place>, f64),
    Area(Vec<Place>),
    Block([Place; 2]),
}

impl Chart {
    pub(super) fn new(size: Size, x: Axis, y: Axis) -> Self {
        Self { size, x, y, marks: Vec::new(), overlays: Vec::new(), margin: 34 }
    }

    /// With room for any usual labels, so that charts above each other line up.
    pub(super) fn aligned(self) -> Self {
        Self { margin: 62, ..self }
    }

    pub(super) fn line(
        &mut self,
        places: impl IntoIterator<Item = Place>,
        width: f64,
        color: RGBAColor,
    ) {
        self.marks.push((Mark::Line(places.into_iter().collect(), width), color));
    }

    pub(super) fn dots(
        &mut self,
        places: impl IntoIterator<Item = Place>,
        radius: f64,
        color: RGBAColor,
    ) {
        self.marks.push((Mark::Dots(places.into_iter().collect(), radius), color));
    }

    /// Fills between a lower and an upper value at each x.
    pub(super) fn band(
        &mut self,
        edges: impl IntoIterator<Item = (f64, f64, f64)>,
        color: RGBAColor,
    ) {
        let (mut lower, upper): (Vec<_>, Vec<_>) =
            edges.into_iter().map(|(x, low, high)| ((x, low), (x, high))).unzip();
        lower.extend(upper.into_iter().rev());
        self.marks.push((Mark::Area(lower), color));
    }

    pub(super) fn block(&mut self, corner: Place, opposite: Place, color: RGBAColor) {
        self.marks.push((Mark::Block([corner, opposite]), color));
    }

    /// A line from the bottom to the top at each x.
    pub(super) fn rules(&mut self, xs: impl IntoIterator<Item = f64>, color: RGBAColor) {
        for x in xs {
            self.line([(x, f64::NEG_INFINITY), (x, f64::INFINITY)], 1.0, color);
        }
    }

    /// Shows `text` while the pointer is on the dot or the line through `places`.
    pub(super) fn hint(&mut self, places: impl IntoIterator<Item = Place>, text: String) {
        self.overlays.push(Overlay::Hint(places.into_iter().collect(), text));
    }

    pub(super) fn label(&mut self, centre: Place, text: String) {
        self.overlays.push(Overlay::Label(centre, text));
    }

    pub(super) fn render(&self) -> Markup {
        let mut svg = String::new();
        match self.draw(&mut svg) {
            // Plotters escapes the labels.
            Ok(overlays) => html! {
                (PreEscaped(svg.trim_end().trim_end_matches(END))) (overlays) (PreEscaped(END))
            },
            Err(error) => html! { p.empty { "This chart cannot be drawn: " (error) } },
        }
    }

    /// Returns what is to lie over the drawing.
    fn draw(&self, svg: &mut String) -> Result<Markup, Box<dyn Error>> {
        let (width, height) = self.size;
        let y = self.y.ticked(self.y.room(height - 26, true));
        let letters = y.ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0);
        let label_width = (letters as u32 * 13 / 2 + 10).clamp(self.margin, width / 2);
        let x = self.x.ticked(self.x.room(width - label_width, false));

        let canvas =
            SVGBackend::with_string(svg, (width * FINE, height * FINE)).into_drawing_area();
        let mut chart = ChartBuilder::on(&canvas)
            .margin_top(6 * FINE)
            .margin_right(14 * FINE)
            .x_label_area_size(20 * FINE)
            .y_label_area_size(label_width * FINE)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let (x_label, y_label) = (|at: &f64| x.label(*at), |at: &f64| y.label(*at));
        let mut mesh = chart.configure_mesh();
        mesh.disable_x_mesh()
            .bold_line_style(GREY.mix(0.16).stroke_width(FINE))
            .axis_style(TRANSPARENT)
            .set_all_tick_mark_size(3 * FINE)
            .label_style(("sans-serif", 13 * FINE))
            .x_label_formatter(&x_label)
            .y_label_formatter(&y_label);
        if self.y.has_names() {
            mesh.disable_y_mesh();
        }
        mesh.draw()?;

        let pixel = |&(x, y): &Place| chart.backend_coord(&(self.x.place(x), self.y.place(y)));
        let fine = |pixels: f64| (pixels * f64::from(FINE)) as u32;
        let path = |places: &[Place]| {
            let mut path: Vec<_> = places.iter().map(pixel).collect();
            path.dedup();
            path
        };
        for (mark, color) in &self.marks {
            match mark {
                Mark::Line(places, width) => {
                    canvas
                        .draw(&PathElement::new(path(places), color.stroke_width(fine(*width))))?;
                }
                Mark::Area(places) => canvas.draw(&Polygon::new(path(places), color.filled()))?,
                Mark::Dots(places, radius) => {
                    // A dot that another would all but hide is left out.
                    let (mut taken, cell) = (HashSet::new(), fine(*radius).max(1) as i32);
                    let is_free = |&(x, y): &(i32, i32)| taken.insert((x / cell, y / cell));
                    for centre in places.iter().map(pixel).filter(is_free) {
                        canvas.draw(&Circle::new(centre, fine(*radius), color.filled()))?;
                    }
                }
                Mark::Block(corners) => {
                    let [(left, top), (right, bottom)] = corners.each_ref().map(pixel);
                    let corners = [(left, top), (right.max(left + FINE as i32 / 2), bottom)];
                    canvas.draw(&Rectangle::new(corners, color.filled()))?;
                }
            }
        }
        canvas.present()?;
        Ok(html! { @for overlay in &self.overlays { (overlay.render(pixel)) } })
    }
}

/// A chart with its title, a line of explanation and the meaning of its colours.
pub(super) fn figure(title: &str, note: &str, chart: &Chart, keys: &[(&str, RGBAColor)]) -> Markup {
    html! {
        figure.card {
            figcaption { h3 { (title) } @if !note.is_empty() { p.muted { (note) } } }
            (chart.render())
            (legend(keys))
        }
    }
}

pub(super) fn legend(keys: &[(&str, RGBAColor)]) -> Markup {
    html! {
        @if !keys.is_empty() {
            .legend {
                @for (name, RGBAColor(red, green, blue, opacity)) in keys {
                    span {
                        svg viewBox="0 0 10 10" aria-hidden="true" {
                            rect width="10" height="10" rx="2" opacity=(opacity)
                                fill={ "rgb(" (red) "," (green) "," (blue) ")" } {}
                        }
                        (name)
                    }
                }
            }
        }
    }
}

/// A colour for a value from -1 to 1, which fades out towards zero.
pub(super) fn diverging(value: f64) -> RGBAColor {
    let strength = (value.abs().min(1.0) * 20.0).round() / 20.0;
    if value < 0.0 { AMBER.mix(strength) } else { BLUE.mix(strength) }
}
