//! Properties of reading `.env`, with dotenvy as the reference.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use yorm::Result;

use crate::folder;

fn read_ours(text: &str) -> Result<Option<String>> {
    let project = folder(&[(".env", text)]);
    let dotenv = yorm::__private::dotenv(project.path())?;

    Ok(dotenv.get("OURS")?.map(str::to_owned))
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_value_that_dotenvy_reads_is_read_the_same(
        // An escaped space is never last, since dotenvy would lose it.
        value in r#"([an é#='"]|\\[n\\"$]|\\ a|\$\{YORM_EARLIER\}){0,8}"#,
    ) {
        let text = format!("YORM_EARLIER=early\nOURS={value}");

        if let Some(Ok((_, expected))) = dotenvy::from_read_iter(text.as_bytes()).nth(1) {
            prop_assert_eq!(read_ours(&text).unwrap(), Some(expected));
        }
    }

    #[test]
    fn no_line_before_ours_hides_it(foreign in r#"(A=)?[aé =#'"\\${}\t]{0,12}"#) {
        let text = format!("{foreign}\nOURS='found'\n");

        prop_assert_eq!(read_ours(&text).unwrap(), Some("found".to_owned()));
    }
}
