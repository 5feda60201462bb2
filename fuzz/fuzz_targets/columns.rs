//! Any result file or data file is refused, or gives numbers that read back the same from a plain table.
#![no_main]

use igo::objective::output::Named;
use igo::objective::results::read_result;
use igo_table::Columns;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let Ok((text, _)) = igo::text::decode_strictly(bytes, None) else { return };
    let wanted = ["time".to_owned(), "head".to_owned()];
    let mut outputs = Named::new(&wanted[1..]);
    if read_result(&text, &mut outputs).is_ok()
        && let Ok(readings) = outputs.into_readings()
    {
        assert!(readings.outputs.len() <= igo_proto::MAX_OUTPUTS);
    }

    let select = |text: &str| Columns::new(text, &wanted)?.select(&wanted, None, "");
    let Ok(columns) = select(&text) else { return };
    let rows = columns[0].iter().zip(&columns[1]).map(|(time, head)| format!("0,{time:?},{head:?}\n"));
    let plain = format!("row,time,head\n{}", rows.collect::<String>());
    // As text, since a number may be NaN.
    assert_eq!(format!("{:?}", select(&plain).unwrap()), format!("{columns:?}"), "{plain}");
}
