//! What plotters cannot draw. A hint is an SVG title, so it needs no script and works in a report.

use maud::{Markup, html};

use super::{FINE, Place};

pub(super) enum Overlay {
    Hint(Vec<Place>, String),
    Label(Place, String),
}

impl Overlay {
    pub(super) fn render(&self, pixel: impl Fn(&Place) -> (i32, i32)) -> Markup {
        match self {
            Self::Hint(places, text) => match places.iter().map(pixel).collect::<Vec<_>>()[..] {
                [(x, y)] => html! { circle.hint cx=(x) cy=(y) r=(5 * FINE) { title { (text) } } },
                ref path => {
                    let points: Vec<_> = path.iter().map(|(x, y)| format!("{x},{y}")).collect();
                    html! { polyline.hint points=(points.join(" ")) stroke-width=(4 * FINE) { title { (text) } } }
                }
            },
            Self::Label(centre, text) => {
                let (x, y) = pixel(centre);
                html! { text x=(x) y=(y) dy="0.35em" text-anchor="middle" font-size=(10 * FINE) { (text) } }
            }
        }
    }
}
