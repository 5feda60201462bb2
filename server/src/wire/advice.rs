//! Whether going on or more workers are likely to pay, as messages and in words.

use igo_core::internal::{Advice, Outlook};
use igo_proto::v1;
use igo_session::{Space, Summary};

pub(crate) fn to_wire(advice: Advice) -> v1::Advice {
    let Advice { chance, least_gain, runs, since_gain } = advice;
    let (outlook, verdict) = match advice.outlook() {
        Outlook::Likely => (v1::Outlook::Likely, "is likely to pay"),
        Outlook::Uncertain => (v1::Outlook::Uncertain, "may pay"),
        Outlook::Unlikely => (v1::Outlook::Unlikely, "is unlikely to pay"),
    };
    let gain = match least_gain {
        Some(0.0) => "gain anything".to_owned(),
        Some(gain) => format!("gain {} or more", to_two_digits(gain)),
        None => "move the front by 1% or more".to_owned(),
    };
    let odds = match 100.0 * chance {
        ..1.0 => "under 1%".to_owned(),
        percent @ ..10.0 => format!("about {percent:.0}%"),
        // The estimate is no finer than this.
        percent @ ..95.0 => format!("about {}%", 5.0 * (percent / 5.0).round()),
        _ => "over 95%".to_owned(),
    };
    let summary =
        format!("going on {verdict}: the chance that {runs} more evaluations {gain} is {odds}");
    v1::Advice { chance, least_gain, runs, since_gain, outlook: outlook.into(), summary }
}

pub(crate) fn on_workers(space: &Space, summary: &Summary) -> Option<v1::WorkerAdvice> {
    let useful = summary.useful_workers(space)?;
    let at_work = summary.progress.pending().saturating_sub(summary.progress.returned);
    let verb = |count| if count == 1 { "is" } else { "are" };
    let mut summary = format!("up to {useful} {} of use with this budget", verb(useful));
    if at_work > 0 {
        summary += &format!("; {at_work} {} at work", verb(at_work));
    }
    if at_work >= useful {
        summary += ", so more workers would no longer help";
    }
    Some(v1::WorkerAdvice { useful, at_work, summary })
}

fn to_two_digits(number: f64) -> String {
    let near: f64 = format!("{number:.1e}").parse().unwrap_or(number);
    format!("{near:?}").trim_end_matches(".0").to_owned()
}
