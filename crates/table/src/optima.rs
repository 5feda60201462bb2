//! How another optimum differs from the best, in words, for a terminal or a page.

use igo_proto::v1;

/// The most differences that are spelled out.
const NAMED: usize = 4;

/// Such as "x = -2.8 (best 3.0), and 2 more". `entries` gives the text of each entry of a value.
pub fn differences(
    parameters: &[v1::Parameter],
    [best, other]: [&v1::Evaluation; 2],
    v1::Optimum { differences }: &v1::Optimum,
    entries: impl Fn(&v1::Parameter, &v1::Value) -> Vec<String>,
) -> String {
    let describe = |v1::Difference { parameter: name, index, .. }: &v1::Difference| {
        let parameter = parameters.iter().find(|own| own.name == *name)?;
        let text = |result: &v1::Evaluation| {
            let all = entries(parameter, result.candidate.as_ref()?.values.get(name)?);
            index.map_or_else(|| Some(all.join(",")), |index| all.get(index as usize).cloned())
        };
        Some(match index {
            _ if parameter.distinct => format!("{name} = {}", text(other)?),
            Some(index) => format!("{name}[{index}] = {} (best {})", text(other)?, text(best)?),
            None => format!("{name} = {} (best {})", text(other)?, text(best)?),
        })
    };
    let mut parts: Vec<_> = differences.iter().take(NAMED).filter_map(describe).collect();
    match differences.len() {
        0 => parts.push("a little in many parameters".to_owned()),
        1..=NAMED => {}
        all => parts.push(format!("and {} more", all - NAMED)),
    }
    parts.join(", ")
}
